// SPDX-License-Identifier: GPL-2.0
/* Waits for the kernel to report on. guest.sh reads /proc/lock_stat and the log afterwards. */

#include <qlocks.h>

#include "test.h"

static QLOCKS_DEFINE_SPINLOCK(stat_spinlock);
static QLOCKS_DEFINE_MUTEX(stat_sleeper);
static QLOCKS_DEFINE_WW_CLASS(stat_class);
static struct qlocks_ww_mutex ww;
static bool taken;

static noinline void contend_for_spinlock(int member)
{
	if (member)
		SPIN_UNTIL(READ_ONCE(taken));
	guard(qlocks_spinlock)(&stat_spinlock);
	WRITE_ONCE(taken, true);
	if (!member)
		SPIN_UNTIL(qlocks_spin_is_contended(&stat_spinlock));
}

static int contend_for_mutex(void *unused)
{
	guard(qlocks_mutex)(&stat_sleeper);
	return 0;
}

static int contend_for_ww_mutex(void *unused)
{
	struct qlocks_ww_acquire_ctx context;

	qlocks_ww_acquire_init(&context, &stat_class);
	EXPECT(qlocks_ww_mutex_lock(&ww, &context) == 0);
	qlocks_ww_mutex_unlock(&ww);
	qlocks_ww_acquire_fini(&context);
	return 0;
}

static void keep_a_task_waiting(void)
{
	struct rival rival;

	scoped_guard(qlocks_mutex, &stat_sleeper) {
		rival_start(&rival, contend_for_mutex, NULL);
		EXPECT(rival_sleeps(&rival));
	}
	rival_join(&rival);
}

static void contend(void)
{
	struct qlocks_ww_acquire_ctx context;
	struct rival rival;

	taken = false;
	run_team(contend_for_spinlock);
	keep_a_task_waiting();

	qlocks_ww_mutex_init(&ww, &stat_class);
	qlocks_ww_acquire_init(&context, &stat_class);
	EXPECT(qlocks_ww_mutex_lock(&ww, &context) == 0);
	rival_start(&rival, contend_for_ww_mutex, NULL);
	EXPECT(rival_sleeps(&rival));
	qlocks_ww_mutex_unlock(&ww);
	qlocks_ww_acquire_fini(&context);
	rival_join(&rival);
}

static int hold_for_long(void *unused)
{
	guard(qlocks_mutex)(&stat_sleeper);
	/* Idle, so that only the waiters count as hung. */
	if (!xchg(&taken, true)) {
		pr_info("report: the owner is %d\n", current->pid);
		schedule_timeout_idle(4 * HZ);
	}
	return 0;
}

/* The owner changes while two of the three sleepers never wake. */
static void hang(void)
{
	struct rival rivals[3];
	int i;

	/* Words that were not given back would now fill all the places that this mutex tries. */
	for (i = 0; i < 40; i++)
		keep_a_task_waiting();

	taken = false;
	scoped_guard(qlocks_mutex, &stat_sleeper) {
		for (i = 0; i < ARRAY_SIZE(rivals); i++) {
			rival_start(&rivals[i], hold_for_long, NULL);
			EXPECT(rival_sleeps(&rivals[i]));
		}
	}
	schedule_timeout_idle(4 * HZ);
	for (i = 0; i < ARRAY_SIZE(rivals); i++)
		rival_join(&rivals[i]);
}

const struct test report_tests[] = {
	TEST(contend),
	TEST(hang),
	{}
};
