// SPDX-License-Identifier: GPL-2.0
/* Rule 2: the loan covers the whole wait and no more, and no middle thread slips in. */
#include "scene.h"

LENDING_TEST(middle_thread_never_runs_from_wait_to_wake)
{
	play(directly(new_scene(wait_plainly, wake_the_waiter, 0)));
}

LENDING_TEST(middle_thread_never_runs_with_a_chain_of_helpers)
{
	play(through_a_helper(new_scene(wait_plainly, wake_the_waiter, 0)));
}

LENDING_TEST(middle_thread_never_runs_with_a_chain_to_a_mutex_owner)
{
	play(through_a_mutex(new_scene(wait_plainly, wake_the_waiter, 0)));
}

LENDING_TEST(middle_thread_never_runs_with_a_normal_helper)
{
	struct scene *scene = directly(new_scene(wait_plainly, wake_the_waiter, 0));

	set_priority(scene->workers[0]->tid, NORMAL);
	play(scene);
}

LENDING_TEST(middle_thread_never_runs_around_futex_waitv)
{
	play(directly(new_scene(wait_for_either_word, wake_the_waiter, 0)));
}

LENDING_TEST(middle_thread_never_runs_around_a_sleep_in_a_scope)
{
	play(in_a_scope(new_scene(wait_plainly, wake_the_waiter, 0)));
}

static long wake_by_wake_op(struct scene *scene)
{
	return futex_wake_op(scene->second_word, scene->word, PRIVATE);
}

LENDING_TEST(middle_thread_never_runs_around_futex_wake_op)
{
	play(directly(new_scene(wait_plainly, wake_by_wake_op, 0)));
}

static long wake_by_ioctl(struct scene *scene)
{
	return wake_one(scene->word, PRIVATE);
}

LENDING_TEST(middle_thread_never_runs_around_wake_one)
{
	play(directly(new_scene(wait_plainly, wake_by_ioctl, 0)));
}

static long requeue_the_waiter(struct scene *scene)
{
	return futex_requeue(scene->word, scene->second_word, PRIVATE, 1);
}

static long wake_the_second_word(struct scene *scene)
{
	return futex_wake(scene->second_word, PRIVATE, 1);
}

LENDING_TEST(middle_thread_never_runs_while_a_requeue_moves_the_loan)
{
	struct scene *scene = directly(new_scene(wait_plainly, requeue_the_waiter, 0));

	scene->acts[1] = wake_the_second_word;
	help(scene->second_word, scene->workers[1]);
	play(scene);
}

static long requeue_to_a_held_mutex(struct scene *scene)
{
	CHECK_EQ(futex_lock_pi(scene->second_word, PRIVATE, FOREVER), 0);
	CHECK_EQ(futex_requeue_pi(scene->word, scene->second_word, PRIVATE), 1);
	return futex_unlock_pi(scene->second_word, PRIVATE);
}

LENDING_TEST(middle_thread_never_runs_while_a_loan_becomes_mutex_inheritance)
{
	play(directly(new_scene(wait_to_be_requeued, requeue_to_a_held_mutex, 0)));
}

static long requeue_to_a_free_mutex(struct scene *scene)
{
	return futex_requeue_pi(scene->word, scene->second_word, PRIVATE);
}

LENDING_TEST(middle_thread_never_runs_while_a_requeue_hands_over_a_free_mutex)
{
	play(directly(new_scene(wait_to_be_requeued, requeue_to_a_free_mutex, 0)));
}

static long job_wake_both_words(struct actor *self, void *object, long value)
{
	struct scene *scene = object;

	return futex_wake_op(scene->second_word, scene->word, PRIVATE);
}

/*
 * The first to be woken lends nothing, and the second's wakeup ends the loan at the next task
 * switch. This thread brings one about at another point of the call in each round.
 */
LENDING_TEST(middle_thread_never_runs_between_two_waiters_of_one_wake)
{
	struct actor *helper = competitor_at(LOW), *middle = competitor_at(MID);
	struct actor *first = competitor_at(TOP), *second = competitor_at(HIGH);
	struct scene scene = { .word = word_helped_by(helper), .second_word = private_word() };

	for (long pause = 0; pause < 400 * US; pause += 4 * US) {
		wait_on(first, scene.second_word);
		wait_on(second, scene.word);
		start(middle, job_spin, NULL, 0);
		post(helper, job_wake_both_words, &scene, 0);
		sleep_ns(pause);
		CHECK(POLL(!is_busy(second), patience_ms()));
		CHECK(POLL(!is_busy(first), patience_ms()));
		stop_spinning(middle);
		CHECK_EQ(finish(helper), 2);
	}
	EXPECT_PRIORITY(helper, LOW);
}

static long job_wait_and_spin(struct actor *self, void *word, long value)
{
	job_wait(self, word, PRIVATE);
	return job_spin(self, NULL, 0);
}

/* The waker borrows nothing, and the first thread that it wakes takes its CPU for good. */
LENDING_TEST(waiter_that_lent_nothing_is_not_left_asleep_behind_its_waker)
{
	struct actor *helper = competitor_at(LOW), *middle = competitor_at(MID);
	struct actor *waiter = competitor_at(NORMAL);
	struct scene scene = { .word = word_helped_by(helper), .second_word = private_word() };

	block(middle, job_wait_and_spin, scene.second_word, 0);
	wait_on(waiter, scene.word);
	post(helper, job_wake_both_words, &scene, 0);
	CHECK(POLL(middle->spins, GENEROUS_MS));
	set_priority(waiter->tid, HIGH);
	CHECK(POLL(!is_busy(waiter), patience_ms()));
}

/* One call wakes both, and only the second has a helper. */
TEST(waiter_without_helpers_is_not_left_asleep_behind_a_lower_one_with_them)
{
	struct actor *waker = competitor_at(LOW), *middle = competitor_at(MID);
	struct actor *urgent = competitor_at(HIGH);
	struct scene scene = {
		.word = word_helped_by(competitor_at(LOW)),
		.second_word = private_word(),
	};

	wait_on(urgent, scene.second_word);
	block(middle, job_wait_and_spin, scene.word, 0);
	post(waker, job_wake_both_words, &scene, 0);
	CHECK(POLL(middle->spins, GENEROUS_MS));
	CHECK(!is_busy(urgent));
}

/* Returns the state of the waiter when this thread first ran after the kill. */
static long job_watch_for_death(struct actor *self, void *object, long value)
{
	struct scene *scene = object;

	while (keep_spinning(self) && scene->turn != 1)
		;
	return stat_of(scene->waiter).state;
}

static long job_kill_when_helping(struct actor *self, void *object, long value)
{
	struct scene *scene = object;

	while (keep_spinning(self) && priority_of(self) != HIGH)
		;
	scene->turn = 1;
	MUST(kill(scene->waiter->pid, SIGKILL));
	return job_spin(self, NULL, 0);
}

LENDING_TEST(killed_waiter_dies_before_the_middle_thread_runs)
{
	struct scene *scene = new_scene(NULL, NULL, 0);
	uint32_t *word = shared_word();

	scene->waiter = process_at(HIGH);
	set_cpu(scene->waiter->tid, 0);
	help(word, scene->workers[0]);
	start(scene->workers[0], job_kill_when_helping, scene, 0);
	start(scene->middle, job_watch_for_death, scene, 0);
	post(scene->waiter, job_wait, word, SHARED);
	CHECK(POLL(scene->turn == 1, patience_ms()));
	CHECK_EQ(finish(scene->middle), 'Z');
	EXPECT_PRIORITY(scene->workers[0], LOW);
}

static bool is_running(const struct actor *spinner, int ms)
{
	long before = spinner->spins;

	return POLL(spinner->spins != before, ms);
}

LENDING_TEST(helper_runs_only_during_the_loan_when_every_cpu_is_taken)
{
	struct actor *waiter = thread_at(HIGH), *helper = thread_at(LOW);
	uint32_t *word = word_helped_by(helper);

	start(helper, job_spin, NULL, 0);
	for (int cpu = 0; cpu < (layout == ONE_CPU ? 1 : cpu_count()); cpu++) {
		struct actor *middle = thread_at(MID);

		set_cpu(middle->tid, cpu);
		start(middle, job_spin, NULL, 0);
	}
	CHECK(!is_running(helper, 8));
	wait_on(waiter, word);
	CHECK(is_running(helper, patience_ms()));
	wake(waiter);
	EXPECT_PRIORITY(helper, LOW);
	/* Another CPU takes a moment to act on the change. */
	CHECK(POLL(!is_running(helper, 8), 100));
}

LENDING_TEST(loan_ends_with_a_requeue_to_a_word_without_helpers)
{
	struct actor *helper = thread_at(LOW);
	uint32_t *word = word_helped_by(helper);
	struct actor *waiter = waiter_on(word, HIGH);

	EXPECT_PRIORITY_NOW(helper, HIGH);
	CHECK_EQ(futex_requeue(word, private_word(), PRIVATE, 1), 1);
	EXPECT_PRIORITY_NOW(helper, LOW);
	await_blocked(waiter);
}

LENDING_TEST(loan_ends_with_a_signal)
{
	struct actor *helper = thread_at(LOW);
	struct actor *waiter = waiter_on(word_helped_by(helper), HIGH);

	EXPECT_PRIORITY_NOW(helper, HIGH);
	interrupt(waiter);
	CHECK_EQ(finish(waiter), -EINTR);
	EXPECT_PRIORITY_NOW(helper, LOW);
}

LENDING_TEST(loan_pauses_while_the_waiter_is_stopped)
{
	struct actor *helper = thread_at(LOW);
	uint32_t *word = shared_word();
	struct actor *waiter = process_at(HIGH);

	help(word, helper);
	block(waiter, job_wait, word, SHARED);
	EXPECT_PRIORITY_NOW(helper, HIGH);
	MUST(kill(waiter->pid, SIGSTOP));
	EXPECT_PRIORITY(helper, LOW);
	MUST(kill(waiter->pid, SIGCONT));
	EXPECT_PRIORITY(helper, HIGH);
}

LENDING_TEST(wait_that_does_not_sleep_leaves_no_loan)
{
	struct actor *helper = thread_at(LOW), *waiter = thread_at(HIGH);
	uint32_t *word = word_helped_by(helper);

	*word = 1;
	CHECK_EQ(call(waiter, job_wait, word, PRIVATE), -EAGAIN);
	EXPECT_PRIORITY_NOW(helper, LOW);
	*word = 0;
	CHECK_EQ(call(waiter, job_wait_briefly, word, 1), -ETIMEDOUT);
	EXPECT_PRIORITY_NOW(helper, LOW);
	wait_on(waiter, word);
	EXPECT_PRIORITY_NOW(helper, HIGH);
}
