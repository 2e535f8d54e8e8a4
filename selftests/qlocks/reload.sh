#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Loading, running and unloading leave nothing behind. The argument is the number of rounds.

# shellcheck source=selftests/qlocks/lib.sh
. "$(dirname "$0")/lib.sh"
need_rig

KMEMLEAK=/sys/kernel/debug/kmemleak

# rounds_leave_nothing_behind COUNT
rounds_leave_nothing_behind() {
	scans=
	if echo clear 2>/dev/null >$KMEMLEAK && echo scan 2>/dev/null >$KMEMLEAK; then
		scans=yes
		echo clear >$KMEMLEAK
	fi

	round=0
	while [ $round -lt "$1" ]; do
		for lock in $OUR_LOCKS; do
			[ $round -lt "$1" ] || break
			round=$((round + 1))
			rmmod qlocks_torture qlocks
			modprobe qlocks_torture
			echo "lock=$lock threads=4 time=10ms disturb=all" >$RIG/run
		done
	done
	rmmod qlocks_torture qlocks
	await no_threads_left

	[ -n "$scans" ] || return 0
	# kmemleak reports only what is five seconds old, and has not changed between two scans.
	sleep 5
	echo scan >$KMEMLEAK
	echo scan >$KMEMLEAK
	is leaks "$(cat $KMEMLEAK)" ""
	note "kmemleak found nothing"
}

run_tests "rounds_leave_nothing_behind ${1:-6}"
