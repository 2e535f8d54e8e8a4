#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The modules in samples/rust do what they say.

# shellcheck source=selftests/qlocks/lib.sh
. "$(dirname "$0")/lib.sh"
need_modules qlocks_counter qlocks_queue qlocks_gpu

event() {
	sed -n "s/^$1=//p" /sys/kernel/debug/qlocks/stats
}

# open_device MODULE: loads it until this test ends, with its device as descriptor 3.
open_device() {
	modprobe "$1"
	device=$1
	trap 'exec 3>&-; rmmod "$device"' EXIT
	exec 3<>"/dev/$1"
}

is_asleep_in() {
	grep -q "^$1 ($2) S" "/proc/$1/stat"
}

counter_loses_no_addition_to_the_timer() {
	mark_log
	modprobe qlocks_counter
	rmmod qlocks_counter
	logged 'qlocks_counter: total=[0-9]+ timer=100 task=[1-9]'
	sums=$(grep 'qlocks_counter: total=' "$SCRATCH/dmesg")
	total=${sums#*total=}
	is total "${total%% *}" $((100 + ${sums#*task=}))
}

queue_keeps_each_writers_bytes_in_order() {
	open_device qlocks_queue
	seq 2000 | tr -d '\n' >"$SCRATCH/digits"
	tr 0-9 a-j <"$SCRATCH/digits" >"$SCRATCH/letters"
	cat "$SCRATCH/digits" >&3 &
	cat "$SCRATCH/letters" >&3 &
	head -c $((2 * $(wc -c <"$SCRATCH/digits"))) <&3 >"$SCRATCH/mixed"
	wait
	tr -d a-j <"$SCRATCH/mixed" | cmp - "$SCRATCH/digits"
	tr -d 0-9 <"$SCRATCH/mixed" | cmp - "$SCRATCH/letters"
}

queue_blocks_when_empty_or_full_until_a_signal() {
	open_device qlocks_queue
	for operand in of=/dev/null if=/dev/zero; do
		dd "$operand" <&3 >&3 &
		await is_asleep_in $! dd
		kill $!
		wait $! || is "exit status" $? 143
	done
	is "bytes left" "$(dd bs=4096 count=1 <&3 2>/dev/null | wc -c)" 64
}

# submit COUNT JOB
submit() {
	for _ in $(seq "$1"); do
		echo "$2" >&3
	done
}

gpu_jobs_back_off_and_use_each_buffer_once() {
	open_device qlocks_gpu
	before=$(event ww_died) jobs=0
	overlapping_jobs_have_backed_off() {
		submit 20 'a b c a' &
		submit 20 'd c b' &
		submit 20 'c a' &
		wait
		jobs=$((jobs + 20))
		[ "$(event ww_died)" -gt "$before" ]
	}
	await overlapping_jobs_have_backed_off
	is "jobs by buffer" "$(cat <&3)" "$((2 * jobs)) $((2 * jobs)) $((3 * jobs)) $jobs"
}

gpu_job_with_a_bad_name_changes_nothing() {
	open_device qlocks_gpu
	! submit 1 'a b z' || fail "there is no buffer z"
	submit 1 'b'
	is "jobs by buffer" "$(cat <&3)" "0 1 0 0"
}

run_tests \
	counter_loses_no_addition_to_the_timer \
	queue_keeps_each_writers_bytes_in_order \
	queue_blocks_when_empty_or_full_until_a_signal \
	gpu_jobs_back_off_and_use_each_buffer_once \
	gpu_job_with_a_bad_name_changes_nothing
