# SPDX-License-Identifier: GPL-2.0
#
# Reads a guest's console log. If the run failed, prints the cause, shows the
# lines that matter on standard error, and exits 1. "killed" is set when the
# host had to stop the guest; "seconds" is the time that it was given.

function fail(cause, from,    i) {
	for (i = from; from && i <= NR && i < from + 40; i++)
		print "  | " lines[i] >"/dev/stderr"
	print cause
	exit 1
}

function text(number,    line) {
	line = lines[number]
	sub(/^\[[ 0-9.]*\] */, "", line)
	return line
}

{ sub(/\r$/, ""); lines[NR] = $0 }

/qlocks-expect-begin/ { expected = NR }
/qlocks-expect-end/ { expected = 0 }
/qlocks-guest-hang/ { hang = NR }
/qlocks-guest-end [0-9]+$/ { ended = 1; status = $NF }
/Kernel panic/ && !panic { panic = NR }

/WARNING:|BUG:|BUG at |Oops|UBSAN:|Internal error:|rust_kernel: panicked/ ||
/INFO: (task .* blocked|rcu_.* stall|trying to register non-static key)/ ||
/kmemleak: [0-9]+ new suspected/ {
	if (!expected && !warning)
		warning = NR
}

END {
	last = NR > 20 ? NR - 19 : 1
	if (panic)
		fail("kernel panic: " text(panic), warning ? warning : panic)
	if (warning)
		fail("kernel warning: " text(warning), warning)
	if (hang || killed)
		fail("hang: the guest timed out after " seconds " s (TIMEOUT)", hang ? hang : last)
	if (!ended)
		fail("missing end marker: the guest stopped before the script ended", last)
	if (status != 0)
		fail("script failed with exit status " status)
	if (expected)
		fail("missing marker: qlocks-expect-begin has no qlocks-expect-end", expected)
}
