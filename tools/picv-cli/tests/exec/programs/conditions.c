/* What condition variables do with glibc, and must still do with picv. */
#include "check.h"

static pthread_mutex_t mutex = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static atomic_int sleeper;
static int ready;

static pthread_t asleep_in(void *(*body)(void *), void *argument)
{
	pthread_t thread;

	sleeper = 0;
	thread = start(body, argument);
	until_asleep(&sleeper);
	return thread;
}

static void unlock(void *unused)
{
	OK(pthread_mutex_unlock(&mutex));
}

static void *wait_until_ready(void *on)
{
	OK(pthread_mutex_lock(&mutex));
	pthread_cleanup_push(unlock, NULL);
	sleeper = gettid();
	while (!ready)
		OK(pthread_cond_wait(on, &mutex));
	pthread_cleanup_pop(true);
	return NULL;
}

static void set_ready(int value)
{
	OK(pthread_mutex_lock(&mutex));
	ready = value;
	OK(pthread_mutex_unlock(&mutex));
}

static void waits_time_out(clockid_t clock, int sharing)
{
	clockid_t other = clock == CLOCK_REALTIME ? CLOCK_MONOTONIC : CLOCK_REALTIME;
	struct timespec invalid = { 0, 1000 * MS }, before_1970 = { -1, 0 }, deadline;
	long began = now(CLOCK_MONOTONIC);
	pthread_cond_t local;

	make_cond(&local, clock, sharing);
	errno = EDOM;
	EXPECT(pthread_cond_wait(&local, &mutex), EPERM);
	OK(pthread_mutex_lock(&mutex));
	deadline = in_ms(clock, 5);
	EXPECT(pthread_cond_timedwait(&local, &mutex, &deadline), ETIMEDOUT);
	deadline = in_ms(other, 5);
	EXPECT(pthread_cond_clockwait(&local, &mutex, other, &deadline), ETIMEDOUT);
	EXPECT(now(CLOCK_MONOTONIC) - began >= 10 * MS, 1);
	EXPECT(pthread_cond_clockwait(&local, &mutex, CLOCK_BOOTTIME, &deadline), EINVAL);
	EXPECT(pthread_cond_timedwait(&local, &mutex, &invalid), EINVAL);
	EXPECT(pthread_cond_timedwait(&local, &mutex, &before_1970), ETIMEDOUT);
	OK(pthread_cond_signal(&local));
	OK(pthread_mutex_unlock(&mutex));
	OK(pthread_cond_destroy(&local));
	EXPECT(errno, EDOM);
}

static void *cancel_self_and_wait(void *on)
{
	OK(pthread_cancel(pthread_self()));
	return wait_until_ready(on);
}

static void *wait_uncancellably(void *on)
{
	OK(pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL));
	return wait_until_ready(on);
}

static void waits_can_be_cancelled(int sharing)
{
	pthread_cond_t local;
	pthread_t thread;

	make_cond(&local, CLOCK_REALTIME, sharing);
	set_ready(0);
	thread = asleep_in(wait_until_ready, &local);
	OK(pthread_cancel(thread));
	EXPECT(finish(thread), PTHREAD_CANCELED);
	EXPECT(finish(start(cancel_self_and_wait, &local)), PTHREAD_CANCELED);
	thread = asleep_in(wait_uncancellably, &local);
	OK(pthread_cancel(thread));
	set_ready(1);
	OK(pthread_cond_signal(&local));
	OK(finish(thread));
	OK(pthread_cond_destroy(&local));
}

static void *signal_with_a_cancellation_pending(void *unused)
{
	pthread_cond_t local = PTHREAD_COND_INITIALIZER;

	OK(pthread_cancel(pthread_self()));
	OK(pthread_cond_signal(&local));
	OK(pthread_cond_signal(&local));
	OK(pthread_cond_destroy(&local));
	return NULL;
}

static void memory_can_go_straight_after_a_broadcast(bool under_the_lock)
{
	pthread_cond_t *page =
		mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	pthread_t threads[3];

	set_ready(0);
	OK(pthread_cond_signal(page));
	for (int i = 0; i < 3; i++)
		threads[i] = asleep_in(wait_until_ready, page);
	OK(pthread_mutex_lock(&mutex));
	ready = 1;
	OK(pthread_cond_broadcast(page));
	if (!under_the_lock)
		unlock(NULL);
	OK(pthread_cond_destroy(page));
	OK(munmap(page, 4096));
	if (under_the_lock)
		unlock(NULL);
	for (int i = 0; i < 3; i++)
		finish(threads[i]);
}

static void *wait_once(void *with)
{
	OK(pthread_mutex_lock(with));
	sleeper = gettid();
	return (void *)(long)pthread_cond_wait(&cond, with);
}

static void *lock_signal_and_end(void *with)
{
	OK(pthread_mutex_lock(with));
	return (void *)(long)pthread_cond_signal(&cond);
}

static void a_waiter_hears_of_the_signallers_death(void)
{
	pthread_mutex_t robust;
	pthread_t waiter;

	make_mutex(&robust, PTHREAD_MUTEX_NORMAL, PTHREAD_PRIO_NONE, PTHREAD_MUTEX_ROBUST);
	waiter = asleep_in(wait_once, &robust);
	OK(finish(start(lock_signal_and_end, &robust)));
	EXPECT(finish(waiter), EOWNERDEAD);
}

static void a_signal_arrives_when_another_thread_unlocks(void)
{
	pthread_mutex_t normal = PTHREAD_MUTEX_INITIALIZER;
	pthread_t waiter;

	OK(pthread_cond_signal(&cond));
	waiter = asleep_in(wait_once, &normal);
	OK(finish(start(lock_signal_and_end, &normal)));
	OK(pthread_mutex_unlock(&normal));
	OK(finish(waiter));
}

static void *wait_the_old_way(void *on)
{
	OK(pthread_mutex_lock(&mutex));
	sleeper = gettid();
	while (!ready)
		OK(old_wait(on, &mutex));
	unlock(NULL);
	return NULL;
}

static void old_objects_are_small(void)
{
	struct timespec deadline = in_ms(CLOCK_REALTIME, 2);
	long object[6] = { -1, -1, -1, -1, -1, -1 };

	OK(old_init(object, NULL));
	for (int all = 0; all < 2; all++) {
		pthread_t thread;

		set_ready(0);
		thread = asleep_in(wait_the_old_way, object);
		set_ready(1);
		OK(all ? old_broadcast(object) : old_signal(object));
		finish(thread);
	}
	OK(pthread_mutex_lock(&mutex));
	EXPECT(old_timedwait(object, &mutex, &deadline), ETIMEDOUT);
	unlock(NULL);
	OK(old_destroy(object));
	for (int i = 1; i < 6; i++)
		EXPECT(object[i], -1);
}

static void c11_results_are_c11s(void)
{
	struct timespec deadline = in_ms(CLOCK_REALTIME, 2);
	cnd_t condition;
	mtx_t lock;

	EXPECT(mtx_init(&lock, mtx_timed), thrd_success);
	EXPECT(cnd_init(&condition), thrd_success);
	EXPECT(mtx_lock(&lock), thrd_success);
	EXPECT(mtx_trylock(&lock), thrd_busy);
	EXPECT(cnd_broadcast(&condition), thrd_success);
	EXPECT(cnd_timedwait(&condition, &lock, &deadline), thrd_timedout);
	EXPECT(mtx_timedlock(&lock, &deadline), thrd_timedout);
	EXPECT(mtx_unlock(&lock), thrd_success);
	cnd_destroy(&condition);
	mtx_destroy(&lock);
}

enum { ITEMS = 250, PAIRS = 3 };
static pthread_cond_t not_full = PTHREAD_COND_INITIALIZER, not_empty = PTHREAD_COND_INITIALIZER;
static int queued;

/* A lost wake-up stops everyone. */
static void *move_items(void *change)
{
	pthread_cond_t *own = change ? &not_full : &not_empty, *other = change ? &not_empty : &not_full;

	for (int i = 0; i < ITEMS; i++) {
		OK(pthread_mutex_lock(&mutex));
		while (queued == (change ? 2 : 0))
			OK(pthread_cond_wait(own, &mutex));
		queued += change ? 1 : -1;
		if (i % 2)
			OK(pthread_cond_signal(other));
		unlock(NULL);
		if (i % 2 == 0)
			OK(pthread_cond_signal(other));
	}
	return NULL;
}

static void no_wake_up_is_lost(void)
{
	pthread_t threads[2 * PAIRS];

	for (long i = 0; i < 2 * PAIRS; i++)
		threads[i] = start(move_items, (void *)(i % 2));
	for (int i = 0; i < 2 * PAIRS; i++)
		finish(threads[i]);
	EXPECT(queued, 0);
}

int main(int count, char **arguments)
{
	for (int sharing = PTHREAD_PROCESS_PRIVATE; sharing <= PTHREAD_PROCESS_SHARED; sharing++) {
		RUN(waits_time_out(CLOCK_REALTIME, sharing));
		RUN(waits_time_out(CLOCK_MONOTONIC, sharing));
		RUN(waits_can_be_cancelled(sharing));
	}
	RUN(OK(finish(start(signal_with_a_cancellation_pending, NULL))));
	RUN(memory_can_go_straight_after_a_broadcast(false));
	RUN(memory_can_go_straight_after_a_broadcast(true));
	RUN(a_waiter_hears_of_the_signallers_death());
	/* The argument says that the condition variables stay glibc's, where this is a known limit. */
	if (count == 1)
		RUN(a_signal_arrives_when_another_thread_unlocks());
	RUN(old_objects_are_small());
	RUN(c11_results_are_c11s());
	RUN(no_wake_up_is_lost());
	puts("passed");
}
