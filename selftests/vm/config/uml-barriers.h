/* SPDX-License-Identifier: GPL-2.0 */
/*
 * UML's CPUs are host threads on x86, yet it falls back to the generic SMP
 * barriers, which put an mfence in every release store. That slows the
 * kernel's C locks down and would flatter any rival. Forced into every C file
 * of the kernel and its modules, this header gives the barriers the cost that
 * they have on x86.
 */
#ifndef QLOCKS_UML_BARRIERS_H
#define QLOCKS_UML_BARRIERS_H

/* x86 reorders only a store with a later load. */
#define __smp_mb()	asm volatile("lock addl $0,-4(%%rsp)" ::: "memory", "cc")
#define __smp_rmb()	barrier()
#define __smp_wmb()	barrier()

#define __smp_mb__before_atomic()	barrier()
#define __smp_mb__after_atomic()	barrier()

#define __smp_store_mb(var, value)	((void)xchg(&(var), value))
#define __smp_store_release(p, v)	({ barrier(); WRITE_ONCE(*(p), v); })
#define __smp_load_acquire(p)		({ __auto_type __seen = READ_ONCE(*(p)); barrier(); __seen; })

#endif
