# SPDX-License-Identifier: GPL-2.0
#
# For qlocks.mk: checks each C file that includes qlocks_compat.h.

qlocks-compat := $(dir $(lastword $(MAKEFILE_LIST)))
qlocks-uses-compat = grep -sq qlocks_compat.h $1

ccflags-y += -DQLOCKS_COMPAT_CHECKED

# Kbuild runs this after compiling C, and has no use of its own for it in a module.
$(obj)/%.o: private cmd_checkdoc = rm -f $(dot-target).casts.tmp; \
	! $(call qlocks-uses-compat,$(dot-target).cmd) || $(CONFIG_SHELL) $(qlocks-compat)check $< $(srctree) \
	$(CC) $(filter-out -Wp$(comma)-MMD%,$(c_flags)) >$(dot-target).casts.tmp

# Kbuild rewrites modules.order after any object.
always-m += .qlocks/checked
$(obj)/.qlocks/checked: $(obj)/modules.order
	$(Q)$(CONFIG_SHELL) $(qlocks-compat)check-together $(srctree) $(filter %.o,$(real-obj-m))
	@touch $@

# Kbuild runs this before every command. The compiler's errors do not say what to write.
$(obj)/%.o: private delete-on-interrupt += $(if $(filter %.c,$<),trap '[ $$? != 1 ] || \
	! $(call qlocks-uses-compat,$< $(depfile)) || sed 1d $(qlocks-compat)advice >&2' EXIT;)
