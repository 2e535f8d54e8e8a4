// SPDX-License-Identifier: GPL-2.0
/* A module in C that knows qlocks only as it is installed. */

#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/module.h>
#include <qlocks.h>

static QLOCKS_DEFINE_MUTEX(mutex);
static QLOCKS_DEFINE_SPINLOCK(spinlock);

static int __init from_c_init(void)
{
	int refusals;

	qlocks_mutex_lock(&mutex);
	qlocks_spin_lock(&spinlock);
	refusals = !qlocks_mutex_trylock(&mutex) + !qlocks_spin_trylock(&spinlock);
	qlocks_spin_unlock(&spinlock);
	qlocks_mutex_unlock(&mutex);

	pr_info("held locks refused %d tries\n", refusals);
	return 0;
}
module_init(from_c_init);

MODULE_DESCRIPTION("Uses an installed qlocks from C");
MODULE_LICENSE("GPL");
