// SPDX-License-Identifier: GPL-2.0
/* Rule 4: cycles are normal, and no priority outlives its source by going round one. */
#include "harness.h"

#define MAX_RING 8

struct ring {
	int size;
	struct actor *members[MAX_RING];
};

/* Member i waits for member i + 1: on a mutex where @edges has 'm', and on a word for 'h'. */
static struct ring ring_of(const char *edges, int priority)
{
	struct ring ring = { .size = strlen(edges) };
	uint32_t *words[MAX_RING];

	for (int i = 0; i < ring.size; i++)
		ring.members[i] = thread_at(priority);
	for (int i = 0; i < ring.size; i++) {
		struct actor *next = ring.members[(i + 1) % ring.size];

		words[i] = edges[i] == 'm' ? mutex_held_by(next) : word_helped_by(next);
	}
	for (int i = 0; i < ring.size; i++)
		block(ring.members[i], edges[i] == 'm' ? job_lock : job_wait, words[i], PRIVATE);
	return ring;
}

#define EXPECT_RING(ring, priority)				\
	for (int i = 0; i < (ring).size; i++)			\
		EXPECT_PRIORITY((ring).members[i], priority)

static void loan_enters_and_leaves_at_each_member(const char *edges, int own)
{
	struct ring ring = ring_of(edges, own);
	struct actor *source = thread_at(HIGH);

	for (int entry = 0; entry < ring.size; entry++) {
		wait_on(source, word_helped_by(ring.members[entry]));
		EXPECT_RING(ring, HIGH);
		wake(source);
		EXPECT_RING(ring, own);
	}
}

LENDING_TEST(loan_does_not_linger_in_a_thread_that_helps_itself)
{
	loan_enters_and_leaves_at_each_member("h", LOW);
}

LENDING_TEST(loan_does_not_linger_between_two_helpers)
{
	loan_enters_and_leaves_at_each_member("hh", LOW);
}

LENDING_TEST(loan_does_not_linger_between_normal_helpers)
{
	loan_enters_and_leaves_at_each_member("hhh", NORMAL);
}

LENDING_TEST(loan_does_not_linger_in_a_cycle_with_a_mutex)
{
	loan_enters_and_leaves_at_each_member("hm", LOW);
}

LENDING_TEST(loan_does_not_linger_in_a_cycle_of_mostly_mutexes)
{
	loan_enters_and_leaves_at_each_member("mmmh", LOW);
}

LENDING_TEST(loan_does_not_linger_in_a_long_mixed_cycle)
{
	loan_enters_and_leaves_at_each_member("hmhhmmh", LOW);
}

static void member_is_raised_and_lowered(const char *edges)
{
	struct ring ring = ring_of(edges, LOW);

	for (int member = 0; member < ring.size; member++) {
		set_priority(ring.members[member]->tid, HIGH);
		EXPECT_RING(ring, HIGH);
		set_priority(ring.members[member]->tid, MID);
		EXPECT_RING(ring, MID);
		set_priority(ring.members[member]->tid, LOW);
		EXPECT_RING(ring, LOW);
	}
}

LENDING_TEST(lowered_member_does_not_get_its_old_priority_back)
{
	member_is_raised_and_lowered("hhh");
}

LENDING_TEST(lowered_member_does_not_get_its_old_priority_back_through_a_mutex)
{
	member_is_raised_and_lowered("hmm");
}

LENDING_TEST(mutex_waiters_priority_does_not_linger_in_a_cycle)
{
	struct actor *owner = thread_at(LOW), *partner = thread_at(LOW), *locker = thread_at(HIGH);
	uint32_t *mutex = mutex_held_by(owner);

	wait_on(owner, word_helped_by(partner));
	block_on_mutex(partner, mutex);
	block_on_mutex(locker, mutex);
	EXPECT_PRIORITY(partner, HIGH);
	/* The partner now ties with the locker in the same queue. */
	end_actor(locker);
	EXPECT_PRIORITY(partner, LOW);
	EXPECT_PRIORITY(owner, LOW);
}

static void equal_sources_leave_in_turn(const char *edges)
{
	struct ring ring = ring_of(edges, LOW);
	struct actor *sources[] = { thread_at(HIGH), thread_at(HIGH) };

	for (int first = 0; first < 2; first++) {
		for (int i = 0; i < 2; i++)
			wait_on(sources[i], word_helped_by(ring.members[i]));
		wake(sources[first]);
		EXPECT_RING(ring, HIGH);
		wake(sources[!first]);
		EXPECT_RING(ring, LOW);
	}
}

LENDING_TEST(cycle_keeps_a_priority_until_both_equal_sources_leave)
{
	equal_sources_leave_in_turn("hhh");
}

LENDING_TEST(cycle_with_mutexes_keeps_a_priority_until_both_equal_sources_leave)
{
	equal_sources_leave_in_turn("mhm");
}

LENDING_TEST(cycle_of_equals_falls_only_with_its_last_member)
{
	struct ring ring = ring_of("hmh", HIGH);

	for (int member = 0; member < ring.size; member++) {
		EXPECT_RING(ring, HIGH);
		set_priority(ring.members[member]->tid, LOW);
	}
	EXPECT_RING(ring, LOW);
}

LENDING_TEST(cycle_falls_to_its_next_highest_source)
{
	struct ring ring = ring_of("hmh", LOW);
	struct actor *top = waiter_on(word_helped_by(ring.members[0]), TOP);

	waiter_on(word_helped_by(ring.members[2]), MID);
	EXPECT_RING(ring, TOP);
	wake(top);
	EXPECT_RING(ring, MID);
}

LENDING_TEST(waking_one_member_opens_the_cycle)
{
	struct ring ring = ring_of("hhh", LOW);

	set_priority(ring.members[0]->tid, HIGH);
	EXPECT_RING(ring, HIGH);
	wake(ring.members[1]);
	EXPECT_PRIORITY(ring.members[1], HIGH);
	EXPECT_PRIORITY(ring.members[2], LOW);
}

LENDING_TEST(loan_does_not_linger_where_everyone_helps_everyone)
{
	struct ring clique = { .size = MAX_RING };
	uint32_t *word = private_word();
	struct actor *source;

	for (int i = 0; i < clique.size; i++)
		help(word, clique.members[i] = waiter_on(word, LOW));
	source = waiter_on(word, HIGH);
	EXPECT_RING(clique, HIGH);
	wake(source);
	EXPECT_RING(clique, LOW);
}

LENDING_TEST(deadline_does_not_linger_in_a_cycle)
{
	struct ring ring = ring_of("hmh", LOW);
	struct actor *source = thread_at(LOW);

	make_deadline(source, 1 * SECONDS, 4 * SECONDS);
	wait_on(source, word_helped_by(ring.members[0]));
	EXPECT_RING(ring, DEADLINE);
	wake(source);
	EXPECT_RING(ring, LOW);
}

#define HANDOVERS 300

/* Each side waits until its own word is set, and then sets the other's. */
static long job_take_turns(struct actor *self, void *object, long side)
{
	uint32_t *words = object;

	for (int i = 0; i < HANDOVERS; i++) {
		while (!__atomic_exchange_n(&words[side], 0, __ATOMIC_SEQ_CST))
			futex_wait(&words[side], PRIVATE, FOREVER);
		__atomic_store_n(&words[!side], 1, __ATOMIC_SEQ_CST);
		futex_wake(&words[!side], PRIVATE, 1);
	}
	return 0;
}

LENDING_TEST(producer_and_consumer_that_help_each_other_keep_going)
{
	struct actor *producer = thread_at(LOW), *consumer = thread_at(HIGH);
	uint32_t *words = private_word();

	help(&words[0], consumer);
	help(&words[1], producer);
	block(consumer, job_take_turns, words, 1);
	EXPECT_PRIORITY_NOW(producer, HIGH);
	words[0] = 1;
	call(producer, job_take_turns, words, 0);
	finish(consumer);
	EXPECT_PRIORITY(producer, LOW);
}
