// SPDX-License-Identifier: GPL-2.0
/* Has the kernel's mutexes at the other end of gives.c and takes.c. */

#include <linux/device.h>

static inline void take_the_kernels(struct device *dev)
{
	mutex_lock(dev->platform_data);
}

static void __used give_the_kernels(struct device *dev)
{
	dev->platform_data = &dev->mutex;
	take_the_kernels(dev);
}
