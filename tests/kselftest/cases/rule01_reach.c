// SPDX-License-Identifier: GPL-2.0
/* Rule 1: a thread runs at the highest priority that reaches it, by any mix of edges. */
#include "harness.h"

LENDING_TEST(helper_runs_at_the_waiters_priority_during_the_wait_only)
{
	struct actor *helper = thread_at(LOW), *waiter = thread_at(HIGH);
	uint32_t *word = word_helped_by(helper);

	EXPECT_PRIORITY_NOW(helper, LOW);
	wait_on(waiter, word);
	EXPECT_PRIORITY_NOW(helper, HIGH);
	CHECK_EQ(stat_of(helper).base, LOW);
	wake(waiter);
	EXPECT_PRIORITY_NOW(helper, LOW);
}

LENDING_TEST(loan_never_lowers_a_helper)
{
	struct actor *above = thread_at(TOP), *below = thread_at(LOW);
	uint32_t *word = word_helped_by(above);
	struct actor *waiter;

	help(word, below);
	waiter = waiter_on(word, MID);
	EXPECT_PRIORITY_NOW(below, MID);
	EXPECT_PRIORITY_NOW(above, TOP);
	EXPECT_PRIORITY_NOW(waiter, MID);
}

LENDING_TEST(lowest_and_highest_priorities_are_lent)
{
	struct actor *helper = thread_at(NORMAL);
	uint32_t *word = word_helped_by(helper);

	waiter_on(word, 1);
	EXPECT_PRIORITY_NOW(helper, 1);
	waiter_on(word, 99);
	EXPECT_PRIORITY_NOW(helper, 99);
}

LENDING_TEST(helper_follows_the_highest_remaining_waiter)
{
	struct actor *helper = thread_at(LOW);
	uint32_t *word = word_helped_by(helper);
	struct actor *mid = waiter_on(word, MID), *top = waiter_on(word, TOP);
	struct actor *high = waiter_on(word, HIGH);

	EXPECT_PRIORITY_NOW(helper, TOP);
	wake(top);
	EXPECT_PRIORITY_NOW(helper, HIGH);
	wake(high);
	EXPECT_PRIORITY_NOW(helper, MID);
	wake(mid);
	EXPECT_PRIORITY_NOW(helper, LOW);
}

LENDING_TEST(helper_of_two_words_takes_the_higher)
{
	struct actor *helper = thread_at(LOW);
	struct actor *high = waiter_on(word_helped_by(helper), HIGH);

	waiter_on(word_helped_by(helper), MID);
	EXPECT_PRIORITY_NOW(helper, HIGH);
	wake(high);
	EXPECT_PRIORITY_NOW(helper, MID);
}

LENDING_TEST(every_helper_of_a_word_inherits)
{
	struct actor *helpers[8], *waiter;
	uint32_t *word = private_word();

	for (size_t i = 0; i < ARRAY_SIZE(helpers); i++)
		help(word, helpers[i] = thread_at(LOW + i));
	waiter = waiter_on(word, HIGH);
	for (size_t i = 0; i < ARRAY_SIZE(helpers); i++)
		EXPECT_PRIORITY(helpers[i], HIGH);
	wake(waiter);
	for (size_t i = 0; i < ARRAY_SIZE(helpers); i++)
		EXPECT_PRIORITY(helpers[i], LOW + i);
}

LENDING_TEST(loan_passes_through_a_helper_that_was_waiting)
{
	struct actor *last = thread_at(LOW);
	struct actor *relay = waiter_on(word_helped_by(last), MID);
	struct actor *waiter = waiter_on(word_helped_by(relay), HIGH);

	EXPECT_PRIORITY_NOW(last, HIGH);
	wake(waiter);
	EXPECT_PRIORITY_NOW(relay, MID);
	EXPECT_PRIORITY_NOW(last, MID);
}

LENDING_TEST(helper_that_starts_to_wait_passes_its_loan_on)
{
	struct actor *last = thread_at(LOW), *relay = thread_at(LOW);

	waiter_on(word_helped_by(relay), HIGH);
	wait_on(relay, word_helped_by(last));
	EXPECT_PRIORITY_NOW(last, HIGH);
	wake(relay);
	EXPECT_PRIORITY_NOW(last, LOW);
	EXPECT_PRIORITY_NOW(relay, HIGH);
}

/* Figure 7 of Cucinotta, Abeni, Lelli and Lipari's paper has this shape. */
LENDING_TEST(loan_passes_from_a_helper_to_a_mutex_owner)
{
	struct actor *owner = thread_at(LOW), *helper = thread_at(MID), *waiter;
	uint32_t *mutex = mutex_held_by(owner);

	block_on_mutex(helper, mutex);
	waiter = waiter_on(word_helped_by(helper), HIGH);
	EXPECT_PRIORITY_NOW(owner, HIGH);
	wake(waiter);
	EXPECT_PRIORITY_NOW(owner, MID);
	EXPECT_PRIORITY_NOW(helper, MID);
}

LENDING_TEST(helper_that_blocks_on_a_mutex_passes_its_loan_on)
{
	struct actor *owner = thread_at(LOW), *helper = thread_at(LOW);
	uint32_t *mutex = mutex_held_by(owner);

	waiter_on(word_helped_by(helper), HIGH);
	block_on_mutex(helper, mutex);
	EXPECT_PRIORITY_NOW(owner, HIGH);
	CHECK_EQ(call(owner, job_unlock, mutex, PRIVATE), 0);
	CHECK_EQ(finish(helper), 0);
	EXPECT_PRIORITY_NOW(owner, LOW);
	EXPECT_PRIORITY_NOW(helper, HIGH);
}

LENDING_TEST(mutex_waiter_reaches_the_owners_helper)
{
	struct actor *helper = thread_at(LOW), *owner = thread_at(MID), *locker = thread_at(HIGH);
	uint32_t *mutex = mutex_held_by(owner);

	wait_on(owner, word_helped_by(helper));
	block_on_mutex(locker, mutex);
	EXPECT_PRIORITY(helper, HIGH);
	end_actor(locker);
	EXPECT_PRIORITY(helper, MID);
}

LENDING_TEST(loan_crosses_alternating_edges)
{
	struct actor *chain[7], *waiter;

	chain[0] = thread_at(LOW);
	for (size_t i = 1; i < ARRAY_SIZE(chain); i++)
		chain[i] = thread_at(LOW);
	for (size_t i = ARRAY_SIZE(chain) - 1; i > 0; i--)
		if (i % 2)
			wait_on(chain[i], word_helped_by(chain[i - 1]));
		else
			block_on_mutex(chain[i], mutex_held_by(chain[i - 1]));
	waiter = waiter_on(word_helped_by(chain[ARRAY_SIZE(chain) - 1]), HIGH);
	for (size_t i = 0; i < ARRAY_SIZE(chain); i++)
		EXPECT_PRIORITY(chain[i], HIGH);
	wake(waiter);
	for (size_t i = 0; i < ARRAY_SIZE(chain); i++)
		EXPECT_PRIORITY(chain[i], LOW);
}

LENDING_TEST(loan_stays_while_either_branch_of_a_diamond_does)
{
	struct actor *last = thread_at(LOW), *left = thread_at(LOW), *right = thread_at(LOW);
	uint32_t *mutex = mutex_held_by(last), *word = word_helped_by(left);

	help(word, right);
	wait_on(left, word_helped_by(last));
	block_on_mutex(right, mutex);
	waiter_on(word, HIGH);
	EXPECT_PRIORITY(last, HIGH);
	wake(left);
	EXPECT_PRIORITY(last, HIGH);
	CHECK_EQ(call(last, job_unlock, mutex, PRIVATE), 0);
	EXPECT_PRIORITY(last, LOW);
}

LENDING_TEST(loan_outlasts_an_unlock)
{
	struct actor *helper = thread_at(LOW), *locker = thread_at(TOP);
	uint32_t *mutex = mutex_held_by(helper);

	waiter_on(word_helped_by(helper), MID);
	block_on_mutex(locker, mutex);
	EXPECT_PRIORITY_NOW(helper, TOP);
	CHECK_EQ(call(helper, job_unlock, mutex, PRIVATE), 0);
	EXPECT_PRIORITY(helper, MID);
}

LENDING_TEST(mutex_inheritance_outlasts_a_loan)
{
	struct actor *helper = thread_at(LOW), *waiter;

	block_on_mutex(thread_at(MID), mutex_held_by(helper));
	waiter = waiter_on(word_helped_by(helper), TOP);
	EXPECT_PRIORITY_NOW(helper, TOP);
	wake(waiter);
	EXPECT_PRIORITY_NOW(helper, MID);
}

LENDING_TEST(loan_moves_a_helper_up_a_mutex_queue)
{
	struct actor *owner = thread_at(LOW), *rival = thread_at(MID), *helper = thread_at(LOW);
	uint32_t *mutex = mutex_held_by(owner);

	block_on_mutex(rival, mutex);
	block_on_mutex(helper, mutex);
	waiter_on(word_helped_by(helper), HIGH);
	CHECK_EQ(call(owner, job_unlock, mutex, PRIVATE), 0);
	CHECK_EQ(*mutex & FUTEX_TID_MASK, helper->tid);
}

LENDING_TEST(loan_reaches_every_node_of_a_wide_tree)
{
	enum { FAN_OUT = 3, NODES = 1 + 3 + 9 + 27 };
	struct actor *nodes[NODES], *waiter;

	for (int i = 0; i < NODES; i++)
		nodes[i] = thread_at(LOW);
	for (int i = 0; i * FAN_OUT + FAN_OUT < NODES; i++) {
		uint32_t *word = private_word();

		for (int child = 1; child <= FAN_OUT; child++)
			help(word, nodes[i * FAN_OUT + child]);
		wait_on(nodes[i], word);
	}
	waiter = waiter_on(word_helped_by(nodes[0]), HIGH);
	for (int i = 0; i < NODES; i++)
		EXPECT_PRIORITY(nodes[i], HIGH);
	wake(waiter);
	for (int i = 0; i < NODES; i++)
		EXPECT_PRIORITY(nodes[i], LOW);
}
