# SPDX-License-Identifier: GPL-2.0
#
# rust/qlocks fills the SDK folder. The other modules build against that, as a
# module outside this tree does.

export QLOCKS := $(CURDIR)/sdk

obj-m := rust/qlocks/ rust/torture/ rust/bench/

rust/torture rust/bench: rust/qlocks
