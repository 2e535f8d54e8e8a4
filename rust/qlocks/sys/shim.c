// SPDX-License-Identifier: GPL-2.0
/*
 * Functions for the kernel's macros. Every module may get its own copy of
 * them, so none keeps any state.
 */

#include <linux/bottom_half.h>
#include <linux/percpu.h>
#include <linux/pid_namespace.h>
#include <linux/sched.h>
#include <linux/sched/clock.h>
#include <linux/sched/rt.h>
#include <linux/sched/signal.h>
#include <linux/spinlock.h>
#include <trace/events/lock.h>

#include "shim.h"

/* The mutex's word has 22 bits for a pid. */
static_assert(PID_MAX_LIMIT <= 1 << 22);

#if __has_include("linux/interrupt_rc.h")
#include <linux/interrupt_rc.h>
#else
#define local_interrupt_disable	qlocks_sys_counted_irq_disable
#define local_interrupt_enable	qlocks_sys_counted_irq_enable
#endif

SHIM void qlocks_sys_barrier(void)
{
	barrier();
}

SHIM void qlocks_sys_smp_mb(void)
{
	/* Each caller names its own partner. */
	smp_mb();
}

SHIM void qlocks_sys_cpu_relax(void)
{
	cpu_relax();
}

SHIM void qlocks_sys_preempt_disable(void)
{
	preempt_disable();
}

SHIM void qlocks_sys_preempt_enable(void)
{
	preempt_enable();
}

SHIM void qlocks_sys_irq_disable(void)
{
	local_interrupt_disable();
}

SHIM void qlocks_sys_irq_enable(void)
{
	local_interrupt_enable();
}

SHIM void qlocks_sys_bh_disable(void)
{
	/*
	 * On PREEMPT_RT, disabling softirqs is itself a lock, which cannot be
	 * taken or released while any of our spinlocks has preemption off.
	 */
	if (IS_ENABLED(CONFIG_PREEMPT_RT))
		local_interrupt_disable();
	else
		local_bh_disable();
}

SHIM void qlocks_sys_bh_enable(void)
{
	/*
	 * A later guard may still have interrupts off. Running softirqs now
	 * would turn them on, so leave those to the next interrupt.
	 */
	if (IS_ENABLED(CONFIG_PREEMPT_RT))
		local_interrupt_enable();
	else if (unlikely(irqs_disabled()))
		_local_bh_enable();
	else
		local_bh_enable();
}

SHIM unsigned int qlocks_sys_cpu(void)
{
	return smp_processor_id();
}

SHIM unsigned int qlocks_sys_online_cpus(void)
{
	return num_online_cpus();
}

SHIM unsigned int qlocks_sys_next_possible_cpu(unsigned int from)
{
	unsigned int cpu = find_next_bit(cpumask_bits(cpu_possible_mask), nr_cpu_ids, from);

	return cpu < nr_cpu_ids ? cpu : UINT_MAX;
}

SHIM void *qlocks_sys_per_cpu_ptr(void *variable, unsigned int cpu)
{
	return per_cpu_ptr((char __percpu *)(unsigned long)variable, cpu);
}

SHIM bool qlocks_sys_need_resched(void)
{
	return need_resched();
}

SHIM bool qlocks_sys_vcpu_is_preempted(unsigned int cpu)
{
	return vcpu_is_preempted(cpu);
}

SHIM bool qlocks_sys_in_task(void)
{
	return in_task();
}

SHIM bool qlocks_sys_is_urgent(void)
{
	return !in_task() || irqs_disabled() || rt_or_dl_task(current);
}

SHIM unsigned long long qlocks_sys_now_ns(void)
{
	return local_clock();
}

SHIM void *qlocks_sys_current(void)
{
	return current;
}

SHIM unsigned int qlocks_sys_current_pid(void)
{
	return current->pid;
}

SHIM bool qlocks_sys_is_realtime(void)
{
	return rt_or_dl_task(current);
}

SHIM bool qlocks_sys_is_running(unsigned int pid)
{
	struct task_struct *task;

	guard(rcu)();
	task = pid_task(find_pid_ns(pid, &init_pid_ns), PIDTYPE_PID);
	return task && owner_on_cpu(task);
}

SHIM void qlocks_sys_might_sleep(void)
{
	might_sleep();
}

SHIM void qlocks_sys_prepare_to_sleep(unsigned int state)
{
	set_current_state(state);
}

SHIM bool qlocks_sys_signal_pending(unsigned int state)
{
	return signal_pending_state(state, current);
}

SHIM bool qlocks_sys_is_woken(void)
{
	return task_is_running(current);
}

SHIM void qlocks_sys_stay_awake(void)
{
	__set_current_state(TASK_RUNNING);
}

SHIM void qlocks_sys_contention_begin(const void *lock, bool spin, bool mutex)
{
	trace_contention_begin((void *)lock, (spin ? LCB_F_SPIN : 0) | (mutex ? LCB_F_MUTEX : 0));
}

SHIM void qlocks_sys_contention_end(const void *lock, int result)
{
	trace_contention_end((void *)lock, result);
}
