// SPDX-License-Identifier: GPL-2.0
/*
 * The C that there must be one copy of: parameters, which Rust cannot yet show
 * in sysfs, the statistics file, and the warning of misuse.
 */

#include <linux/debugfs.h>
#include <linux/module.h>
#include <linux/seq_file.h>
#include <linux/topology.h>

#include "shim.h"

unsigned int qlocks_sys_cna_bound_ns = NSEC_PER_MSEC;
module_param_named(cna_bound_ns, qlocks_sys_cna_bound_ns, uint, 0644);
MODULE_PARM_DESC(cna_bound_ns, "How long CNA may pass over a waiter (default 1000000)");

bool qlocks_sys_ww_inject;
EXPORT_SYMBOL_GPL(qlocks_sys_ww_inject);
module_param_named(ww_inject, qlocks_sys_ww_inject, bool, 0644);
MODULE_PARM_DESC(ww_inject, "Give every new ww context random back-offs (default N)");

/* A positive value is a number of artificial domains. */
enum { DOMAINS_LLC = -1, DOMAINS_NUMA = 0, DOMAINS_MAX = 4096 };
static int domains = DOMAINS_NUMA;

static int domains_set(const char *text, const struct kernel_param *param)
{
	int value;

	if (sysfs_streq(text, "numa")) {
		value = DOMAINS_NUMA;
	} else if (sysfs_streq(text, "llc")) {
		value = DOMAINS_LLC;
	} else if (kstrtoint(text, 10, &value) || value < 1 || value > DOMAINS_MAX) {
		pr_err("qlocks: cna_domains must be numa, llc, or 1 to %d\n", DOMAINS_MAX);
		return -EINVAL;
	}
	WRITE_ONCE(domains, value);
	return 0;
}

static int domains_get(char *text, const struct kernel_param *param)
{
	int value = READ_ONCE(domains);

	if (value > 0)
		return sysfs_emit(text, "%d\n", value);
	return sysfs_emit(text, "%s\n", value == DOMAINS_LLC ? "llc" : "numa");
}

static const struct kernel_param_ops domains_ops = { .set = domains_set, .get = domains_get };
module_param_cb(cna_domains, &domains_ops, NULL, 0644);
MODULE_PARM_DESC(cna_domains, "What CNA groups CPUs by: numa (default), llc, or CPU modulo N");

static unsigned int llc_of(unsigned int cpu)
{
#if defined(CONFIG_X86) && !defined(CONFIG_UML)
	return per_cpu_llc_id(cpu);
#elif defined(topology_llc_cpumask)
	return cpumask_first(topology_llc_cpumask(cpu));
#else
	return cpu_to_node(cpu);
#endif
}

unsigned int qlocks_sys_domain(unsigned int cpu)
{
	int value = READ_ONCE(domains);

	if (value > 0)
		return cpu % value;
	return value == DOMAINS_LLC ? llc_of(cpu) : cpu_to_node(cpu);
}

/* The kernel crate's debugfs files do not keep their module loaded while open. */
static int stats_show(struct seq_file *seq, void *unused)
{
	void (*show)(void *seq_file) = seq->private;

	show(seq);
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(stats);

void *qlocks_sys_stats_create(void (*show)(void *seq_file))
{
	struct dentry *folder = debugfs_create_dir(KBUILD_MODNAME, NULL);

	debugfs_create_file("stats", 0444, folder, show, &stats_fops);
	return folder;
}

void qlocks_sys_stats_remove(void *folder)
{
	debugfs_remove(folder);
}

#if !__has_include("linux/interrupt_rc.h")
/* Before 7.3 the kernel does not count how often interrupts were disabled. */
static DEFINE_PER_CPU(unsigned int, irq_depth);
static DEFINE_PER_CPU(unsigned long, irq_flags);

void qlocks_sys_counted_irq_disable(void)
{
	unsigned long flags;

	local_irq_save(flags);
	if (this_cpu_inc_return(irq_depth) == 1)
		this_cpu_write(irq_flags, flags);
}
EXPORT_SYMBOL_GPL(qlocks_sys_counted_irq_disable);

void qlocks_sys_counted_irq_enable(void)
{
	unsigned long flags = this_cpu_read(irq_flags);

	if (this_cpu_dec_return(irq_depth) == 0)
		local_irq_restore(flags);
}
EXPORT_SYMBOL_GPL(qlocks_sys_counted_irq_enable);
#endif

void qlocks_sys_misuse(const char *what)
{
	WARN(true, "qlocks: %s\n", what);
}
EXPORT_SYMBOL_GPL(qlocks_sys_misuse);
