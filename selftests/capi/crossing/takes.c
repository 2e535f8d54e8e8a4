// SPDX-License-Identifier: GPL-2.0
/* The pointer could be the allocation's, as far as the check can tell. */

#include <linux/device.h>
#include <linux/slab.h>

#include <qlocks_compat.h>

static void __used take(struct device *dev)
{
	mutex_lock(dev->platform_data);
	dev->driver_data = kzalloc(8, GFP_KERNEL);
}
