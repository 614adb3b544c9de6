// SPDX-License-Identifier: GPL-2.0
/* PICV_GET_WAITS names whom a thread is waiting for, and the ceiling that it holds. */
#include "placed.h"

static struct picv_waits waits_of(const struct actor *actor)
{
	struct picv_waits waits;

	CHECK_EQ(get_waits(actor->tid, &waits), 0);
	return waits;
}

#define EXPECT_ONLY_EDGE(actor, target, expected_kind) do {	\
	struct picv_waits waits = waits_of(actor);		\
								\
	CHECK_EQ(waits.nr_edges, 1);				\
	CHECK_EQ(waits.edges[0].tid, (target)->tid);		\
	CHECK_EQ(waits.edges[0].kind, expected_kind);		\
} while (0)

LENDING_TEST(helpers_of_the_word_are_listed_while_the_wait_lasts)
{
	struct actor *helper = thread_at(LOW), *waiter;
	uint32_t *word = word_helped_by(helper);

	help(word + 1, thread_at(LOW));
	waiter = waiter_on(word, NORMAL);
	EXPECT_ONLY_EDGE(waiter, helper, PICV_EDGE_HELPER);
	help(word, thread_at(LOW));
	CHECK_EQ(waits_of(waiter).nr_edges, 2);
	wake(waiter);
	CHECK_EQ(waits_of(waiter).nr_edges, 0);
}

LENDING_TEST(scope_helper_is_listed)
{
	struct actor *helper = thread_at(LOW), *caller = thread_at(HIGH);

	enter_scope_helped_by(caller, helper);
	wait_on(caller, private_word());
	EXPECT_ONLY_EDGE(caller, helper, PICV_EDGE_SCOPE);
}

TEST(owner_of_a_mutex_is_listed)
{
	struct actor *owner = thread_at(LOW), *locker = thread_at(HIGH);

	block_on_mutex(locker, mutex_held_by(owner));
	EXPECT_ONLY_EDGE(locker, owner, PICV_EDGE_MUTEX);
}

TEST(holder_of_a_queued_lock_is_listed_once)
{
	for (int protocol = PICV_PROTOCOL_OMIP; protocol <= PICV_PROTOCOL_FMLP; protocol++) {
		struct actor *holder = thread_on(0, LOW), *waiter = thread_on(0, HIGH);
		uint32_t *lock = new_lock(protocol, cluster_per_cpu());

		CHECK_EQ(call(holder, job_take, lock, FOREVER), 0);
		block(waiter, job_take, lock, FOREVER);
		EXPECT_ONLY_EDGE(waiter, holder, PICV_EDGE_LOCK);
	}
}

LENDING_TEST(ceiling_is_reported_though_it_raises_nothing)
{
	struct actor *thread = thread_at(HIGH);

	CHECK_EQ(waits_of(thread).ceiling, 0);
	hold_ceiling(thread, page_of(thread), MID);
	CHECK_EQ(waits_of(thread).ceiling, MID);
}

LENDING_TEST(list_is_cut_off_when_it_is_full)
{
	struct actor *helper = thread_at(LOW), *waiter = thread_at(HIGH);
	uint32_t *words = private_word();

	for (int i = 0; i <= PICV_MAX_EDGES; i++)
		help(&words[i % 3], helper);
	block(waiter, job_wait_on_many, words, 3);
	CHECK_EQ(waits_of(waiter).nr_edges, PICV_MAX_EDGES);
}

static long job_get_waits(struct actor *self, void *waits, long tid)
{
	return get_waits(tid, waits);
}

TEST(another_users_threads_are_neither_described_nor_named)
{
	struct picv_waits *waits = map_shared(sizeof(*waits));
	uint32_t *mutex = shared_word();
	struct actor *caller = process_of(USER, LOW), *locker = process_of(USER, HIGH);
	struct actor *stranger = process_of(OTHER_USER, LOW);

	CHECK_EQ(call(stranger, job_lock, mutex, SHARED), 0);
	block(locker, job_lock, mutex, SHARED);
	CHECK_EQ(call(caller, job_get_waits, waits, stranger->tid), -EPERM);
	CHECK_EQ(call(caller, job_get_waits, waits, locker->tid), 0);
	CHECK_EQ(waits->nr_edges, 1);
	CHECK_EQ(waits->edges[0].tid, 0);
}
