# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
#
# What every set-up and guest script shares: where things live, how long steps
# report progress, and how two runs keep out of each other's way.

TOP=$(cd "$(dirname "$0")" && while [ ! -f selftests/vm/lib.sh ] && [ "$PWD" != / ]; do cd ..; done && pwd)
VM=$TOP/selftests/vm
CACHE=${XDG_CACHE_HOME:-$HOME/.cache}/qlocks
BUILD=$(realpath -m "${BUILD:-$TOP/build}")
export TOP VM CACHE BUILD

say() {
	printf '%s\n' "$*" >&2
}

die() {
	say "qlocks: $*"
	exit 1
}

# A short name for whatever is on standard input.
digest() {
	sha256sum | cut -c1-12
}

# hold FILE: waits for FILE's lock and keeps it until this shell exits.
hold() {
	mkdir -p "$(dirname "$1")"
	exec 9>"$1"
	flock -n 9 || {
		say "Waiting for another qlocks run that holds $1"
		flock 9
	}
}

# Prints a line now and then until the process that started it is gone.
heartbeat() {
	beats=0
	while sleep 1 && kill -0 $$ 2>/dev/null; do
		beats=$((beats + 1))
		if [ -t 2 ]; then
			printf '\r\033[K    %4ds  %.60s' $beats "$(tail -n 1 "$1")" >&2
		elif [ $((beats % 30)) = 0 ]; then
			printf '    %4ds  %.60s\n' $beats "$(tail -n 1 "$1")" >&2
		fi
	done
}

# step TITLE LOG COMMAND...: runs a long command with its output in LOG.
step() {
	step_title=$1 step_log=$2 step_status=0
	shift 2
	say "==> $step_title"
	mkdir -p "$(dirname "$step_log")"
	: >"$step_log"
	heartbeat "$step_log" 9>&- >/dev/null &
	step_beat=$!
	"$@" >>"$step_log" 2>&1 </dev/null || step_status=$?
	kill $step_beat 2>/dev/null || :
	wait $step_beat 2>/dev/null || :
	[ ! -t 2 ] || printf '\r\033[K' >&2
	[ $step_status = 0 ] || {
		tail -n 60 "$step_log" >&2
		die "failed: $step_title (log: $step_log)"
	}
}

# Restarts the calling script inside the toolchain root, unless it is there.
need_toolchain() {
	[ -n "${QLOCKS_ROOT:-}" ] || exec "$VM/enter" "$0" "$@"
}

# The project's files, relative to TOP: those that git tracks or, in an unpacked
# archive, all but the output.
sources() (
	cd "$TOP" || exit
	if [ -e .git ] && tracked=$(git ls-files 2>/dev/null); then
		echo "$tracked" | while read -r file; do [ ! -e "$file" ] || echo "$file"; done
	else
		find . \( -name .git -o -name target -o -path ./build -o -path "./${BUILD#"$TOP"/}" \) \
			-prune -o ! -type d -printf '%P\n' | LC_ALL=C sort
	fi
)
