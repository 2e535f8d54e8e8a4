# SPDX-License-Identifier: GPL-2.0
#
# Names for the scripts that do the work; see "make help". The modules' own
# rules are in Kbuild.

# Settings reach the scripts through the environment, exactly as typed.
settings := ARGS BUILD CONSOLE CPUS FILES GUEST INSTALL_MOD_PATH KDIR KERNEL_ARGS LINUX \
	MEMORY MIRROR MODULE NODES OUT SCRIPT TIME TIMEOUT
$(foreach name,$(settings),$(if $(value $(name)),$(eval override export $(name) := $$(value $(name)))))

MAKEFLAGS += --no-print-directory

found := $(patsubst selftests/%/suite,%,$(wildcard selftests/*/suite))
suites := $(filter-out bench,$(sort model litmus upstream mutants sim $(found)))

.PHONY: all modules install dist doc run soak bench exec shell guests test test-all lint $(suites) clean help
.NOTPARALLEL:

all modules:
	+@scripts/build

install:
	+@scripts/install

dist doc:
	@scripts/$@

run soak:
	@selftests/torture/$@

bench:
	@selftests/bench/run

exec shell:
	@selftests/vm/$@

guests:
	@selftests/vm/prebuild GUEST=x86 GUEST=uml GUEST=debug

test: guests
	@selftests/run

test-all: guests
	@selftests/vm/prebuild GUEST=arm64 GUEST=gcc LINUX=7.2
	@selftests/run --all

lint $(suites):
	@selftests/run $@

clean:
	rm -rf build

help:
	@sed -n 's/^#: \{0,1\}//p' Makefile

#: In a guest; the first use sets up a toolchain and a kernel in ~/.cache/qlocks:
#:   run [ARGS='lock=spin time=5s']  torture every lock, or run that one command
#:   soak [TIME=30m]                 torture with random scenarios
#:   bench [OUT=dir]                 time our locks against the kernel's
#:   exec SCRIPT=file                run a script as root, next to the .ko files
#:        [FILES='a b']              ... and these files
#:        [MODULE=dir]               ... and your module, built against qlocks
#:   shell                           the same guest, interactive
#:
#:   GUEST=x86|uml|debug|arm64|gcc  LINUX=7.3|7.2|tree|tarball
#:   CPUS=4  NODES=2  MEMORY=1024  TIMEOUT=300  KERNEL_ARGS='...'
#:
#: Checks, with the same set-up:
#:   test                            lint and every regular test
#:   test-all                        also arm64, Linux 7.2, GCC, deep models, mutants
#:   guests                          only build the guests that "test" needs
#:   lint                            rustfmt, clippy, shellcheck, checkpatch, docutils
#:   model                           the locks' source under loom and shuttle
#:   litmus                          their barriers under the kernel's memory model
#:   upstream                        the kernel's own lock tests on our locks
#:   mutants                         put known faults back and see each caught
#:   sim                             FIFO against CNA on simulated large machines
#:   PART                            any other selftests/PART/suite
#:   doc                             rustdoc and the manual, in build/doc
#:
#: For your own kernel, with your own toolchain:
#:   [modules] [KDIR=dir]            build in build/host (default: the running kernel)
#:   install [INSTALL_MOD_PATH=dir]  install the modules and what their users build against
#:   dist                            make a source archive
#:   clean                           remove build/, but not the cache
