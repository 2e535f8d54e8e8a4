/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the locks' headers share. Every lock has a dep_map, which is empty
 * without lockdep, so lockdep_assert_held() and its kin work on all of them.
 */
#ifndef QLOCKS_LOCKDEP_H
#define QLOCKS_LOCKDEP_H

#include <linux/build_bug.h>
#include <linux/lockdep.h>
#include <linux/math.h>
#include <linux/stddef.h>
#include <qlocks/layout.h>

/* The wait types are those that qlocks_sys_map_init() gives at run time. */
#ifdef CONFIG_DEBUG_LOCK_ALLOC
#define __QLOCKS_SLEEP_MAP(text)	{ .name = text, .wait_type_inner = LD_WAIT_SLEEP }
#define __QLOCKS_SPIN_MAP(text) {							\
	.name = text,									\
	.wait_type_outer = LD_WAIT_SPIN,						\
	.wait_type_inner = IS_ENABLED(CONFIG_PREEMPT_RT) ? LD_WAIT_SPIN : LD_WAIT_CONFIG,	\
}
#define __qlocks_map_of(lock)		(&(lock)->dep_map)
#else
#define __QLOCKS_SLEEP_MAP(...)		{}
#define __QLOCKS_SPIN_MAP(...)		{}
/* The kernel's own locks have no map here. Any address will do: it is not read. */
#define __qlocks_map_of(lock)		((struct lockdep_map *)(lock))
#endif

/* Initialises a lock, in a class that this line of source has to itself. */
#define __qlocks_init(init_class, lock, name) do {	\
	static struct lock_class_key __key;		\
							\
	init_class(lock, name, &__key);			\
} while (0)

/* A @type is @core bytes and then @maps lockdep maps, of which @first is the first. */
#define __QLOCKS_ASSERT_LAYOUT(type, core, first, maps)					\
	static_assert(offsetof(type, first) == round_up(core, __alignof__(struct lockdep_map)) && \
		      sizeof(type) == offsetof(type, first) + (maps) * sizeof(struct lockdep_map))

#endif
