// SPDX-License-Identifier: GPL-2.0
/*
 * Rule 3: a waiter that times out or is signalled runs at once, though its
 * helper spins on the same CPU at the same priority. The helpers here never
 * stop, so a waiter that queued behind one would never return.
 */
#include "scene.h"

static struct scene *timing_out(scene_step *wait)
{
	return new_scene(wait, carry_on, -ETIMEDOUT);
}

static struct scene *signalled(scene_step *wait)
{
	return new_scene(wait, signal_the_waiter, -EINTR);
}

LENDING_TEST(timed_out_waiter_preempts_its_helper)
{
	play(directly(timing_out(wait_plainly)));
}

LENDING_TEST(timed_out_waiter_preempts_its_helpers_helper)
{
	play(through_a_helper(timing_out(wait_plainly)));
}

LENDING_TEST(timed_out_waiter_preempts_a_mutex_owner_down_the_chain)
{
	play(through_a_mutex(timing_out(wait_plainly)));
}

LENDING_TEST(timed_out_waiter_preempts_a_normal_helper)
{
	struct scene *scene = directly(timing_out(wait_plainly));

	set_priority(scene->workers[0]->tid, NORMAL);
	play(scene);
}

LENDING_TEST(timed_out_futex_waitv_preempts_its_helper)
{
	play(directly(timing_out(wait_for_either_word)));
}

LENDING_TEST(timed_out_requeue_pi_wait_preempts_its_helper)
{
	play(directly(timing_out(wait_to_be_requeued)));
}

static long sleep_briefly(struct scene *scene)
{
	sleep_ns(timeout_of(scene));
	return -ETIMEDOUT;
}

LENDING_TEST(end_of_a_sleep_in_a_scope_preempts_the_helper)
{
	play(in_a_scope(timing_out(sleep_briefly)));
}

LENDING_TEST(timed_out_waiter_with_a_borrowed_priority_preempts_its_helper)
{
	struct scene *scene = directly(timing_out(wait_plainly));

	set_priority(scene->waiter->tid, LOW);
	waiter_on(word_helped_by(scene->waiter), HIGH);
	EXPECT_PRIORITY(scene->waiter, HIGH);
	play(scene);
}

/* PREEMPT_RT leaves a normal thread's timer to ksoftirqd, which the helper would starve. */
LENDING_TEST(timeout_of_a_normal_waiter_with_a_borrowed_priority_needs_no_normal_thread)
{
	struct scene *scene = directly(timing_out(wait_plainly));

	set_priority(scene->waiter->tid, NORMAL);
	waiter_on(word_helped_by(scene->waiter), HIGH);
	EXPECT_PRIORITY(scene->waiter, HIGH);
	scene->normal = competitor_at(NORMAL);
	start(scene->normal, job_spin, NULL, 0);
	play(scene);
}

LENDING_TEST(timed_out_deadline_waiter_preempts_its_helper)
{
	struct scene *scene = directly(timing_out(wait_plainly));

	/* The waiter cannot be pinned, so a middle thread might run beside it. */
	make_deadline(scene->waiter, 200 * MS, 1 * SECONDS);
	scene->middle = NULL;
	scene->lent = DEADLINE;
	play(scene);
}

LENDING_TEST(signalled_waiter_preempts_its_helper)
{
	play(directly(signalled(wait_plainly)));
}

LENDING_TEST(signalled_waiter_preempts_its_helpers_helper)
{
	play(through_a_helper(signalled(wait_plainly)));
}

LENDING_TEST(signalled_waiter_preempts_a_mutex_owner_down_the_chain)
{
	play(through_a_mutex(signalled(wait_plainly)));
}

LENDING_TEST(signalled_waiter_in_a_scope_preempts_its_helper)
{
	play(in_a_scope(signalled(wait_plainly)));
}

LENDING_TEST(waiter_signalled_from_outside_preempts_every_helper)
{
	struct actor *helpers[4], *waiter = competitor_at(HIGH);
	uint32_t *word = private_word();

	for (size_t i = 0; i < ARRAY_SIZE(helpers); i++) {
		help(word, helpers[i] = competitor_at(LOW + i));
		start(helpers[i], job_spin, NULL, 0);
	}
	wait_on(waiter, word);
	for (size_t i = 0; i < ARRAY_SIZE(helpers); i++)
		EXPECT_PRIORITY(helpers[i], HIGH);
	interrupt(waiter);
	CHECK_EQ(finish(waiter), -EINTR);
}

LENDING_TEST(killed_waiter_dies_though_a_mutex_owner_down_the_chain_spins)
{
	struct actor *owner = competitor_at(LOW), *relay = thread_at(LOW), *waiter;
	uint32_t *word = shared_word();

	waiter = process_at(HIGH);
	set_cpu(waiter->tid, 0);
	block_on_mutex(relay, mutex_held_by(owner));
	help(word, relay);
	start(owner, job_spin, NULL, 0);
	block(waiter, job_wait, word, SHARED);
	EXPECT_PRIORITY(owner, HIGH);
	end_actor(waiter);
	EXPECT_PRIORITY(owner, LOW);
}

LENDING_TEST(signalled_waiter_preempts_a_helper_that_a_cycle_leads_to)
{
	struct actor *spinner = competitor_at(LOW), *partner = thread_at(LOW);
	struct actor *waiter = competitor_at(HIGH);
	uint32_t *word = word_helped_by(waiter);

	help(word, spinner);
	wait_on(partner, word);
	start(spinner, job_spin, NULL, 0);
	wait_on(waiter, word_helped_by(partner));
	EXPECT_PRIORITY(spinner, HIGH);
	interrupt(waiter);
	CHECK_EQ(finish(waiter), -EINTR);
	EXPECT_PRIORITY(spinner, LOW);
}

#define BRIEF_WAIT (10 * MS)

struct eclipse {
	struct actor *urgent;
	uint32_t *word;
	atomic_bool over;
};

static long job_outlast_the_wait(struct actor *self, void *object, long value)
{
	struct eclipse *eclipse = object;

	spin_ns(2 * BRIEF_WAIT);
	eclipse->over = true;
	return 0;
}

static long job_call_the_urgent_thread(struct actor *self, void *object, long value)
{
	struct eclipse *eclipse = object;

	while (keep_spinning(self) && priority_of(self) != HIGH)
		;
	post(eclipse->urgent, job_outlast_the_wait, eclipse, 0);
	return job_spin(self, NULL, 0);
}

static long job_wait_until_eclipsed(struct actor *self, void *object, long limit)
{
	struct eclipse *eclipse = object;

	for (long waited = 0; waited <= limit && !eclipse->over; waited += BRIEF_WAIT)
		futex_wait(eclipse->word, PRIVATE, BRIEF_WAIT);
	return eclipse->over;
}

/* The kernel puts off ending the loan while a thread runs that it cannot affect. */
LENDING_TEST(waiter_that_times_out_under_a_more_urgent_thread_runs_before_its_helper)
{
	struct actor *helper = competitor_at(LOW), *waiter = competitor_at(HIGH);
	struct eclipse eclipse = { .urgent = competitor_at(TOP), .word = word_helped_by(helper) };

	start(helper, job_call_the_urgent_thread, &eclipse, 0);
	CHECK_EQ(call(waiter, job_wait_until_eclipsed, &eclipse, patience_ms() * MS), true);
	EXPECT_PRIORITY(helper, LOW);
}
