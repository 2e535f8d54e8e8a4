# SPDX-License-Identifier: GPL-2.0
#
# Reads one fault, and makes its edits in the folder "dir". A "-" line is code
# that must occur exactly once, whatever its spacing and comments. The "+" lines
# after it take its place.

function pattern(code,    i, c, word, was_word, result) {
	for (i = 1; i <= length(code); i++) {
		c = substr(code, i, 1)
		word = c ~ /[A-Za-z0-9_]/
		if (c != " ") {
			if (i > 1 && !(word && was_word))
				result = result "([ \t\n]|//[^\n]*\n)*"
			result = result (word ? c : c ~ /[]\\^]/ ? "\\" c : "[" c "]")
		}
		was_word = word
	}
	return result
}

function edit(    path, line, text, wanted, before, after) {
	if (old == "")
		return
	path = dir "/" file
	while ((getline line <path) > 0)
		text = text line "\n"
	close(path)
	wanted = pattern(old)
	if (!match(text, wanted))
		fail("is not in")
	before = substr(text, 1, RSTART - 1)
	after = substr(text, RSTART + RLENGTH)
	if (match(after, wanted))
		fail("is more than once in")
	printf "%s", before new after >path
	close(path)
	old = new = ""
	edits++
}

function fail(problem) {
	print "\"" old "\"", problem, file
	old = ""
	edits = 0
	exit 1
}

$1 == "file" { edit(); file = $2 }
$1 == "-" { edit(); old = substr($0, 3) }
$1 == "+" { new = new substr($0, 3) "\n" }

END {
	edit()
	exit !edits
}
