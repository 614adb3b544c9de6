// SPDX-License-Identifier: GPL-2.0
/* Every way of waiting on a futex lends. */
#include <semaphore.h>
#include <sys/mman.h>
#include <sys/shm.h>

#include "harness.h"

static void help_object(const void *object, size_t bytes, const struct actor *helper)
{
	CHECK(add_helper_with(object, bytes, helper->tid, 0) > 0);
}

static long job_sem_wait(struct actor *self, void *semaphore, long value)
{
	return or_errno(sem_wait(semaphore));
}

static void semaphore_lends(bool shared)
{
	sem_t *semaphore = map_shared(sizeof(*semaphore));
	struct actor *helper = thread_at(LOW), *waiter = shared ? process_at(HIGH) : thread_at(HIGH);

	MUST(sem_init(semaphore, shared, 0));
	help_object(semaphore, sizeof(*semaphore), helper);
	block(waiter, job_sem_wait, semaphore, 0);
	EXPECT_PRIORITY_NOW(helper, HIGH);
	MUST(sem_post(semaphore));
	EXPECT_PRIORITY_NOW(helper, LOW);
	CHECK_EQ(finish(waiter), 0);
}

LENDING_TEST(sem_t_lends)
{
	semaphore_lends(false);
}

LENDING_TEST(process_shared_sem_t_lends)
{
	semaphore_lends(true);
}

static long job_cond_wait(struct actor *self, void *condition, long mutex_address)
{
	pthread_mutex_t *mutex = (pthread_mutex_t *)mutex_address;

	return pthread_mutex_lock(mutex) ?: pthread_cond_wait(condition, mutex) ?:
	       pthread_mutex_unlock(mutex);
}

/* glibc alternates between two words in the object, so this takes several rounds. */
static void condition_lends(pthread_cond_t *condition, int sharing)
{
	pthread_mutex_t *mutex = map_shared(sizeof(*mutex));
	struct actor *helper = thread_at(LOW), *waiter;
	pthread_mutexattr_t mutex_attributes;
	pthread_condattr_t attributes;

	pthread_mutexattr_init(&mutex_attributes);
	pthread_mutexattr_setpshared(&mutex_attributes, sharing);
	CHECK_EQ(pthread_mutex_init(mutex, &mutex_attributes), 0);
	pthread_condattr_init(&attributes);
	pthread_condattr_setpshared(&attributes, sharing);
	CHECK_EQ(pthread_cond_init(condition, &attributes), 0);
	waiter = sharing == PTHREAD_PROCESS_SHARED ? process_at(HIGH) : thread_at(HIGH);

	help_object(condition, sizeof(*condition), helper);
	for (int round = 0; round < 3; round++) {
		block(waiter, job_cond_wait, condition, (long)mutex);
		EXPECT_PRIORITY_NOW(helper, HIGH);
		CHECK_EQ(round ? pthread_cond_signal(condition) : pthread_cond_broadcast(condition), 0);
		CHECK_EQ(finish(waiter), 0);
		EXPECT_PRIORITY_NOW(helper, LOW);
	}
	CHECK_EQ(remove_helpers(condition, 0, 0), 0);
}

LENDING_TEST(pthread_cond_t_lends)
{
	condition_lends(map_private(sizeof(pthread_cond_t)), PTHREAD_PROCESS_PRIVATE);
}

LENDING_TEST(process_shared_pthread_cond_t_lends)
{
	condition_lends(map_shared(sizeof(pthread_cond_t)), PTHREAD_PROCESS_SHARED);
}

/* Two pages of separate shared mappings, so that their futex keys have nothing in common */
static char *boundary_between_mappings(void)
{
	char *boundary = (char *)map_shared(2 * PAGE_BYTES) + PAGE_BYTES;

	return MUST(mmap(boundary, PAGE_BYTES, PROT_READ | PROT_WRITE,
			 MAP_SHARED | MAP_ANONYMOUS | MAP_FIXED, -1, 0));
}

LENDING_TEST(pthread_cond_t_across_a_page_boundary_lends)
{
	char *boundary = (char *)map_private(2 * PAGE_BYTES) + PAGE_BYTES;

	condition_lends((void *)(boundary - _Alignof(pthread_cond_t)), PTHREAD_PROCESS_PRIVATE);
}

LENDING_TEST(process_shared_pthread_cond_t_across_a_page_boundary_lends)
{
	condition_lends((void *)(boundary_between_mappings() - _Alignof(pthread_cond_t)),
			PTHREAD_PROCESS_SHARED);
}

LENDING_TEST(range_across_two_mappings_covers_exactly_its_words_under_both_keys)
{
	uint32_t *boundary = (uint32_t *)boundary_between_mappings();
	struct actor *helper = thread_at(LOW), *waiter = thread_at(HIGH);

	help_object(boundary - 2, 4 * sizeof(*boundary), helper);
	for (int i = -3; i <= 2; i++) {
		for (int key = SHARED; key <= PRIVATE; key += PRIVATE) {
			block(waiter, job_wait, boundary + i, key);
			EXPECT_PRIORITY_NOW(helper, i >= -2 && i < 2 ? HIGH : LOW);
			CHECK_EQ(futex_wake(boundary + i, key, 1), 1);
			finish(waiter);
		}
	}
}

LENDING_TEST(shared_wait_on_private_memory_lends)
{
	struct actor *helper = thread_at(LOW);
	uint32_t *word = word_helped_by(helper);

	*word = 0;
	block(thread_at(HIGH), job_wait, word, SHARED);
	EXPECT_PRIORITY_NOW(helper, HIGH);
}

LENDING_TEST(word_in_the_programs_own_data_lends)
{
	static uint32_t word;
	struct actor *helper = thread_at(LOW);

	help(&word, helper);
	waiter_on(&word, HIGH);
	EXPECT_PRIORITY_NOW(helper, HIGH);
}

static long job_wait_for_bits(struct actor *self, void *word, long bits)
{
	return futex_wait_bitset(word, PRIVATE, FOREVER, bits);
}

LENDING_TEST(futex_wake_bitset_ends_only_the_loans_that_it_wakes)
{
	struct actor *helper = thread_at(LOW);
	uint32_t *word = word_helped_by(helper);

	block(thread_at(TOP), job_wait_for_bits, word, 1);
	block(thread_at(HIGH), job_wait_for_bits, word, 2);
	block(thread_at(MID), job_wait_for_bits, word, 4);
	CHECK_EQ(futex_wake_bitset(word, PRIVATE, 2), 1);
	EXPECT_PRIORITY_NOW(helper, TOP);
	CHECK_EQ(futex_wake_bitset(word, PRIVATE, 1), 1);
	EXPECT_PRIORITY_NOW(helper, MID);
}

LENDING_TEST(futex_wake_op_ends_the_loans_of_both_words)
{
	struct actor *first = thread_at(LOW), *second = thread_at(LOW);
	uint32_t *firsts = word_helped_by(first), *seconds = word_helped_by(second);

	waiter_on(firsts, HIGH);
	waiter_on(seconds, TOP);
	EXPECT_PRIORITY_NOW(first, HIGH);
	EXPECT_PRIORITY_NOW(second, TOP);
	CHECK_EQ(futex_wake_op(firsts, seconds, PRIVATE), 2);
	EXPECT_PRIORITY_NOW(first, LOW);
	EXPECT_PRIORITY_NOW(second, LOW);
}

LENDING_TEST(requeue_moves_each_loan_to_the_new_words_helpers)
{
	struct actor *old = thread_at(LOW), *new = thread_at(LOW);
	uint32_t *from = word_helped_by(old), *to = word_helped_by(new);

	waiter_on(from, TOP);
	waiter_on(from, MID);
	CHECK_EQ(futex_requeue(from, to, PRIVATE, 1), 1);
	EXPECT_PRIORITY_NOW(old, MID);
	EXPECT_PRIORITY_NOW(new, TOP);
	CHECK_EQ(futex_wake(to, PRIVATE, 1), 1);
	EXPECT_PRIORITY_NOW(new, LOW);
}

LENDING_TEST(requeue_from_a_word_without_helpers_starts_a_loan)
{
	struct actor *helper = thread_at(LOW);
	uint32_t *from = private_word();
	struct actor *waiter = waiter_on(from, HIGH);

	CHECK_EQ(futex_requeue(from, word_helped_by(helper), PRIVATE, 1), 1);
	EXPECT_PRIORITY_NOW(helper, HIGH);
	interrupt(waiter);
	CHECK_EQ(finish(waiter), -EINTR);
	EXPECT_PRIORITY_NOW(helper, LOW);
}

LENDING_TEST(requeue_to_the_same_word_keeps_the_loan)
{
	struct actor *helper = thread_at(LOW);
	uint32_t *word = word_helped_by(helper);
	struct actor *waiter = waiter_on(word, HIGH);

	CHECK_EQ(futex_requeue(word, word, PRIVATE, 1), 1);
	EXPECT_PRIORITY_NOW(helper, HIGH);
	wake(waiter);
	EXPECT_PRIORITY_NOW(helper, LOW);
}

static long job_wait_requeue_pi(struct actor *self, void *word, long mutex)
{
	return futex_wait_requeue_pi(word, (uint32_t *)mutex, PRIVATE, FOREVER);
}

LENDING_TEST(requeue_pi_moves_the_loan_to_the_mutex_owner)
{
	struct actor *helper = thread_at(LOW), *owner = thread_at(LOW), *waiter = thread_at(HIGH);
	uint32_t *word = word_helped_by(helper), *mutex = mutex_held_by(owner);

	block(waiter, job_wait_requeue_pi, word, (long)mutex);
	EXPECT_PRIORITY_NOW(helper, HIGH);
	EXPECT_PRIORITY_NOW(owner, LOW);
	CHECK_EQ(futex_requeue_pi(word, mutex, PRIVATE), 1);
	EXPECT_PRIORITY_NOW(helper, LOW);
	EXPECT_PRIORITY_NOW(owner, HIGH);
	CHECK_EQ(call(owner, job_unlock, mutex, PRIVATE), 0);
	CHECK_EQ(finish(waiter), 0);
}

LENDING_TEST(requeue_pi_carries_a_borrowed_priority_to_the_owners_helper)
{
	struct actor *last = thread_at(LOW), *owner = thread_at(LOW), *relay = thread_at(LOW);
	uint32_t *word = private_word(), *mutex = mutex_held_by(owner);
	struct actor *source = waiter_on(word_helped_by(relay), HIGH);

	wait_on(owner, word_helped_by(last));
	block(relay, job_wait_requeue_pi, word, (long)mutex);
	CHECK_EQ(futex_requeue_pi(word, mutex, PRIVATE), 1);
	EXPECT_PRIORITY(last, HIGH);
	wake(source);
	EXPECT_PRIORITY(last, LOW);
}

LENDING_TEST(futex_waitv_lends_to_the_helpers_of_all_its_words_until_one_wakes_it)
{
	struct actor *first = thread_at(LOW), *last = thread_at(LOW), *waiter = thread_at(HIGH);
	uint32_t *words = private_word();

	help(&words[0], first);
	help(&words[FUTEX_WAITV_MAX - 1], last);
	block(waiter, job_wait_on_many, words, FUTEX_WAITV_MAX);
	EXPECT_PRIORITY_NOW(first, HIGH);
	EXPECT_PRIORITY_NOW(last, HIGH);
	CHECK_EQ(futex_wake(&words[5], PRIVATE, 1), 1);
	CHECK_EQ(finish(waiter), 5);
	EXPECT_PRIORITY_NOW(first, LOW);
	EXPECT_PRIORITY_NOW(last, LOW);
}

LENDING_TEST(futex_waitv_follows_helpers_added_and_removed_mid_wait)
{
	struct actor *helper = thread_at(LOW);
	uint32_t *words = private_word();

	block(thread_at(HIGH), job_wait_on_many, words, 3);
	help(&words[1], helper);
	help(&words[2], helper);
	CHECK_EQ(remove_helpers(&words[1], 0, 0), 0);
	EXPECT_PRIORITY_NOW(helper, HIGH);
	CHECK_EQ(remove_helpers(&words[2], 0, 0), 0);
	EXPECT_PRIORITY_NOW(helper, LOW);
}

LENDING_TEST(futex_waitv_that_does_not_sleep_leaves_no_loan)
{
	struct actor *helper = thread_at(LOW), *waiter = thread_at(HIGH);
	uint32_t *words = word_helped_by(helper);

	words[2] = 1;
	CHECK_EQ(call(waiter, job_wait_on_many, words, 3), -EAGAIN);
	EXPECT_PRIORITY_NOW(helper, LOW);
	block(waiter, job_wait_on_many, words, 2);
	EXPECT_PRIORITY_NOW(helper, HIGH);
}

static void other_address_lends(uint32_t *ours, uint32_t *theirs)
{
	struct actor *helper = thread_at(LOW), *waiter = process_at(HIGH);

	CHECK(ours != theirs);
	help(ours, helper);
	block(waiter, job_wait, theirs, SHARED);
	EXPECT_PRIORITY_NOW(helper, HIGH);
	CHECK_EQ(futex_wake(ours, SHARED, 1), 1);
	EXPECT_PRIORITY_NOW(helper, LOW);
}

LENDING_TEST(file_mapped_at_another_address_and_offset_lends)
{
	int file = MUST(memfd_create("words", MFD_CLOEXEC));
	char *whole, *second_page;

	MUST(ftruncate(file, 2 * PAGE_BYTES));
	whole = MUST(mmap(NULL, 2 * PAGE_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0));
	second_page = MUST(mmap(NULL, PAGE_BYTES, PROT_READ, MAP_SHARED, file, PAGE_BYTES));
	other_address_lends((uint32_t *)(whole + PAGE_BYTES + 40), (uint32_t *)(second_page + 40));
}

LENDING_TEST(system_v_memory_attached_at_another_address_lends)
{
	int segment = MUST(shmget(IPC_PRIVATE, PAGE_BYTES, 0600));
	uint32_t *ours = MUST(shmat(segment, NULL, 0)), *theirs = MUST(shmat(segment, NULL, 0));

	MUST(shmctl(segment, IPC_RMID, NULL));
	other_address_lends(ours, theirs);
}

LENDING_TEST(another_processs_private_wait_on_a_shared_word_lends_nothing)
{
	uint32_t *word = shared_word();
	struct actor *helper = thread_at(LOW);

	help(word, helper);
	wait_on(process_at(TOP), word);
	block(process_at(HIGH), job_wait, word, SHARED);
	EXPECT_PRIORITY_NOW(helper, HIGH);
}
