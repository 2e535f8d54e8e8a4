# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
#
# Runs the tests of qlocks_capi_test.ko, and reads the kernel's log. See suite.

TESTS=/sys/kernel/debug/qlocks_capi_test
REPORT='WARNING:|BUG:'

modprobe qlocks_capi_test

run() {
	echo >"$TESTS/$1" || {
		dmesg | grep ': expected '
		return 1
	}
}

passes_silently() {
	mark_log
	run "$1"
	logged 0 "$REPORT"
}

correct_use() {
	mark_log
	for group; do
		for test in "$TESTS/$group"/*; do
			test=${test#"$TESTS"/}
			run "$test"
			report $? "$test"
		done
	done
	check correct_use_is_silent logged 0 "$REPORT"
}

# draws MISUSE REPORTS PATTERN...: that many reports, and lines that match.
draws() {
	[ ! -e /proc/lockdep_stats ] || lockdep_is_on
	mark_log
	expecting run "misuse/$1"
	logged "$2" "$REPORT"
	shift 2
	for pattern; do
		dmesg | grep -Eq -e "$pattern" || logged 1 "$pattern"
	done
}

warns_once() {
	draws "$1" 1
	logged 1 "qlocks: $2\$"
}

# warning MISUSE TEXT
warning() {
	check "$1_warns_once" warns_once "$@"
}

# debug_warning MISUSE TEXT: one that only a kernel with lock debugging gives.
debug_warning() {
	if [ -e /proc/lockdep_stats ]; then
		warning "$@"
	else
		check "$1_is_survived" passes_silently "misuse/$1"
	fi
}

# reported MISUSE REPORTS PATTERN...
reported() {
	check "$1_is_reported" draws "$@"
}

# The kernel complains of sleeping in atomic context once a second at most.
reported_as_sleep() {
	sleep 1.1
	reported "$1" 1 'BUG: sleeping function called from invalid context' "$2"
}

misuse() {
	warning mutex_unlocked_while_free 'unlock of a mutex that is not locked'
	warning mutex_unlocked_by_a_stranger 'unlock of a mutex that another task holds'
	warning ww_unlocked_while_free 'unlock of a mutex that is not locked'
	warning ww_unlocked_by_a_stranger 'unlock of a mutex that another task holds'
	debug_warning mutex_destroyed_while_locked 'mutex destroyed while locked'
	debug_warning ww_lock_after_done 'ww lock after the context was done'
	debug_warning ww_done_twice 'ww context marked done twice'
	debug_warning ww_wrong_class 'ww mutex and context are of different classes'
	debug_warning ww_going_on_without_releasing 'ww lock after EDEADLK without releasing all locks'
	debug_warning ww_slow_lock_of_the_wrong_mutex 'ww lock after EDEADLK is not of the contended mutex'
	debug_warning ww_slow_lock_with_no_back_off 'ww slow lock with no back-off'
	# This one turns lockdep off.
	debug_warning ww_end_with_locks_held 'ww context ended with locks held'
}

plain_kernel() {
	correct_use spin cna mutex ww
	misuse
}

debug_kernel() {
	correct_use spin cna mutex ww trace
	reported_as_sleep sleep_under_spinlock '#[0-9]: .*\(static_spinlock\)'
	reported_as_sleep mutex_in_atomic_context qlocks_mutex_lock
	misuse
}

# lockdep reports once a boot.
lockdep_report() {
	circle='possible circular locking dependency'
	case $1 in
	mutex_abba) reported "$1" 1 "$circle" '\(static_mutex\)' '\(&local_mutex\)' ;;
	spinlock_abba) reported "$1" 1 "$circle" '\(static_spinlock\)' '\(&local_cna\)' ;;
	irq_unsafe_use) reported "$1" 1 'inconsistent .IN-HARDIRQ-W. -> .HARDIRQ-ON-W.' static_spinlock ;;
	mutex_under_spinlock) reported "$1" 2 'sleeping function called' 'Invalid wait context' ;;
	ww_second_lock_without_the_context) reported "$1" 1 'recursive locking' '\(class_mutex\)' ;;
	esac
}
