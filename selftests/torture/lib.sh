# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
#
# What "run" and "soak" share. Include it after vm/lib.sh.

# seconds TIME: the rig's 200ms, 5s, 10m, 2h or 1d, rounded up. Fails on anything else.
seconds() {
	printf '%s\n' "$1" | awk '
		BEGIN { unit[""] = unit["s"] = 1; unit["ms"] = 0.001; unit["m"] = 60; unit["h"] = 3600; unit["d"] = 86400 }
		{ suffix = tolower($0) }
		NR > 1 || !sub(/^[0-9]+/, "", suffix) || !(suffix in unit) { exit 1 }
		{ time = substr($0, 1, length($0) - length(suffix)) * unit[suffix] }
		time <= 0 || time > 7 * 86400 { exit 1 }
		{ print int(time + 0.999) }'
}

# Makes $scratch, a folder that lasts until this shell exits.
make_scratch() {
	scratch=$(mktemp -d)
	trap 'rm -rf "$scratch"' EXIT
}
