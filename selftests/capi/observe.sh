# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
#
# In a guest: what the kernel has logged and qlocks has counted since a mark.

STATS=/sys/kernel/debug/qlocks/stats

# Notes go past check, which hides the output of a test that passes.
exec 5>&1

mark_log() {
	dmesg -c >/dev/null
}

mark_counts() {
	cp $STATS /tmp/marked
}

# counted EVENT
counted() {
	echo $(($(sed -n "s/^$1=//p" $STATS) - $(sed -n "s/^$1=//p" /tmp/marked)))
}

# all_counted EVENT...
all_counted() {
	for event; do
		[ "$(counted "$event")" -gt 0 ] || return
	done
}

# note_counts TEXT EVENT...: shows the counts, and fails if one is zero.
note_counts() {
	text=$1
	shift
	for event; do
		text="$text $event=$(counted "$event")"
	done
	echo "# $text" >&5
	all_counted "$@"
}

# logged TIMES PATTERN
logged() {
	[ "$(dmesg | grep -Ec -e "$2")" = "$1" ] || {
		dmesg | head -n 90
		echo "expected $1 of: $2"
		return 1
	}
}

# Runs a command that makes the kernel warn.
expecting() {
	echo qlocks-expect-begin >/dev/kmsg
	outcome=0
	"$@" || outcome=$?
	echo qlocks-expect-end >/dev/kmsg
	return $outcome
}

# lockdep turns itself off at its first report, and silence then proves nothing.
lockdep_is_on() {
	grep -Eq '^ *debug_locks: +1' /proc/lockdep_stats
}
