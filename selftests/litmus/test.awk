# SPDX-License-Identifier: GPL-2.0
#
# Understands the statements of a litmus test that stand for a site in the source:
#
#   smp_store_release(word, 0);	// spin/word.rs:unlock, bad if Relaxed
#
# By default, prints "TEST SITE KIND VALUE [BAD VALUE]..." for each of them.
# With -v sites=FILE, prints the test with the values in FILE, whose lines are
# as sites.awk prints them.

BEGIN {
	RMW = "(xchg|atomic_fetch_(or|and))(_[a-z]+)?\\("
	DEPENDENCY = " \\+ \\(r[0-9] \\^ r[0-9]\\)"
	while (sites != "" && (getline <sites) > 0)
		wanted[$1, $2] = $3
}

function kind_of(code) {
	return code ~ /smp_mb\(/ ? "fence" : code ~ DEPENDENCY ? "depend" : "access"
}

function value_of(code) {
	if (kind_of(code) != "access")
		return "there"
	if (code ~ /_acquire\(/)
		return "Acquire"
	if (code ~ /_release\(/)
		return "Release"
	return code ~ /_(ONCE|relaxed)\(/ ? "Relaxed" : "Full"
}

function with_value(code, value,    call) {
	if (value == "gone") {
		sub(/smp_mb\(\);/, "", code)
		sub(DEPENDENCY, "", code)
	} else if (match(code, RMW)) {
		call = substr(code, RSTART, RLENGTH)
		sub(/(_relaxed|_acquire|_release)?\($/, value == "Full" ? "(" : "_" tolower(value) "(", call)
		sub(RMW, call, code)
	} else if (value == "Relaxed") {
		sub(/smp_load_acquire\(/, "READ_ONCE(*", code)
		sub(/smp_store_release\(/, "WRITE_ONCE(*", code)
	} else {
		sub(/READ_ONCE\(\*/, "smp_load_acquire(", code)
		sub(/WRITE_ONCE\(\*/, "smp_store_release(", code)
	}
	return code
}

FNR == 1 { test = $2 }

match($0, /\/\/ [a-z_\/]+\.rs:/) {
	code = substr($0, 1, RSTART - 1)
	note = substr($0, RSTART + 3)
	site = note
	sub(/,.*/, "", site)
	bad = substr(note, length(site) + 1)
	gsub(/, bad if| or/, "", bad)

	if (sites == "")
		print test, site, kind_of(code), value_of(code) bad
	else if ((site, kind_of(code)) in wanted)
		$0 = with_value(code, wanted[site, kind_of(code)])
}

sites != ""
