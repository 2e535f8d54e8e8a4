# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
#
# For timings. A core that halts can take milliseconds to come back, above all in
# a virtual machine, and that would be held against whichever side sleeps more.

# Starts a loop on each core, which gives way to any other work and ends with this script.
keep_cores_awake() {
	loops=
	for range in $(sed -n 's/^Cpus_allowed_list:\s*//p' /proc/self/status | tr , ' '); do
		for core in $(seq "${range%-*}" "${range#*-}"); do
			setpriv --pdeathsig KILL setsid taskset -c "$core" chrt --idle 0 sh -c \
				'{ echo 19 >/proc/self/autogroup; } 2>/dev/null; while :; do :; done' &
			loops="$loops $!"
		done
	done
}

let_cores_rest() {
	# shellcheck disable=SC2086 # a list
	kill $loops
}
