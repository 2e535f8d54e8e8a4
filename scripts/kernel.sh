# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
#
# The user's own kernel, KDIR: whether qlocks can be built for it, and how.
# Each check turns an obscure compiler error into its cause and its cure.

KDIR=${KDIR:-/lib/modules/${KERNELRELEASE:-$(uname -r)}/build}
out=$BUILD/host

config() {
	sed -n "s/^CONFIG_$1=//p" "$KDIR/include/config/auto.conf" | sed 's/^"\(.*\)"$/\1/'
}

version_part() {
	sed -n "s/^#define LINUX_VERSION_$1 //p" "$KDIR/include/generated/uapi/linux/version.h" 2>/dev/null | grep .
}

check_kernel() {
	[ -d "$KDIR" ] ||
		die "KDIR=$KDIR does not exist. Set KDIR to a kernel's build folder," \
			"or use 'make run', which builds a kernel of its own."
	KDIR=$(realpath "$KDIR")
	case $KDIR$TOP$out in
	*[[:space:]:%]*) die "Kbuild allows no space, ':' or '%' in a path: $KDIR, $TOP, $out" ;;
	esac

	if [ ! -f "$KDIR/include/config/auto.conf" ]; then
		[ -f "$KDIR/Kconfig" ] || die "KDIR=$KDIR is not a kernel's build folder."
		die "KDIR=$KDIR is a source tree that has not been built." \
			"Build it or, if you built with O=, set KDIR to that folder."
	fi

	major=$(version_part MAJOR) || major=0
	minor=$(version_part PATCHLEVEL) || minor=0
	[ $((major * 1000 + minor)) -ge 7002 ] ||
		die "the kernel in $KDIR is too old: it is $(kernel_release), and qlocks needs 7.2 or later."

	missing=
	for option in RUST MODULES DEBUG_FS 64BIT; do
		[ "$(config $option)" = y ] || missing="$missing CONFIG_$option"
	done
	[ -z "$missing" ] || die "the kernel in $KDIR lacks$missing. Enable what is missing and rebuild it."

	[ -f "$KDIR/rust/libkernel.rmeta" ] ||
		die "$KDIR has no rust/libkernel.rmeta, so no Rust module can build against it." \
			"Some distributions leave the .rmeta files out of their headers:" \
			"install the package that has them, or set KDIR to a full build of the kernel."
	[ -f "$KDIR/Module.symvers" ] ||
		die "$KDIR has no Module.symvers. Run 'make' there in full; 'modules_prepare' is not enough."
}

kernel_release() {
	cat "$KDIR/include/config/kernel.release" 2>/dev/null || echo "of an unknown version"
}

need() {
	command -v "$1" >/dev/null || die "$1 is not installed, and this kernel's modules need it."
}

check_tools() {
	wanted=$(config RUSTC_VERSION_TEXT)
	found=$(${RUSTC:-rustc} --version 2>/dev/null) || found='no rustc'
	[ "$found" = "$wanted" ] || die "rustc must be the very one that built the kernel.
  The kernel's: $wanted
  Yours:        $found
Put that one first in PATH, or name it with RUSTC=."
	need "${BINDGEN:-bindgen}"
	[ "$(config RUSTC_CLANG_LLVM_COMPATIBLE)" != y ] || need "$(llvm_tool llvm-link)"
}

# LLVM is 1, a suffix such as -19, or a folder that ends in a slash.
llvm_tool() {
	case $llvm in
	-*) echo "$1$llvm" ;;
	*/) echo "$llvm$1" ;;
	*) echo "$1" ;;
	esac
}

# The compiler is the kernel's, whatever LLVM says; LLVM only locates it.
choose_compiler() {
	llvm='' compiler=''
	if [ "$(config CC_IS_CLANG)" = y ]; then
		llvm=${LLVM:-1}
		suffix=-$(($(config CLANG_VERSION) / 10000))
		[ "$llvm" != 1 ] || ! command -v "clang$suffix" >/dev/null ||
			! command -v "llvm-nm$suffix" >/dev/null || llvm=$suffix
		[ "$(config LD_IS_LLD)" = y ] || compiler=LD=${CROSS_COMPILE:-}ld
	elif [ -n "${LLVM:-}" ]; then
		say "Ignoring LLVM=$LLVM: GCC built this kernel."
	fi
}

# kbuild TARGET [VARIABLE=VALUE...]
kbuild() {
	for pair in X86_64:x86 ARM64:arm64 UML:um; do
		[ "$(config "${pair%:*}")" != y ] || arch=${pair#*:}
	done
	${MAKE:-make} -C "$KDIR" M="$TOP" MO="$out" LLVM="$llvm" ${compiler:+"$compiler"} \
		${arch:+ARCH="$arch"} "$@"
}
