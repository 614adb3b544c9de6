// SPDX-License-Identifier: GPL-2.0
/* PICV_GET_PRIORITY agrees with /proc, and says why. */
#include "harness.h"

#define EXPECT_REPORT(actor, expected_priority, expected_cause, expected_from) do {	\
	struct picv_priority report;							\
											\
	EXPECT_PRIORITY(actor, expected_priority);					\
	CHECK_EQ(get_priority((actor)->tid, &report), 0);				\
	CHECK_EQ(report.effective, expected_priority);					\
	CHECK_EQ(report.base, stat_of(actor).base);					\
	CHECK_EQ(report.cause, expected_cause);						\
	CHECK_EQ(report.from_tid, expected_from);					\
	CHECK_EQ(report.deadline_ns != 0, (expected_priority) == DEADLINE);		\
} while (0)

TEST(own_priority_is_reported_in_every_class)
{
	struct actor *thread = thread_at(NORMAL);

	EXPECT_REPORT(thread, NORMAL, PICV_CAUSE_OWN, 0);
	set_priority(thread->tid, MID);
	EXPECT_REPORT(thread, MID, PICV_CAUSE_OWN, 0);
	make_deadline(thread, 1 * SECONDS, 4 * SECONDS);
	wait_on(thread, private_word());
	EXPECT_REPORT(thread, DEADLINE, PICV_CAUSE_OWN, 0);
}

TEST(thread_id_zero_is_the_caller)
{
	struct picv_priority report;

	CHECK_EQ(get_priority(0, &report), 0);
	CHECK_EQ(report.effective, DIRECTOR_PRIORITY);
}

LENDING_TEST(loan_names_the_highest_waiter)
{
	struct actor *helper = thread_at(LOW);
	uint32_t *word = word_helped_by(helper);
	struct actor *mid = waiter_on(word, MID), *top = waiter_on(word, TOP);

	EXPECT_REPORT(helper, TOP, PICV_CAUSE_LOAN, top->tid);
	wake(top);
	EXPECT_REPORT(helper, MID, PICV_CAUSE_LOAN, mid->tid);
	wake(mid);
	EXPECT_REPORT(helper, LOW, PICV_CAUSE_OWN, 0);
}

LENDING_TEST(each_link_of_a_chain_names_its_own_edge_and_neighbour)
{
	struct actor *last = thread_at(LOW), *owner = thread_at(LOW), *helper = thread_at(LOW);
	struct actor *waiter = waiter_on(word_helped_by(helper), HIGH);

	block_on_mutex(helper, mutex_held_by(owner));
	wait_on(owner, word_helped_by(last));
	EXPECT_REPORT(waiter, HIGH, PICV_CAUSE_OWN, 0);
	EXPECT_REPORT(helper, HIGH, PICV_CAUSE_LOAN, waiter->tid);
	EXPECT_REPORT(owner, HIGH, PICV_CAUSE_MUTEX, helper->tid);
	EXPECT_REPORT(last, HIGH, PICV_CAUSE_LOAN, owner->tid);
}

TEST(mutex_is_the_cause_for_a_thread_that_never_used_picv)
{
	struct actor *owner = thread_at(LOW), *locker = thread_at(HIGH);

	block_on_mutex(locker, mutex_held_by(owner));
	EXPECT_REPORT(owner, HIGH, PICV_CAUSE_MUTEX, locker->tid);
}

LENDING_TEST(cause_is_whichever_source_is_highest)
{
	struct actor *thread = thread_at(LOW), *locker = thread_at(TOP), *waiter;

	hold_ceiling(thread, page_of(thread), MID);
	EXPECT_REPORT(thread, MID, PICV_CAUSE_CEILING, 0);
	waiter = waiter_on(word_helped_by(thread), HIGH);
	EXPECT_REPORT(thread, HIGH, PICV_CAUSE_LOAN, waiter->tid);
	block_on_mutex(locker, mutex_held_by(thread));
	EXPECT_REPORT(thread, TOP, PICV_CAUSE_MUTEX, locker->tid);
	set_priority(thread->tid, TOP + 1);
	EXPECT_REPORT(thread, TOP + 1, PICV_CAUSE_OWN, 0);
}

LENDING_TEST(scope_is_reported_as_a_loan)
{
	struct actor *helper = thread_at(NORMAL), *caller = thread_at(HIGH);

	enter_scope_helped_by(caller, helper);
	EXPECT_REPORT(helper, HIGH, PICV_CAUSE_LOAN, caller->tid);
}
