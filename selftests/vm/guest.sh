# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh disable=SC2034
#
# What GUEST means: an architecture, config fragments, a compiler and an image.

GUEST=${GUEST:-x86}
guest_arch=x86_64 guest_llvm=1 guest_image=arch/x86/boot/bzImage guest_extras=

case $GUEST in
x86) guest_fragments='qemu x86 inline' ;;
debug) guest_fragments='qemu x86 inline debug' ;;
gcc) guest_fragments='qemu x86' guest_llvm='' ;;
arm64) guest_fragments='qemu arm64 inline' guest_arch=arm64 guest_image=arch/arm64/boot/Image ;;
uml)
	guest_fragments=uml guest_arch=um guest_image=vmlinux
	guest_extras='uml-barriers.h uml-scheduler.h uml.Kconfig'
	;;
*) die "GUEST=$GUEST is not one of x86, uml, debug, arm64, gcc" ;;
esac

# guest_make KDIR ARGUMENT...: make, set up as for the kernel built in KDIR.
guest_make() {
	guest_kdir=$1
	shift
	[ "$GUEST" != uml ] || set -- KBUILD_KCONFIG="$guest_kdir/uml.Kconfig" \
		KCFLAGS="-include $guest_kdir/uml-barriers.h -include $guest_kdir/uml-scheduler.h" \
		CFLAGS_um_arch.o=-DQLOCKS_DEFINE_SCHED_CLOCK "$@"
	# A heap of huge pages saves the compilers a tenth of their time in page faults.
	GLIBC_TUNABLES=glibc.malloc.hugetlb=1:glibc.malloc.top_pad=16777216 \
		make ARCH="$guest_arch" ${guest_llvm:+LLVM=1} "$@"
}

# kbuild_path FOLDER: the folder under a name that Kbuild can take. One with a
# space or the like is mounted a second time, in the toolchain root only.
kbuild_path() {
	case $1 in
	*[!A-Za-z0-9/._+-]*)
		set -- "$1" "/usr/src/qlocks-$(echo "$1" | digest)"
		mkdir -p "$1" "$2" && busybox mount --bind "$1" "$2" && echo "$2"
		;;
	*) echo "$1" ;;
	esac
}
