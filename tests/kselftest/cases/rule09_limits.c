// SPDX-License-Identifier: GPL-2.0
/* Rule 9: everything is bounded, and passing a bound is an error that changes nothing. */
#include "harness.h"

static void fill_with_helpers(uint32_t *word, const struct actor *helper)
{
	for (uint32_t i = device_info().max_helpers; i > 0; i--)
		help(word, helper);
}

LENDING_TEST(word_takes_max_helpers_and_all_inherit)
{
	int count = device_info().max_helpers;
	struct actor *helpers[count], *waiter;
	uint32_t *word = private_word();

	for (int i = 0; i < count; i++)
		help(word, helpers[i] = thread_at(LOW));
	waiter = waiter_on(word, HIGH);
	for (int i = 0; i < count; i++)
		EXPECT_PRIORITY(helpers[i], HIGH);
	wake(waiter);
	for (int i = 0; i < count; i++)
		EXPECT_PRIORITY(helpers[i], LOW);
}

TEST(one_helper_too_many_is_enospc_until_there_is_room)
{
	struct actor *usual = thread_at(LOW), *extra = thread_at(LOW);
	uint32_t *word = private_word();

	fill_with_helpers(word, usual);
	waiter_on(word, HIGH);
	CHECK_EQ(add_helper(word, extra->tid), -ENOSPC);
	EXPECT_PRIORITY_NOW(extra, LOW);
	EXPECT_PRIORITY_NOW(usual, HIGH);
	CHECK_EQ(objects_added(), device_info().max_helpers);
	end_actor(usual);
	help(word, extra);
	EXPECT_PRIORITY_NOW(extra, HIGH);
}

TEST(range_with_one_full_word_is_enospc_and_covers_none)
{
	struct actor *usual = thread_at(LOW), *extra = thread_at(LOW);
	uint32_t *words = private_word();

	fill_with_helpers(&words[2], usual);
	waiter_on(&words[0], HIGH);
	waiter_on(&words[3], HIGH);
	CHECK_EQ(add_helper_with(words, 4 * sizeof(*words), extra->tid, 0), -ENOSPC);
	waiter_on(&words[1], HIGH);
	EXPECT_PRIORITY_NOW(extra, LOW);
	CHECK_EQ(objects_added(), device_info().max_helpers);
	help(&words[1], extra);
	EXPECT_PRIORITY_NOW(extra, HIGH);
}

TEST(range_above_max_range_is_erange)
{
	uint32_t max_range = device_info().max_range;
	uint32_t *words = map_private(2 * max_range);
	struct actor *helper = thread_at(LOW);

	waiter_on(&words[max_range / sizeof(*words) - 1], HIGH);
	CHECK_EQ(add_helper_with(words, max_range + sizeof(*words), helper->tid, 0), -ERANGE);
	CHECK_EQ(add_helper_with(words, UINT32_MAX - 3, helper->tid, 0), -ERANGE);
	EXPECT_PRIORITY_NOW(helper, LOW);
	CHECK_EQ(objects_added(), 0);
	CHECK(add_helper_with(words, max_range, helper->tid, 0) > 0);
	EXPECT_PRIORITY_NOW(helper, HIGH);
}

TEST(one_scope_helper_too_many_is_emlink)
{
	struct actor *helper = thread_at(LOW);
	long max_helpers = device_info().max_helpers, id = 0;

	for (int i = 0; i < max_helpers; i++)
		CHECK((id = add_scope_helper(helper->tid)) > 0);
	CHECK_EQ(add_scope_helper(helper->tid), -EMLINK);
	CHECK_EQ(objects_added(), max_helpers);
	CHECK(call(thread_at(LOW), job_add_scope_helper, NULL, helper->tid) > 0);
	CHECK_EQ(remove_helpers(NULL, id, 0), 0);
	CHECK(add_scope_helper(helper->tid) > 0);
}

/* Returns how many objects it could add. */
static long job_use_up_the_quota(struct actor *self, void *object, long some)
{
	uint32_t *words = object;
	long added = 0;

	while (added < some && add_helper(&words[added], gettid()) > 0)
		added++;
	return added;
}

TEST(one_object_too_many_is_edquot_for_that_user_only)
{
	enum { BATCH = 512 };
	long quota = device_info().max_objects, added = 0;
	uint32_t *words = map_private((quota + BATCH) * sizeof(*words));
	struct picv_page *page = map_private(sizeof(*page));
	struct actor *filler = process_of(USER, NORMAL), *sibling = process_of(USER, NORMAL);

	for (long more = BATCH; more == BATCH && added <= quota; added += more) {
		more = call(filler, job_use_up_the_quota, &words[added], BATCH);
		heartbeat();
	}
	CHECK_EQ(added, quota);
	CHECK_EQ(call(sibling, job_add_helper, words, sibling->tid), -EDQUOT);
	CHECK_EQ(call(sibling, job_add_scope_helper, NULL, filler->tid), -EDQUOT);
	CHECK_EQ(call(sibling, job_bind_page, page, 0), -EDQUOT);
	CHECK_EQ(call(sibling, job_count_objects, NULL, 0), quota);
	CHECK(add_helper(words, gettid()) > 0);

	MUST(kill(filler->pid, SIGKILL));
	CHECK(POLL(call(sibling, job_count_objects, NULL, 0) == 0, 6 * GENEROUS_MS));
	CHECK_EQ(call(sibling, job_bind_page, page, 0), 0);
}

/* Every @mutex_period-th edge is a mutex, counting back from the last that the loan crosses. */
static void loan_stops_after(int reach, int mutex_period)
{
	int edges = reach + 3;
	struct actor *chain[edges + 1];

	chain[1] = thread_at(NORMAL);
	for (int i = 1; i < edges; i++) {
		chain[i + 1] = thread_at(NORMAL);
		if (mutex_period && (i + 1 - reach) % mutex_period == 0)
			block_on_mutex(chain[i], mutex_held_by(chain[i + 1]));
		else
			wait_on(chain[i], word_helped_by(chain[i + 1]));
	}
	chain[0] = waiter_on(word_helped_by(chain[1]), HIGH);
	EXPECT_PRIORITY(chain[reach], HIGH);
	for (int i = 1; i <= edges; i++)
		if (priority_of(chain[i]) != (i <= reach ? HIGH : NORMAL))
			FAIL("the thread %d edges away has priority %d", i, priority_of(chain[i]));

	/* A source nearer the end reaches what the first one cannot. */
	set_priority(chain[edges - 2]->tid, MID);
	EXPECT_PRIORITY(chain[edges], MID);
	wake(chain[0]);
	EXPECT_PRIORITY(chain[reach], NORMAL);
}

LENDING_TEST(loan_stops_after_max_chain_helper_edges)
{
	loan_stops_after(device_info().max_chain, 0);
}

LENDING_TEST(loan_stops_after_max_chain_mixed_edges)
{
	loan_stops_after(device_info().max_chain, 3);
}

/* A mutex owner inherits its waiter's whole priority, as it does without picv. */
LENDING_TEST(mutex_at_the_end_of_a_full_chain_still_raises_its_owner)
{
	loan_stops_after(device_info().max_chain + 1, 3);
}

TEST(helper_at_the_end_of_a_full_chain_is_eloop)
{
	int max_chain = device_info().max_chain;
	struct actor *chain[max_chain + 1], *extra = thread_at(NORMAL);
	uint32_t *word = private_word();

	chain[0] = thread_at(HIGH);
	for (int i = 0; i < max_chain; i++)
		wait_on(chain[i], word_helped_by(chain[i + 1] = thread_at(NORMAL)));
	wait_on(chain[max_chain], word);
	EXPECT_PRIORITY(chain[max_chain], HIGH);
	CHECK_EQ(add_helper(word, extra->tid), -ELOOP);
	EXPECT_PRIORITY_NOW(extra, NORMAL);
	CHECK_EQ(objects_added(), max_chain);

	wake(chain[0]);
	EXPECT_PRIORITY(chain[max_chain], NORMAL);
	help(word, extra);
}

LENDING_TEST(word_takes_many_waiters)
{
	enum { WAITERS = 100 };
	struct actor *helper = thread_at(NORMAL);
	uint32_t *word = word_helped_by(helper);

	for (int i = 0; i < WAITERS; i++)
		waiter_on(word, 1 + i % TOP);
	EXPECT_PRIORITY(helper, TOP);
	CHECK_EQ(futex_wake(word, PRIVATE, INT_MAX), WAITERS);
	EXPECT_PRIORITY(helper, NORMAL);
}
