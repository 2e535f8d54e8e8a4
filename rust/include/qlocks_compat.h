/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Include this last, and the rest of the file gets qlocks wherever it declares
 * a spinlock_t, a struct mutex or a struct ww_mutex. Define QLOCKS_COMPAT_CNA
 * first to make the spinlocks CNA locks.
 *
 * Spinlock and mutex calls go by their argument's type, so a lock inside one of
 * the kernel's structures stays the kernel's, and still works.
 *
 * These are not covered, and fail to compile:
 * - giving one of the file's own locks to a kernel function that is not
 *   redefined here, such as cond_resched_lock() or mutex_lock_io();
 * - __SPIN_LOCK_UNLOCKED() and __MUTEX_INITIALIZER() on the file's own locks,
 *   since the kernel's initialisers need them as they are;
 * - a member of a kernel structure that is named "mutex" or "spinlock";
 * - guard(), a typed pointer or a ww call on one of the kernel's locks.
 *
 * No compiler sees a lock that is shared with a file which does not include
 * this header, or includes it after the lock's declaration. Don't.
 */
#ifndef QLOCKS_COMPAT_H
#define QLOCKS_COMPAT_H

#include <linux/mutex.h>
#include <linux/spinlock.h>
#include <linux/ww_mutex.h>
#include <qlocks.h>

#ifdef QLOCKS_COMPAT_CNA
#define __qlocks_spin(call)		qlocks_cna_##call
#define __qlocks_spinlock(form)		qlocks_cnalock##form
#else
#define __qlocks_spin(call)		qlocks_spin_##call
#define __qlocks_spinlock(form)		qlocks_spinlock##form
#endif
#define __qlocks_mutex(call)		qlocks_mutex_##call

typedef spinlock_t __kernel_spin_t;
typedef struct mutex __kernel_mutex_t;
typedef __qlocks_spinlock(_t) __qlocks_spin_t;
typedef struct qlocks_mutex __qlocks_mutex_t;

/*
 * Either side's call may be a macro, so each is first wrapped in a function,
 * while the kernel's name still has its meaning. @kind is spin or mutex, and
 * @params are those that follow the lock.
 */
#define __QLOCKS_WRAPPER(side, kind, call, params...) \
	side##_##kind##_##call(typeof(side##_##kind##_t) *lock, ##params)

#define __QLOCKS_VOID(kind, call, args, params...)					\
	static __always_inline void __QLOCKS_WRAPPER(__kernel, kind, call, ##params)	\
	{ kind##_##call args; }								\
	static __always_inline void __QLOCKS_WRAPPER(__qlocks, kind, call, ##params)	\
	{ __qlocks_##kind(call) args; }

#define __QLOCKS_INT(kind, call, args, params...)					\
	static __always_inline int __QLOCKS_WRAPPER(__kernel, kind, call, ##params)	\
	{ return kind##_##call args; }							\
	static __always_inline int __QLOCKS_WRAPPER(__qlocks, kind, call, ##params)	\
	{ return __qlocks_##kind(call) args; }

__QLOCKS_VOID(spin, lock, (lock))
__QLOCKS_VOID(spin, lock_bh, (lock))
__QLOCKS_VOID(spin, lock_irq, (lock))
__QLOCKS_VOID(spin, unlock, (lock))
__QLOCKS_VOID(spin, unlock_bh, (lock))
__QLOCKS_VOID(spin, unlock_irq, (lock))
__QLOCKS_VOID(spin, lock_nested, (lock, level), int level)
__QLOCKS_VOID(spin, lock_irqsave, (lock, *flags), unsigned long *flags)
__QLOCKS_VOID(spin, lock_irqsave_nested, (lock, *flags, level), unsigned long *flags, int level)
__QLOCKS_VOID(spin, unlock_irqrestore, (lock, flags), unsigned long flags)
__QLOCKS_INT(spin, trylock, (lock))
__QLOCKS_INT(spin, trylock_bh, (lock))
__QLOCKS_INT(spin, trylock_irq, (lock))
__QLOCKS_INT(spin, is_locked, (lock))
__QLOCKS_INT(spin, trylock_irqsave, (lock, *flags), unsigned long *flags)
__QLOCKS_VOID(mutex, lock, (lock))
__QLOCKS_VOID(mutex, unlock, (lock))
__QLOCKS_VOID(mutex, destroy, (lock))
__QLOCKS_VOID(mutex, lock_nested, (lock, level), int level)
__QLOCKS_INT(mutex, lock_interruptible, (lock))
__QLOCKS_INT(mutex, lock_killable, (lock))
__QLOCKS_INT(mutex, trylock, (lock))
__QLOCKS_INT(mutex, is_locked, (lock))
__QLOCKS_INT(mutex, lock_interruptible_nested, (lock, level), int level)
__QLOCKS_INT(mutex, lock_killable_nested, (lock, level), int level)

static __always_inline void __kernel_spin_init(spinlock_t *lock, const char *name,
					       struct lock_class_key *key)
{
	spin_lock_init(lock);
	lockdep_set_class_and_name(lock, key, name);
}

static __always_inline void __kernel_mutex_init(struct mutex *lock, const char *name,
						struct lock_class_key *key)
{
	__mutex_init(lock, name, key);
}

#define __qlocks_spin_init	__qlocks_spin(lock_init_class)
#define __qlocks_mutex_init	qlocks_mutex_init_class

/* The function for a lock of this type. @call comes with its kind, as in spin_lock. */
#define __qlocks_pick(call, l) \
	__builtin_choose_expr(__qlocks_is_kernels(l), __kernel_##call, __qlocks_##call)
#define __qlocks_is_kernels(l) \
	(__same_type(*(l), __kernel_spin_t) || __same_type(*(l), __kernel_mutex_t))

#undef spin_lock
#undef spin_lock_bh
#undef spin_lock_irq
#undef spin_unlock
#undef spin_unlock_bh
#undef spin_unlock_irq
#undef spin_trylock
#undef spin_trylock_bh
#undef spin_trylock_irq
#undef spin_is_locked
#undef spin_lock_nested
#undef spin_lock_irqsave
#undef spin_trylock_irqsave
#undef spin_unlock_irqrestore
#undef spin_lock_irqsave_nested
#undef mutex_lock
#undef mutex_lock_interruptible
#undef mutex_lock_killable
#undef mutex_trylock
#undef mutex_unlock
#undef mutex_is_locked
#undef mutex_destroy
#undef mutex_lock_nested
#undef mutex_lock_interruptible_nested
#undef mutex_lock_killable_nested
#undef spin_lock_init
#undef assert_spin_locked
#undef __mutex_init

#define spin_lock(l)				__qlocks_pick(spin_lock, l)(l)
#define spin_lock_bh(l)				__qlocks_pick(spin_lock_bh, l)(l)
#define spin_lock_irq(l)			__qlocks_pick(spin_lock_irq, l)(l)
#define spin_unlock(l)				__qlocks_pick(spin_unlock, l)(l)
#define spin_unlock_bh(l)			__qlocks_pick(spin_unlock_bh, l)(l)
#define spin_unlock_irq(l)			__qlocks_pick(spin_unlock_irq, l)(l)
#define spin_trylock(l)				__qlocks_pick(spin_trylock, l)(l)
#define spin_trylock_bh(l)			__qlocks_pick(spin_trylock_bh, l)(l)
#define spin_trylock_irq(l)			__qlocks_pick(spin_trylock_irq, l)(l)
#define spin_is_locked(l)			__qlocks_pick(spin_is_locked, l)(l)
#define spin_lock_nested(l, n)			__qlocks_pick(spin_lock_nested, l)(l, n)
#define spin_lock_irqsave(l, f)			__qlocks_pick(spin_lock_irqsave, l)(l, &(f))
#define spin_trylock_irqsave(l, f)		__qlocks_pick(spin_trylock_irqsave, l)(l, &(f))
#define spin_unlock_irqrestore(l, f)		__qlocks_pick(spin_unlock_irqrestore, l)(l, f)
#define spin_lock_irqsave_nested(l, f, n) \
	__qlocks_pick(spin_lock_irqsave_nested, l)(l, &(f), n)
#define mutex_lock(l)				__qlocks_pick(mutex_lock, l)(l)
#define mutex_lock_interruptible(l)		__qlocks_pick(mutex_lock_interruptible, l)(l)
#define mutex_lock_killable(l)			__qlocks_pick(mutex_lock_killable, l)(l)
#define mutex_trylock(l)			__qlocks_pick(mutex_trylock, l)(l)
#define mutex_unlock(l)				__qlocks_pick(mutex_unlock, l)(l)
#define mutex_is_locked(l)			__qlocks_pick(mutex_is_locked, l)(l)
#define mutex_destroy(l)			__qlocks_pick(mutex_destroy, l)(l)
#define mutex_lock_nested(l, n)			__qlocks_pick(mutex_lock_nested, l)(l, n)
#define mutex_lock_interruptible_nested(l, n) \
	__qlocks_pick(mutex_lock_interruptible_nested, l)(l, n)
#define mutex_lock_killable_nested(l, n)	__qlocks_pick(mutex_lock_killable_nested, l)(l, n)

/* mutex_init() and mutex_init_with_key() expand to __mutex_init(). */
#define spin_lock_init(l)		__qlocks_init(__qlocks_pick(spin_init, l), l, #l)
#define __mutex_init(l, name, key)	__qlocks_pick(mutex_init, l)(l, name, key)
#define assert_spin_locked(l)		WARN_ON(!spin_is_locked(l))

#define ww_mutex_init			qlocks_ww_mutex_init
#define ww_mutex_destroy		qlocks_ww_mutex_destroy
#define ww_acquire_init			qlocks_ww_acquire_init
#define ww_acquire_done			qlocks_ww_acquire_done
#define ww_acquire_fini			qlocks_ww_acquire_fini
#define ww_mutex_lock			qlocks_ww_mutex_lock
#define ww_mutex_lock_interruptible	qlocks_ww_mutex_lock_interruptible
#define ww_mutex_lock_slow		qlocks_ww_mutex_lock_slow
#define ww_mutex_lock_slow_interruptible qlocks_ww_mutex_lock_slow_interruptible
#define ww_mutex_trylock		qlocks_ww_mutex_trylock
#define ww_mutex_unlock			qlocks_ww_mutex_unlock
#define ww_mutex_is_locked		qlocks_ww_mutex_is_locked

#undef DEFINE_SPINLOCK
#undef DEFINE_MUTEX
#undef DEFINE_WD_CLASS
#undef DEFINE_WW_CLASS
#define DEFINE_SPINLOCK(name)		__qlocks_spin_t name = QLOCKS_SPIN_LOCK_UNLOCKED(name)
#define DEFINE_MUTEX			QLOCKS_DEFINE_MUTEX
#define DEFINE_WD_CLASS			QLOCKS_DEFINE_WD_CLASS
#define DEFINE_WW_CLASS			QLOCKS_DEFINE_WW_CLASS

/* DECLARE_WAIT_QUEUE_HEAD() and the like use this, and it names spinlock_t. */
#ifndef CONFIG_PREEMPT_RT
#undef __SPIN_LOCK_UNLOCKED
#define __SPIN_LOCK_UNLOCKED(name)	((__kernel_spin_t)__SPIN_LOCK_INITIALIZER(name))
#endif

/* The types, and the names that guard() takes. */
#define spinlock_t			__qlocks_spin_t
#define spinlock			__qlocks_spinlock()
#define spinlock_try			__qlocks_spinlock(_try)
#define spinlock_bh			__qlocks_spinlock(_bh)
#define spinlock_bh_try			__qlocks_spinlock(_bh_try)
#define spinlock_irq			__qlocks_spinlock(_irq)
#define spinlock_irq_try		__qlocks_spinlock(_irq_try)
#define spinlock_irqsave		__qlocks_spinlock(_irqsave)
#define spinlock_irqsave_try		__qlocks_spinlock(_irqsave_try)
#define mutex				qlocks_mutex
#define mutex_try			qlocks_mutex_try
#define mutex_intr			qlocks_mutex_intr
#define mutex_kill			qlocks_mutex_kill
#define ww_mutex			qlocks_ww_mutex
#define ww_class			qlocks_ww_class
#define ww_acquire_ctx			qlocks_ww_acquire_ctx

#endif
