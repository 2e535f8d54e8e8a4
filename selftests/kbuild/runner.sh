# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh disable=SC2154
#
# The Makefile hands settings on whole, and selftests/run cannot be fooled.

# stand_in FILE SHELL-CODE
stand_in() {
	mkdir -p "${1%/*}"
	printf '#!/bin/sh\n%s\n' "$2" >"$1"
	chmod +x "$1"
}

# run_suite SHELL-CODE: selftests/run on a suite that does just that.
run_suite() {
	stand_in "$scratch/suites/part/suite" "$1"
	SUITES=$scratch/suites "$TOP/selftests/run"
}

# shellcheck disable=SC2016 # nothing here is to be expanded
arguments_reach_the_script_whole() {
	stand_in "$scratch/tree/selftests/torture/run" 'printf %s "$ARGS"'
	typed='lock=spin  "a" '\''b $c $(d) `e` \f; # g
time=1s'
	same "$(make -C "$scratch/tree" -sf "$TOP/Makefile" run ARGS="$typed")" "$typed"
	same "$(ARGS=$typed make -C "$scratch/tree" -sf "$TOP/Makefile" run)" "$typed"
}

results_are_added_up() {
	said=$(run_suite 'printf "ok 1\n# not ok 1 nested\nok 2 b # SKIP\nok 3\n1..3\n"')
	same "$(echo "$said" | tail -n 1)" '2 passed, 0 failed, 1 skipped'
	fails_with '^1 passed, 1 failed, 0 skipped$' run_suite 'printf "1..2\nok 1\nnot ok 2\n"'
}

untrustworthy_suites_fail() {
	fails_with 'planned 2 tests and ran 1' run_suite 'printf "1..2\nok 1\n"'
	fails_with 'printed 0 plans' run_suite 'echo ok 1'
	fails_with 'skipped it all' run_suite 'printf "1..1\nok 1 # SKIP\n"'
	fails_with 'exit status 3' run_suite 'printf "1..1\nok 1\n"; exit 3'
}

# shellcheck disable=SC2016 # the stand-in's own argument
slow_tests_run_only_under_all() {
	stand_in "$scratch/slow/mutants/suite" 'printf "1..1\nnot ok 1 mutants ran with $1\n"'
	stand_in "$scratch/slow/part/suite" 'printf "1..1\nok 1\n"'
	export SUITES="$scratch/slow"
	"$TOP/selftests/run"
	fails_with 'mutants ran with all' "$TOP/selftests/run" --all
}

for test in arguments_reach_the_script_whole results_are_added_up untrustworthy_suites_fail \
	slow_tests_run_only_under_all; do
	check $test $test
done
