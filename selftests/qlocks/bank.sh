#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The C sample, samples/c/qlocks_bank.c.

# shellcheck source=selftests/qlocks/lib.sh
. "$(dirname "$0")/lib.sh"
need_modules qlocks_bank
before_each=open_bank

BANK=/sys/kernel/debug/qlocks_bank
INJECT=/sys/module/qlocks/parameters/ww_inject
ROUNDS=300

open_bank() {
	modprobe qlocks_bank
	injecting=$(cat $INJECT)
	trap 'echo "$injecting" >$INJECT; rmmod qlocks_bank' EXIT
}

# stated PATTERN: the values of those keys, on one line.
stated() {
	sed -n "s/^$1=//p" $BANK/statement | xargs
}

a_transfer_moves_money() {
	echo 0 3 25 >$BANK/transfer
	is balances "$(stated account.)" '975 1000 1000 1025'
	is transfers "$(stated transfers)" 1
}

# refused ORDER ERROR
refused() {
	! echo "$1" | LC_ALL=C dd 2>"$SCRATCH/error" >$BANK/transfer || fail "'$1' was accepted"
	has "$SCRATCH/error" "$2"
}

a_refused_transfer_changes_nothing() {
	refused '1 1 5' 'already in progress'
	refused '0 1 1001' 'out of range'
	for order in '' '0 1' '0 4 1' '0 1 -1' '0 1 4294967297' '0 1 2 3'; do
		refused "$order" 'Invalid argument'
	done
	is balances "$(stated account.)" '1000 1000 1000 1000'
	is transfers "$(stated transfers)" 0
}

teller() {
	for _ in $(seq $ROUNDS); do
		echo "$1 $2 1"
	done >$BANK/transfer
}

crossing_transfers_back_off_and_lose_nothing() {
	echo Y >$INJECT
	tellers=
	for pair in '0 1' '1 0' '1 2' '2 3' '3 1' '3 0'; do
		# shellcheck disable=SC2086 # two accounts
		teller $pair &
		tellers="$tellers $!"
	done
	for _ in $(seq 20); do
		is 'money in a statement' $(($(stated account. | tr ' ' +))) 4000
	done
	for pid in $tellers; do
		wait "$pid"
	done
	is balances "$(stated account.)" "$((1000 + ROUNDS)) 1000 1000 $((1000 - ROUNDS))"
	is transfers "$(stated transfers)" $((6 * ROUNDS))
	has $BANK/statement '^back_offs=[1-9]'
	note "back_offs=$(stated back_offs)"
}

run_tests a_transfer_moves_money a_refused_transfer_changes_nothing \
	crossing_transfers_back_off_and_lose_nothing
