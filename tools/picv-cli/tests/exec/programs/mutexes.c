/* What mutexes do with glibc, and must still do with picv. */
#include "check.h"

static pthread_mutex_t mutex;
static atomic_int sleeper;

static void fresh(int type, int protocol)
{
	make_mutex(&mutex, type, protocol, PTHREAD_MUTEX_STALLED);
	sleeper = 0;
}

static void *lock(void *unused)
{
	sleeper = gettid();
	return (void *)(long)pthread_mutex_lock(&mutex);
}

static void *unlock(void *unused)
{
	return (void *)(long)pthread_mutex_unlock(&mutex);
}

static void *pass_through(void *unused)
{
	OK(lock(NULL));
	return unlock(NULL);
}

static void *fail_to_lock(void *unused)
{
	struct timespec invalid = { 0, -1 }, before_1970 = { -1, 0 };

	errno = EDOM;
	EXPECT(pthread_mutex_trylock(&mutex), EBUSY);
	for (clockid_t clock = CLOCK_REALTIME; clock <= CLOCK_MONOTONIC; clock++) {
		long began = now(clock);
		struct timespec deadline = in_ms(clock, 5);

		EXPECT(pthread_mutex_clocklock(&mutex, clock, &deadline), ETIMEDOUT);
		EXPECT(now(clock) - began >= 5 * MS, 1);
	}
	EXPECT(pthread_mutex_timedlock(&mutex, &before_1970), ETIMEDOUT);
	EXPECT(pthread_mutex_timedlock(&mutex, &invalid), EINVAL);
	EXPECT(pthread_mutex_clocklock(&mutex, CLOCK_BOOTTIME, &before_1970), EINVAL);
	EXPECT(errno, EDOM);
	return NULL;
}

static void excludes(int type)
{
	fresh(type, PTHREAD_PRIO_NONE);
	OK(pthread_mutex_lock(&mutex));
	finish(start(fail_to_lock, NULL));
	EXPECT(pthread_mutex_destroy(&mutex), EBUSY);
	OK(pthread_mutex_unlock(&mutex));
	OK(pthread_mutex_destroy(&mutex));
	EXPECT(pthread_mutex_lock(&mutex), EINVAL);
}

static void recursive_ones_count(void)
{
	mutex = (pthread_mutex_t)PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
	OK(pthread_mutex_lock(&mutex));
	OK(pthread_mutex_trylock(&mutex));
	EXPECT(finish(start(unlock, NULL)), EPERM);
	OK(pthread_mutex_unlock(&mutex));
	finish(start(fail_to_lock, NULL));
	OK(pthread_mutex_unlock(&mutex));
	EXPECT(pthread_mutex_unlock(&mutex), EPERM);
}

static void error_checking_ones_check(void)
{
	mutex = (pthread_mutex_t)PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
	OK(pthread_mutex_lock(&mutex));
	EXPECT(pthread_mutex_lock(&mutex), EDEADLK);
	EXPECT(pthread_mutex_trylock(&mutex), EBUSY);
	EXPECT(finish(start(unlock, NULL)), EPERM);
	OK(pthread_mutex_unlock(&mutex));
	EXPECT(pthread_mutex_unlock(&mutex), EPERM);
}

static void inheriting_ones_refuse_another_thread(void)
{
	fresh(PTHREAD_MUTEX_NORMAL, PTHREAD_PRIO_INHERIT);
	OK(pthread_mutex_lock(&mutex));
	EXPECT(finish(start(unlock, NULL)), EPERM);
	OK(pthread_mutex_unlock(&mutex));
}

static void robust_ones_report_a_death(int type)
{
	make_mutex(&mutex, type, PTHREAD_PRIO_NONE, PTHREAD_MUTEX_ROBUST);
	OK(finish(start(lock, NULL)));
	EXPECT(pthread_mutex_lock(&mutex), EOWNERDEAD);
	OK(pthread_mutex_consistent(&mutex));
	OK(pthread_mutex_unlock(&mutex));
	OK(finish(start(lock, NULL)));
	EXPECT(pthread_mutex_lock(&mutex), EOWNERDEAD);
	OK(pthread_mutex_unlock(&mutex));
	EXPECT(pthread_mutex_lock(&mutex), ENOTRECOVERABLE);
}

static void others_stay_locked_after_a_death(int type)
{
	fresh(type, PTHREAD_PRIO_NONE);
	OK(finish(start(lock, NULL)));
	fail_to_lock(NULL);
}

static void another_thread_may_unlock(int waiters)
{
	pthread_t threads[2];

	fresh(PTHREAD_MUTEX_DEFAULT, PTHREAD_PRIO_NONE);
	OK(pthread_mutex_lock(&mutex));
	for (int i = 0; i < waiters; i++) {
		sleeper = 0;
		threads[i] = start(pass_through, NULL);
		until_asleep(&sleeper);
	}
	OK(finish(start(unlock, NULL)));
	for (int i = 0; i < waiters; i++)
		OK(finish(threads[i]));
	OK(pthread_mutex_trylock(&mutex));
	OK(pthread_mutex_unlock(&mutex));
	OK(pthread_mutex_destroy(&mutex));
}

static void *lock_twice(void *unused)
{
	OK(pthread_mutex_lock(&mutex));
	return pass_through(NULL);
}

static void a_relock_waits_for_another_thread(void)
{
	pthread_t thread;

	fresh(PTHREAD_MUTEX_NORMAL, PTHREAD_PRIO_NONE);
	thread = start(lock_twice, NULL);
	until_asleep(&sleeper);
	OK(pthread_mutex_unlock(&mutex));
	OK(finish(thread));
}

static void *end_while_waited_for(void *waiter)
{
	OK(pthread_mutex_lock(&mutex));
	*(pthread_t *)waiter = start(pass_through, NULL);
	until_asleep(&sleeper);
	return NULL;
}

static void a_waiter_does_not_inherit_a_dead_threads_lock(void)
{
	pthread_t waiter;

	fresh(PTHREAD_MUTEX_NORMAL, PTHREAD_PRIO_NONE);
	finish(start(end_while_waited_for, &waiter));
	fail_to_lock(NULL);
	EXPECT(pthread_tryjoin_np(waiter, NULL), EBUSY);
	OK(pthread_mutex_unlock(&mutex));
	OK(finish(waiter));
}

static void *give_way(void *first)
{
	struct timespec deadline = in_ms(CLOCK_REALTIME, 50);

	OK(pthread_mutex_lock(first));
	sleeper = gettid();
	EXPECT(pthread_mutex_timedlock(&mutex, &deadline), ETIMEDOUT);
	sleeper = getpid();
	return (void *)(long)pthread_mutex_unlock(first);
}

static void a_timeout_breaks_a_cycle(int type)
{
	pthread_mutex_t other;
	pthread_t thread;

	fresh(type, PTHREAD_PRIO_NONE);
	make_mutex(&other, type, PTHREAD_PRIO_NONE, PTHREAD_MUTEX_STALLED);
	OK(pthread_mutex_lock(&mutex));
	thread = start(give_way, &other);
	while (!sleeper)
		usleep(1000);
	usleep(5000);
	OK(pthread_mutex_lock(&other));
	EXPECT(sleeper, getpid());
	OK(pthread_mutex_unlock(&other));
	OK(pthread_mutex_unlock(&mutex));
	OK(finish(thread));
}

static void a_child_unlocks_what_was_held_across_fork(void)
{
	pthread_t waiter;
	pid_t child;

	fresh(PTHREAD_MUTEX_DEFAULT, PTHREAD_PRIO_NONE);
	OK(pthread_mutex_lock(&mutex));
	waiter = start(pass_through, NULL);
	until_asleep(&sleeper);
	child = fork();
	if (!child) {
		alarm(120);
		sleeper = 0;
		waiter = start(pass_through, NULL);
		until_asleep(&sleeper);
	}
	OK(pthread_mutex_unlock(&mutex));
	OK(finish(waiter));
	if (!child)
		_exit(0);
	reap(child);
}

static void *count(void *counter)
{
	for (int i = 0; i < 2000; i++) {
		long before;

		if (i % 3 || pthread_mutex_trylock(&mutex))
			OK(pthread_mutex_lock(&mutex));
		before = *(volatile long *)counter;
		if (i % 64 == 0)
			sched_yield();
		*(volatile long *)counter = before + 1;
		OK(pthread_mutex_unlock(&mutex));
	}
	return NULL;
}

static void exclusion_survives_a_foreign_unlock_under_load(void)
{
	pthread_t threads[4];
	long counter = 0;

	fresh(PTHREAD_MUTEX_DEFAULT, PTHREAD_PRIO_NONE);
	for (int i = 0; i < 4; i++)
		threads[i] = start(count, &counter);
	while (*(volatile long *)&counter < 2000)
		sched_yield();
	OK(pthread_mutex_lock(&mutex));
	OK(finish(start(unlock, NULL)));
	for (int i = 0; i < 4; i++)
		finish(threads[i]);
	EXPECT(counter, 8000);
}

int main(void)
{
	for (int type = PTHREAD_MUTEX_NORMAL; type <= PTHREAD_MUTEX_ADAPTIVE_NP; type++) {
		RUN(excludes(type));
		RUN(robust_ones_report_a_death(type));
		RUN(others_stay_locked_after_a_death(type));
		RUN(a_timeout_breaks_a_cycle(type));
	}
	RUN(recursive_ones_count());
	RUN(error_checking_ones_check());
	RUN(inheriting_ones_refuse_another_thread());
	RUN(another_thread_may_unlock(0));
	RUN(another_thread_may_unlock(2));
	RUN(a_relock_waits_for_another_thread());
	RUN(a_waiter_does_not_inherit_a_dead_threads_lock());
	RUN(a_child_unlocks_what_was_held_across_fork());
	RUN(exclusion_survives_a_foreign_unlock_under_load());
	puts("passed");
}
