# SPDX-License-Identifier: GPL-2.0
#
# Makes modules, in the folder "out", of the Rust examples in the files named:
# fenced blocks in rustdoc and Markdown, and literal blocks after a ".. rust"
# comment in reStructuredText. An example with module! is a module of its own.
# Each of the others is a function that qlocks_examples calls as it loads.
#
# The files "modules" and "places" list them.

function begin_example() {
	inside = 1
	place = FILENAME ":" FNR
	body = module = ""
}

function add(line) {
	body = body line "\n"
	if (body ~ /module! \{/ && !module && split(line, quoted, "\"") == 3 && line ~ /name:/)
		module = quoted[2]
}

function end_example() {
	inside = 0
	if (module) {
		printf "%s", body >(out "/" module ".rs")
		print module >(out "/modules")
		objects = objects " " module ".o"
		return
	}
	if (body !~ /Ok::<\(\), Error>\(\(\)\)\n+$/)
		body = body "Ok(())\n"
	functions = functions "fn example" ++count "() -> Result {\n" body "}\n\n"
	calls = calls "pr_info!(\"" place ": {:?}\\n\", example" count "());\n"
	print place >(out "/places")
}

function fenced(line) {
	if (line !~ /^ *```/) {
		# rustdoc hides the lines that begin with "# ".
		if (inside) {
			sub(/^ *#( |$)/, "", line)
			add(line)
		}
	} else if (inside) {
		end_example()
	} else if (foreign) {
		foreign = 0
	} else if (line ~ /```rust$/ || (FILENAME ~ /\.rs$/ && line ~ /```$/)) {
		begin_example()
	} else if (line ~ /rust|ignore|no_run|should_panic|compile_fail/) {
		print FILENAME ":" FNR ": this example would never run" >"/dev/stderr"
		failed = 1
		exit
	} else {
		foreign = 1
	}
}

FNR == 1 && inside { end_example() }

FILENAME ~ /\.md$/ { fenced($0) }
FILENAME ~ /\.rs$/ && sub(/^ *\/\/[\/!] ?/, "") { fenced($0) }
FILENAME ~ /\.rst$/ {
	if (inside && /^[^ ]/)
		end_example()
	if (inside && (body != "" || /./))
		add(substr($0, 3))
	if (marked && /::$/) {
		marked = 0
		begin_example()
	}
	if ($0 == ".. rust")
		marked = 1
}

END {
	if (failed)
		exit 1
	if (inside)
		end_example()
	printf "" >(out "/modules")
	print "obj-m += qlocks_examples.o" objects "\ninclude $(QLOCKS)/qlocks.mk" >(out "/Kbuild")
	printf "%s\n", \
		"//! The documentation's examples.\n" \
		"#![allow(dead_code, unreachable_pub)]\n" \
		"use kernel::prelude::*;\n\n" functions \
		"module! { type: Examples, name: \"qlocks_examples\", " \
		"description: \"Examples\", license: \"GPL\", }\n" \
		"struct Examples;\n" \
		"impl kernel::Module for Examples {\n" \
		"fn init(_: &'static ThisModule) -> Result<Self> {\n" calls "Ok(Self) } }" \
		>(out "/qlocks_examples.rs")
}
