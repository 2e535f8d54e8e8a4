// SPDX-License-Identifier: GPL-2.0
/* Whoever gets this pointer may take it for the kernel's lock. */

#include <linux/device.h>

#include <qlocks_compat.h>

static DEFINE_MUTEX(lock);

static void __used give(struct device *dev)
{
	dev->platform_data = &lock;
}
