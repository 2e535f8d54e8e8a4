# SPDX-License-Identifier: GPL-2.0
#
# Goes in front of a program that reads Rust files. It drops comments and imports,
# and keeps "FILE:FUNCTION" in name.

FNR == 1 {
	file = FILENAME
	sub(/^\.\//, "", file)
	name = file ":"
}

{ sub(/\/\/.*/, "") }

/^ *(pub(\([a-z]+\))? )?use / { importing = 1 }
importing {
	importing = !/;/
	next
}

match($0, /(^| )fn [a-z_0-9]+/) {
	name = substr($0, RSTART, RLENGTH)
	sub(/.*fn /, file ":", name)
}
