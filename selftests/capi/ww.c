// SPDX-License-Identifier: GPL-2.0
/* The ww mutex's calls, and that each kind of class is what its name says. */

#include <qlocks.h>

#include "test.h"

static QLOCKS_DEFINE_WD_CLASS(wait_die);
static QLOCKS_DEFINE_WW_CLASS(wound_wait);
static QLOCKS_DEFINE_WD_CLASS_RT(wait_die_rt);
static QLOCKS_DEFINE_WW_CLASS_RT(wound_wait_rt);

static struct qlocks_ww_class *class;
static struct qlocks_ww_mutex a, b;
static struct qlocks_ww_acquire_ctx oldest;

/* Makes two mutexes of @which, and a context that holds the first. */
static void begin(struct qlocks_ww_class *which)
{
	class = which;
	qlocks_ww_mutex_init(&a, class);
	qlocks_ww_mutex_init(&b, class);
	qlocks_ww_acquire_init(&oldest, class);
	EXPECT(qlocks_ww_mutex_lock(&a, &oldest) == 0);
}

static void end(void)
{
	qlocks_ww_acquire_fini(&oldest);
	EXPECT(!qlocks_ww_mutex_is_locked(&a) && !qlocks_ww_mutex_is_locked(&b));
	EXPECT(!a.ctx && !b.ctx);
	qlocks_ww_mutex_destroy(&a);
	qlocks_ww_mutex_destroy(&b);
}

static void a_context_knows_what_it_holds(void)
{
	begin(&wait_die);
	EXPECT(qlocks_ww_mutex_trylock(&b, &oldest) == 1);
	EXPECT(a.ctx == &oldest && b.ctx == &oldest && qlocks_ww_mutex_is_locked(&b));
	EXPECT(qlocks_ww_mutex_lock(&b, &oldest) == -EALREADY);
	EXPECT(qlocks_ww_mutex_lock_interruptible(&a, &oldest) == -EALREADY);
	EXPECT(qlocks_ww_mutex_trylock(&a, &oldest) == 0);
	EXPECT(qlocks_ww_mutex_trylock(&a, NULL) == 0);
	qlocks_ww_acquire_done(&oldest);
	lockdep_assert_held(&a.base);
	qlocks_ww_mutex_unlock(&a);
	qlocks_ww_mutex_unlock(&b);
	end();
}

static int lock_alone(void *unused)
{
	int error = qlocks_ww_mutex_lock_interruptible(&a, NULL);

	if (!error)
		qlocks_ww_mutex_unlock(&a);
	return error;
}

static void a_null_context_locks_as_a_plain_mutex(void)
{
	struct rival rival;

	qlocks_ww_mutex_init(&a, &wound_wait);
	EXPECT(qlocks_ww_mutex_trylock(&a, NULL) == 1);
	qlocks_ww_mutex_unlock(&a);

	EXPECT(qlocks_ww_mutex_lock(&a, NULL) == 0 && !a.ctx);
	rival_start(&rival, lock_alone, NULL);
	send_sig(SIGUSR1, rival.task, 1);
	EXPECT(rival_join(&rival) == -EINTR);

	rival_start(&rival, lock_alone, NULL);
	EXPECT(rival_sleeps(&rival));
	qlocks_ww_mutex_unlock(&a);
	EXPECT(rival_join(&rival) == 0 && !qlocks_ww_mutex_is_locked(&a));
}

/* A younger context takes b and then a, and returns the last code. It keeps the first in @code. */
static int lock_b_then_a(void *code)
{
	struct qlocks_ww_acquire_ctx younger;
	int error;

	qlocks_ww_acquire_init(&younger, class);
	EXPECT(qlocks_ww_mutex_lock(&b, &younger) == 0);
	error = qlocks_ww_mutex_lock_interruptible(&a, &younger);
	*(int *)code = error;
	qlocks_ww_mutex_unlock(&b);
	if (error == -EDEADLK)
		error = qlocks_ww_mutex_lock_slow_interruptible(&a, &younger);
	if (!error) {
		EXPECT(a.ctx == &younger);
		qlocks_ww_mutex_unlock(&a);
	}
	qlocks_ww_acquire_fini(&younger);
	return error;
}

static void expect_abba_resolved(struct qlocks_ww_class *which, bool dies_at_once)
{
	struct rival rival;
	int code = 0;

	begin(which);
	rival_start(&rival, lock_b_then_a, &code);
	EXPECT(qlocks_ww_mutex_is_locked(&b) == !dies_at_once);
	EXPECT(qlocks_ww_mutex_lock(&b, &oldest) == 0);
	qlocks_ww_mutex_unlock(&a);
	qlocks_ww_mutex_unlock(&b);
	EXPECT(rival_join(&rival) == 0 && code == -EDEADLK);
	end();
}

static void wait_die_refuses_the_younger_at_once(void)
{
	expect_abba_resolved(&wait_die, true);
	expect_abba_resolved(&wait_die_rt, true);
}

static void wound_wait_lets_the_younger_wait_until_wounded(void)
{
	expect_abba_resolved(&wound_wait, false);
	expect_abba_resolved(&wound_wait_rt, false);
}

/* Returns what the first attempt on a gave; the signal ends that one or the slow one. */
static int first_code_when_signalled(struct qlocks_ww_class *which)
{
	struct rival rival;
	int code = 0;

	begin(which);
	rival_start(&rival, lock_b_then_a, &code);
	send_sig(SIGUSR1, rival.task, 1);
	EXPECT(rival_join(&rival) == -EINTR && a.ctx == &oldest);
	qlocks_ww_mutex_unlock(&a);
	end();
	return code;
}

static void a_signal_ends_both_interruptible_waits(void)
{
	EXPECT(first_code_when_signalled(&wound_wait) == -EINTR);
	EXPECT(first_code_when_signalled(&wait_die) == -EDEADLK);
}

static int lock_a_in_real_time(void *unused)
{
	struct qlocks_ww_acquire_ctx younger;
	int error;

	sched_set_fifo_low(current);
	qlocks_ww_acquire_init(&younger, class);
	error = qlocks_ww_mutex_lock(&a, &younger);
	qlocks_ww_mutex_unlock(&a);
	qlocks_ww_acquire_fini(&younger);
	return error;
}

/* What the oldest context gets for a free mutex, while a real-time task waits for it. */
static int code_when_in_the_way(struct qlocks_ww_class *which)
{
	struct rival rival;
	int code;

	begin(which);
	rival_start(&rival, lock_a_in_real_time, NULL);
	code = qlocks_ww_mutex_lock(&b, &oldest);
	qlocks_ww_mutex_unlock(&a);
	if (code)
		qlocks_ww_mutex_lock_slow(&b, &oldest);
	EXPECT(b.ctx == &oldest);
	qlocks_ww_mutex_unlock(&b);
	EXPECT(rival_join(&rival) == 0);
	end();
	return code;
}

static void only_real_time_classes_give_way(void)
{
	EXPECT(code_when_in_the_way(&wait_die) == 0);
	EXPECT(code_when_in_the_way(&wound_wait) == 0);
	EXPECT(code_when_in_the_way(&wait_die_rt) == -EDEADLK);
	EXPECT(code_when_in_the_way(&wound_wait_rt) == -EDEADLK);
}

static void a_trylock_may_end_a_back_off(void)
{
	begin(&wound_wait);
	EXPECT(oldest.deadlock_inject_countdown == ~0U);
	oldest.deadlock_inject_countdown = 0;
	EXPECT(qlocks_ww_mutex_lock(&b, &oldest) == -EDEADLK);
	oldest.deadlock_inject_countdown = ~0U;
	qlocks_ww_mutex_unlock(&a);
	EXPECT(qlocks_ww_mutex_trylock(&b, &oldest) == 1);
	EXPECT(qlocks_ww_mutex_lock(&a, &oldest) == 0);
	qlocks_ww_mutex_unlock(&a);
	qlocks_ww_mutex_unlock(&b);
	end();
}

const struct test ww_tests[] = {
	TEST(a_context_knows_what_it_holds),
	TEST(a_null_context_locks_as_a_plain_mutex),
	TEST(wait_die_refuses_the_younger_at_once),
	TEST(wound_wait_lets_the_younger_wait_until_wounded),
	TEST(a_signal_ends_both_interruptible_waits),
	TEST(only_real_time_classes_give_way),
	TEST(a_trylock_may_end_a_back_off),
	{}
};
