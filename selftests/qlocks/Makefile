# SPDX-License-Identifier: GPL-2.0
#
# The kselftests of qlocks. Every other .sh file here is a test; see lib.sh.
#
#	make KSRC=linux-source run_tests
#	make KSRC=linux-source INSTALL_PATH=folder install_with_runner

KSRC ?= /lib/modules/$(shell uname -r)/source
KSELFTEST := $(abspath $(KSRC))/tools/testing/selftests
ifeq ($(wildcard $(KSELFTEST)/lib.mk),)
$(error $(KSRC) has no tools/testing/selftests; set KSRC to a kernel source tree)
endif
export KSELFTEST

TEST_PROGS := $(filter-out lib.sh host.sh,$(sort $(wildcard *.sh)))
TEST_FILES := lib.sh ../../samples/scenarios

include $(KSELFTEST)/lib.mk

# What the kernel's own "make install" does for each folder under its selftests.
install_with_runner:
	$(MAKE) OUTPUT=$(CURDIR) INSTALL_PATH=$(INSTALL_PATH)/qlocks install
	install -D -t $(INSTALL_PATH)/kselftest \
		$(addprefix $(KSELFTEST)/kselftest/,runner.sh ktap_helpers.sh prefix.pl)
	install $(KSELFTEST)/run_kselftest.sh $(INSTALL_PATH)
	$(MAKE) -s COLLECTION=qlocks emit_tests >$(INSTALL_PATH)/kselftest-list.txt

.PHONY: install_with_runner
