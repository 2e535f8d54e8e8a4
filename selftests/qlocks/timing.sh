#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# A run ends cleanly, whatever happens to it and whenever.

# shellcheck source=selftests/qlocks/lib.sh
. "$(dirname "$0")/lib.sh"
need_rig

# start WORD...: begins an hour's run, whose writer is $writer.
start() {
	echo "$* time=1h" >"$SCRATCH/long"
	LC_ALL=C head -c 4096 "$SCRATCH/long" >$RIG/run 2>"$SCRATCH/complaint" &
	writer=$!
}

writer_was_interrupted() {
	if wait "$writer"; then fail "the writer succeeded"; fi
	has "$SCRATCH/complaint" 'Interrupted system call|Operation canceled'
}

a_second_writer_is_told_to_wait() {
	passes lock=spin time=1ms
	before=$(cat $RIG/result)
	start lock=mutex
	await is_running
	is "second writer" "$(answer lock=spin time=1ms)" "Device or resource busy"
	has $RIG/error 'another run'
	has $RIG/status '^command=lock=mutex '
	is "result during a run" "$(cat $RIG/result)" "$before"
	echo >$RIG/stop
	writer_was_interrupted
	is verdict "$(result verdict)" stopped
}

a_killed_writer_ends_its_run() {
	start lock=ww_wound disturb=all
	await is_running
	kill -KILL $writer
	wait $writer || :
	is_idle
	is verdict "$(result verdict)" stopped
	await no_threads_left
}

# stop_ends_64_threads_within_2_seconds LOCK
stop_ends_64_threads_within_2_seconds() {
	start "lock=$1" threads=64 hold_ns=1000000 disturb=longhold,stutter,preempt,rt
	await is_running
	began=$(milliseconds)
	echo >$RIG/stop
	took=$(($(milliseconds) - began))
	is_idle
	writer_was_interrupted
	[ $took -le 2000 ] || fail "took $took ms"
}

# Contexts that all want the same locks spend their lives backing off.
stop_ends_a_storm_of_backoffs() {
	start lock=ww_die threads=32 locks=8 per_txn=8 disturb=inject,preempt
	await grep -qs '^ww_backoff=[1-9][0-9][0-9]' $RIG/status
	echo >$RIG/stop
	writer_was_interrupted
	positive gave_up
}

writer_is_stopped() {
	echo >$RIG/stop
	[ -s "$SCRATCH/complaint" ]
}

stop_works_at_any_moment() {
	for delay in 0 0.001 0.003 0.01 0.03 0.1; do
		: >"$SCRATCH/complaint"
		start lock=mutex threads=200 disturb=signal
		sleep $delay
		await writer_is_stopped
		writer_was_interrupted
		is verdict "$(result verdict)" stopped
	done
}

stop_when_idle_does_nothing() {
	echo >$RIG/stop
	passes lock=spin time=50ms
}

a_writer_that_retries_does_not_undo_stop() {
	{ echo lock=mutex time=1h | LC_ALL=C dd bs=4096 >$RIG/run; } 2>"$SCRATCH/complaint" &
	writer=$!
	await is_running
	echo >$RIG/stop
	writer_was_interrupted
	is_idle
}

rmmod_ends_a_run() {
	online=$(cat /sys/devices/system/cpu/online)
	start lock=cna disturb=all
	await is_running
	rmmod qlocks_torture
	wait $writer && fail "the writer succeeded"
	await no_threads_left
	is "online CPUs" "$(cat /sys/devices/system/cpu/online)" "$online"
}

rmmod_waits_for_readers_and_cuts_off_writers() {
	exec 6<$RIG/result 7>$RIG/run 8>$RIG/stop
	if rmmod qlocks_torture; then fail "unloaded under a reader"; fi
	exec 6<&-
	rmmod qlocks_torture
	if echo lock=spin >&7 || echo >&8; then fail "wrote to an unloaded module"; fi
	exec 7>&- 8>&-
}

insmod_starts_a_run() {
	rmmod qlocks_torture
	modprobe qlocks_torture run=lock=osq time=20ms seed=5
	await is_idle
	has $RIG/result '^command=lock=osq .* time=20ms .* seed=5 '
	is verdict "$(result verdict)" pass
	rmmod qlocks_torture

	mark_log
	modprobe qlocks_torture 'run=lock=mutex time=1h'
	has $RIG/status '^command=lock=mutex .* time=1h '
	rmmod qlocks_torture
	logged 'End of test: SUCCESS \(stopped\)'
}

insmod_refuses_a_bad_command() {
	rmmod qlocks_torture
	mark_log
	if modprobe qlocks_torture run=lock=none; then fail "loaded"; fi
	logged 'lock=none: bad value'
	[ ! -e $RIG ]
}

set --
for lock in $OUR_LOCKS; do
	set -- "$@" "stop_ends_64_threads_within_2_seconds $lock"
done
run_tests a_second_writer_is_told_to_wait a_killed_writer_ends_its_run "$@" \
	stop_ends_a_storm_of_backoffs stop_works_at_any_moment stop_when_idle_does_nothing \
	a_writer_that_retries_does_not_undo_stop rmmod_ends_a_run \
	rmmod_waits_for_readers_and_cuts_off_writers insmod_starts_a_run insmod_refuses_a_bad_command
