# SPDX-License-Identifier: GPL-2.0
#
# rust/qlocks fills the SDK folder. The other modules build against that, as a
# module outside this tree does.

export QLOCKS := $(CURDIR)/sdk

users := $(patsubst $(src)/%/Kbuild,%,$(wildcard $(src)/rust/torture/Kbuild $(src)/rust/bench/Kbuild))

obj-m := rust/qlocks/ $(addsuffix /,$(users))

$(users): rust/qlocks
