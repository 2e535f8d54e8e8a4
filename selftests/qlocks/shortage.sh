#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# A run that cannot get its threads or its memory is refused, and loses nothing.

# shellcheck source=selftests/qlocks/lib.sh
. "$(dirname "$0")/lib.sh"
need_rig

FAILSLAB=/sys/kernel/debug/failslab

a_thread_that_cannot_start_loses_nothing() {
	passes lock=spin time=1ms
	before=$(cat $RIG/result)
	limit=$(cat /proc/sys/kernel/threads-max)
	trap 'echo "$limit" >/proc/sys/kernel/threads-max' EXIT
	echo $(($(sed 's|.*/||; s/ .*//' /proc/loadavg) + 40)) >/proc/sys/kernel/threads-max
	is "100 threads" "$(answer lock=mutex threads=100)" "Resource temporarily unavailable"
	has $RIG/error 'no more threads'
	is result "$(cat $RIG/result)" "$before"
	await no_threads_left
}

# Fails the writer's first allocation, then its second, until none is left to fail.
# any_allocation_may_fail WORD...
any_allocation_may_fail() {
	[ -d $FAILSLAB ] || skip "needs CONFIG_FAILSLAB"
	settings="$(cat $FAILSLAB/verbose) $(cat $FAILSLAB/ignore-gfp-wait)"
	trap 'echo ${settings% *} >$FAILSLAB/verbose; echo ${settings#* } >$FAILSLAB/ignore-gfp-wait' EXIT
	echo 0 >$FAILSLAB/verbose
	echo N >$FAILSLAB/ignore-gfp-wait
	passes lock=spin time=1ms
	nth=0 refusals=0
	echo 0 >"$SCRATCH/countdown"
	# A pass is not the end: the kernel has a fallback for some allocations.
	while [ "$(cat "$SCRATCH/countdown")" = 0 ]; do
		nth=$((nth + 1)) before=$(cat $RIG/result)
		if (
			# shellcheck disable=SC2094 # a counter, not a file
			exec 6>$RIG/run 7>/proc/self/fail-nth 8</proc/self/fail-nth
			echo $nth >&7
			echo "$* threads=2 time=1ms" >&6 || exit
			read -r countdown <&8
			echo 0 >&7
			echo "$countdown" >"$SCRATCH/countdown"
		); then
			is verdict "$(result verdict)" pass
		else
			has $RIG/error 'out of memory'
			is result "$(cat $RIG/result)" "$before"
			refusals=$((refusals + 1))
		fi
		is_idle
	done
	note "$refusals of $nth tries were refused"
	[ $refusals -ge 10 ]
	await no_threads_left
}

run_tests a_thread_that_cannot_start_loses_nothing \
	'any_allocation_may_fail lock=spin disturb=irq,rt' \
	'any_allocation_may_fail lock=ww_wound disturb=signal'
