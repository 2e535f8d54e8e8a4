// SPDX-License-Identifier: GPL-2.0
/*
 * What the compatibility header cannot cover must fail to compile, rather than
 * run one kind of lock's code on the other kind. Each marked line is an error.
 */

#include <linux/device.h>
#include <linux/dma-resv.h>
#include <linux/refcount.h>
#include <linux/sched.h>
#include <linux/wait.h>

#include <qlocks_compat.h>

static DEFINE_SPINLOCK(ours);
static DEFINE_MUTEX(our_mutex);

spinlock_t initialised = __SPIN_LOCK_UNLOCKED(initialised); /* refused */
struct mutex initialised_mutex = __MUTEX_INITIALIZER(initialised_mutex); /* refused */

int mix(struct device *dev, struct wait_queue_head *wq, struct dma_resv *resv, refcount_t *count)
{
	spinlock_t *pointer = &wq->lock; /* refused */

	guard(spinlock)(&wq->lock); /* refused */
	spin_lock(&wq->lock);
	spin_lock(&our_mutex); /* refused */
	cond_resched_lock(&ours); /* refused */
	mutex_lock_io(&our_mutex); /* refused */
	mutex_lock(&dev->mutex); /* refused */
	ww_mutex_unlock(&resv->lock); /* refused */
	return refcount_dec_and_lock(count, &ours); /* refused */
}
