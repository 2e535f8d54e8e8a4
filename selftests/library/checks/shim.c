// SPDX-License-Identifier: GPL-2.0

#include <linux/debug_locks.h>
#include <linux/sched/signal.h>
#include <linux/smp.h>
#include <linux/ww_mutex.h>

#include "shim.h"

SHIM struct checks_masks checks_masks(void)
{
	return (struct checks_masks) {
		.irqs_off = irqs_disabled(),
		.softirqs_off = softirq_count(),
		.preemption_off = preempt_count(),
	};
}

/* A call to another CPU runs in an interrupt there. */
SHIM void checks_in_hardirq(void (*work)(void *data), void *data)
{
	smp_call_function_single(get_cpu() ? 0 : 1, work, data, true);
	put_cpu();
}

SHIM void checks_enable_preemption(void)
{
	preempt_enable();
}

SHIM bool checks_lockdep_is_on(void)
{
	return IS_ENABLED(CONFIG_LOCKDEP) && debug_locks;
}

SHIM void checks_be_realtime(void)
{
	sched_set_fifo_low(current);
}

SHIM void checks_allow_signals(void)
{
	allow_signal(SIGINT);
	allow_signal(SIGKILL);
}

SHIM int checks_signal(void *task, bool fatal)
{
	return send_sig(fatal ? SIGKILL : SIGINT, task, 1);
}

SHIM unsigned long checks_size_of_ww_mutex(void)
{
	return sizeof(struct ww_mutex);
}
