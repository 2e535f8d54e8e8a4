# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
#
# For check and check-together.

here=$(dirname "$0")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# read_casts FILE COMPILER FLAG...: prints what casts.awk reads, and leaves the
# preprocessed file in $scratch/whole.i.
read_casts() (
	file=$1
	shift
	# For context analysis, each guard makes an untyped pointer of its lock.
	set -- "$@" -UWARN_CONTEXT_ANALYSIS -w
	"$@" -E "$file" -o "$scratch/whole.i"

	# The headers' inline functions are not the file's doing, and would be most of the dump.
	converted=$(grep -c 'struct __qlocks_compat_begins;' "$scratch/whole.i") || :
	awk -v converted="$converted" -v srctree="${srctree:?}" -f "$here/own-code.awk" \
		"$scratch/whole.i" >"$scratch/own.i"
	if "$@" -dM -E -x c /dev/null | grep -q __clang__; then
		compiler=clang
		set -- "$@" -fno-color-diagnostics -Xclang -ast-dump
	else
		compiler=gcc
		set -- "$@" -Wno-misleading-indentation -fdump-tree-original-raw=stdout
	fi
	"$@" -fsyntax-only "$scratch/own.i" >"$scratch/tree"
	awk -f "$here/casts-$compiler.awk" "$scratch/tree"
)
