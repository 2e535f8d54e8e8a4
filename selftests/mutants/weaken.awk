# SPDX-License-Identifier: GPL-2.0
#
# After litmus/rust.awk, lists every way to weaken one ordering by one degree, as
# "FILE:FUNCTION:OLD:NEW LINE COLUMN". A barrier or a dependency becomes "none".

BEGIN {
	weaker["Full"] = "Acquire Release"
	weaker["Acquire"] = weaker["Release"] = "Relaxed"
	weaker["smp_mb"] = weaker["smp_rmb"] = weaker["smp_wmb"] = "none"
	weaker["barrier"] = weaker["depend"] = "none"
}

{
	for (column = 1; match(substr($0, column), /[A-Za-z_0-9]+/); column += length(word)) {
		column += RSTART - 1
		word = substr($0, column, RLENGTH)
		for (i = split(word in weaker ? weaker[word] : "", choice, " "); i; i--)
			print name ":" word ":" choice[i], FNR, column
	}
}
