/* SPDX-License-Identifier: GPL-2.0 */
/* What the torture rig needs from C. bindgen reads this file, so it includes no kernel header. */

#include "c_locks.h"

/* shim.c */
unsigned long long torture_clock(void);
void torture_mb(void);
void torture_relax(void);
void torture_resched(void);
void torture_yield(void);
void torture_sleep(unsigned long long ns, _Bool interruptible);
unsigned int torture_cpu(void);
unsigned int torture_online_cpus(void);
_Bool torture_cpu_online(unsigned int cpu);
int torture_cpu_down(unsigned int cpu);
int torture_cpu_up(unsigned int cpu);
unsigned int torture_random(void);
void torture_be_nice(void);
void torture_be_realtime(void);
void torture_allow_signals(void);
void torture_flush_signals(void);
_Bool torture_killed(void);
_Bool torture_signal(void *task, _Bool fatal);
_Bool torture_move(void *task, unsigned int cpu);
void torture_show_task(void *task);

/* lines.c */
enum torture_level { TORTURE_SOFTIRQ, TORTURE_IRQ, TORTURE_NMI, TORTURE_LEVELS };

struct torture_lines;
struct torture_lines *torture_lines_open(void (*handler)(const void *data, unsigned int level),
					 const void *data, _Bool nmi);
_Bool torture_lines_raise(struct torture_lines *lines, unsigned int level, unsigned int cpu);
void torture_lines_settle(struct torture_lines *lines);
void torture_lines_close(struct torture_lines *lines);

/* debugfs.c */
struct torture_file {
	const char *name;
	const void *data;
	/* One of these two is set. */
	void (*show)(const void *data, void *seq_file);
	int (*write)(const void *data, unsigned long user_address, unsigned long size,
		     unsigned long *note);
};

void *torture_files_create(const struct torture_file *files, unsigned int count);
void torture_files_remove(void *folder);

/* parameters.c */
const char *torture_parameters(void);
