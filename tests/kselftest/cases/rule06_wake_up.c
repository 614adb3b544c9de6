// SPDX-License-Identifier: GPL-2.0
/* Rule 6: a deadline waiter gets the CBS wake-up rule after its helpers have slept, and only then. */
#include "placed.h"

static long job_read_deadline(struct actor *self, void *object, long value)
{
	return deadline_of(self);
}

/* Spent all at once before the old deadline, the saved budget would make other threads late. */
PLACED_TEST(reservation_that_was_idle_resumes_by_the_wake_up_rule)
{
	const long idle = 1 * SECONDS;
	struct actor *helper = thread_at(LOW), *waiter = thread_at(LOW);
	long first, second;

	reserve(waiter, ANY_CPU, 3 * SECONDS, 4 * SECONDS);
	wait_on(waiter, word_helped_by(helper));
	first = deadline_of(waiter);

	sleep_ns(idle);
	second = call(helper, job_read_deadline, NULL, 0);
	CHECK(second - first > idle / 2);
	CHECK_EQ(deadline_of(waiter), second);

	sleep_ns(idle);
	wake(waiter);
	CHECK(deadline_of(waiter) - second > idle / 2);
}

static long job_spin_to_end_of_budget(struct actor *self, void *object, long value)
{
	while (priority_of(self) == DEADLINE && keep_spinning(self))
		;
	return 0;
}

PLACED_TEST(budget_is_not_saved_by_a_helper_that_fell_asleep_in_the_last_period)
{
	struct actor *helper = thread_at(LOW), *waiter = thread_at(LOW);
	long spent, renewed;

	reserve(waiter, ANY_CPU, 100 * MS, 2 * SECONDS);
	wait_on(waiter, word_helped_by(helper));
	call(helper, job_spin_to_end_of_budget, NULL, 0);
	spent = deadline_of(waiter);
	CHECK(POLL((renewed = deadline_of(waiter)) != spent, patience_ms()));

	sleep_ns(500 * MS);
	CHECK(call(helper, job_read_deadline, NULL, 0) - renewed > 250 * MS);
}

static long job_spin_and_wait(struct actor *self, void *word, long value)
{
	job_spin(self, NULL, 0);
	job_wait(self, word, PRIVATE);
	self->stop = false;
	return job_spin(self, NULL, 0);
}

static long job_spin_and_wake(struct actor *self, void *word, long value)
{
	job_spin(self, NULL, 0);
	return futex_wake(word, PRIVATE, 1);
}

/*
 * Leaves @waiter with more budget than the rule would let it keep, because its
 * helper has served an earlier deadline. Returns the deadline that it must keep.
 * The helper spins, and when it is stopped it waits on @then.
 */
static long delay_job(struct actor *waiter, struct actor *helper, uint32_t *word, uint32_t *then)
{
	struct actor *earlier = thread_at(MID);
	long deadline;

	reserve(waiter, ANY_CPU, 1 * SECONDS, 4 * SECONDS);
	reserve(earlier, ANY_CPU, 1300 * MS, 3 * SECONDS);
	direct_by_deadline(ANY_CPU);

	wait_on(waiter, word);
	start_spinning(helper, job_spin_and_wait, then);
	deadline = deadline_of(waiter);
	wait_on(earlier, word);
	sleep_ns(200 * MS);
	CHECK_EQ(deadline_of(helper), deadline_of(earlier));
	interrupt(earlier);
	finish(earlier);
	CHECK_EQ(deadline_of(helper), deadline);
	return deadline;
}

PLACED_TEST(delayed_job_keeps_its_deadline_as_it_passes_to_the_next_helper_and_back)
{
	/* The others outrank @next, which spins, or they would not start on one CPU. */
	struct actor *waiter = thread_at(MID), *first = thread_at(MID), *next = thread_at(LOW);
	uint32_t *word = word_helped_by(first), *then = word_helped_by(next);
	long deadline;

	start_spinning(next, job_spin_and_wake, then);
	deadline = delay_job(waiter, first, word, then);
	first->stop = true;
	EXPECT_RUNNING(next, ANY_CPU, DEADLINE);
	CHECK_EQ(deadline_of(next), deadline);
	await_asleep(first);
	next->stop = true;
	EXPECT_RUNNING(first, ANY_CPU, DEADLINE);
	CHECK_EQ(deadline_of(first), deadline);
}

PLACED_TEST(delayed_job_keeps_its_deadline_while_one_helper_of_two_stays_awake)
{
	struct actor *waiter = thread_at(LOW), *first = thread_at(LOW), *other = thread_at(LOW);
	uint32_t *word = word_helped_by(first);
	long deadline;

	help(word, other);
	deadline = delay_job(waiter, first, word, private_word());
	post(other, job_spin, NULL, 0);
	first->stop = true;
	EXPECT_RUNNING(other, ANY_CPU, DEADLINE);
	sleep_ns(WATCH_TIME);
	CHECK_EQ(deadline_of(other), deadline);
}
