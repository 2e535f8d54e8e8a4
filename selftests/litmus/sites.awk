# SPDX-License-Identifier: GPL-2.0
#
# After rust.awk, prints "FILE:FUNCTION KIND VALUE" for what each function
# orders. A function has up to three sites:
#
#   access  Relaxed, Acquire, Release or Full
#   fence   there or gone: smp_mb(), or prepare_to_sleep(), which implies it
#   depend  there or gone
#
# A second use of one kind in a function is a site too, FUNCTION#2.

function use(kind, value,    count) {
	count = ++uses[name, kind]
	if (count == 1)
		site[name " " kind] = value
	else
		site[name "#" count " " kind] = value
}

name !~ /:$/ && !((name " access") in site) {
	site[name " access"] = "Relaxed"
	site[name " fence"] = site[name " depend"] = "gone"
}

{
	words = split($0, word, /[^A-Za-z_0-9]+/)
	for (i = 1; i <= words; i++)
		if (word[i] ~ /^(Acquire|Release|Full)$/)
			use("access", word[i])
		else if (word[i] ~ /^(smp_[rw]?mb|prepare_to_sleep)$/)
			use("fence", word[i] ~ /^smp_[rw]mb$/ ? word[i] : "there")
		else if (word[i] == "depend")
			use("depend", "there")
}

END {
	for (key in site)
		print key, site[key]
}
