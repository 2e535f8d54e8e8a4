/* SPDX-License-Identifier: GPL-2.0 */
/*
 * UML's scheduler knows of no shared cache, and its only clock is a 10 ms tick.
 * So it wakes a task behind a running one while another CPU idles, and charges
 * nothing for a short run. With more threads than CPUs, that decides a lock's
 * fairness more than the lock does. With uml.Kconfig, this header gives the
 * scheduler what it has on x86.
 */
#ifndef QLOCKS_UML_SCHEDULER_H
#define QLOCKS_UML_SCHEDULER_H

#define cpu_coregroup_mask(cpu)	((void)(cpu), cpu_possible_mask)

/* Set for one file of the kernel. This definition replaces a weak one. */
#ifdef QLOCKS_DEFINE_SCHED_CLOCK
long long os_nsecs(void);
unsigned long long sched_clock(void);

unsigned long long sched_clock(void)
{
	static long long boot;

	/* The first call comes before there is a second CPU. */
	if (!boot)
		boot = os_nsecs();
	return os_nsecs() - boot;
}
#endif

#endif
