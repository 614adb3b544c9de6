/* Scenes about whom a signal wakes. */
#include "stage.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER, outer = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static int (*wait_call)(void *, pthread_mutex_t *) = (void *)pthread_cond_wait;
static int (*signal_call)(void *) = (void *)pthread_cond_signal;

static void unlock(void *unused)
{
	OK(pthread_mutex_unlock(&mutex));
}

static void *announce_waking(void *name)
{
	OK(pthread_mutex_lock(&mutex));
	pthread_cleanup_push(unlock, NULL);
	OK(wait_call(&cond, &mutex));
	printf(" %ld", (long)name);
	pthread_cleanup_pop(true);
	return NULL;
}

static pthread_t add_waiter(long priority)
{
	pthread_t thread = start_at(priority, announce_waking, (void *)priority);

	settle();
	return thread;
}

/* Makes this thread a helper, which may put off its later wakes until it unlocks. */
static void become_known(void)
{
	OK(pthread_cond_signal(&cond));
}

static void signal_once(void)
{
	OK(pthread_mutex_lock(&mutex));
	OK(signal_call(&cond));
	unlock(NULL);
	settle();
}

static void late_urgent_waiter(const char *name, void *wait, void *signal)
{
	wait_call = wait;
	signal_call = signal;
	printf("%s:", name);
	add_waiter(10);
	add_waiter(20);
	signal_once();
	add_waiter(30);
	signal_once();
	puts("");
}

static void *wait_holding_outer(void *name)
{
	OK(pthread_mutex_lock(&outer));
	return announce_waking(name);
}

static void waiter_that_inherits(void)
{
	printf("inheriting waiter:");
	add_waiter(20);
	start_at(10, wait_holding_outer, (void *)10);
	settle();
	start_at(40, wait_holding_outer, (void *)40);
	settle();
	signal_once();
	puts("");
}

static void cancelled_waiter(void)
{
	pthread_t first = add_waiter(30);

	printf("cancelled waiter:");
	add_waiter(20);
	OK(pthread_cond_signal(&cond));
	OK(pthread_cancel(first));
	settle();
	puts("");
}

/* The latecomer gets the mutex, and waits, before the signaller's unlock has returned. */
static void latecomer(void)
{
	printf("latecomer:");
	become_known();
	add_waiter(20);
	OK(pthread_mutex_lock(&mutex));
	OK(pthread_cond_signal(&cond));
	start_at(95, announce_waking, (void *)95);
	unlock(NULL);
	settle();
	puts("");
}

static void *announce_timed_wait(void *unused)
{
	struct timespec deadline = in_ms(CLOCK_REALTIME, 10);

	OK(pthread_mutex_lock(&mutex));
	printf(" %d", pthread_cond_timedwait(&cond, &mutex, &deadline));
	unlock(NULL);
	return NULL;
}

static void timed_waiters(int count)
{
	printf("%d timed:", count);
	become_known();
	for (int i = 0; i < count; i++)
		start_at(30 - i, announce_timed_wait, NULL);
	settle();
	OK(pthread_mutex_lock(&mutex));
	OK(pthread_cond_signal(&cond));
	usleep(20000);
	unlock(NULL);
	settle();
	puts("");
}

int main(void)
{
	take_the_stage();
	PLAY(late_urgent_waiter("order", pthread_cond_wait, pthread_cond_signal));
	PLAY(late_urgent_waiter("old order", old_wait, old_signal));
	PLAY(late_urgent_waiter("C11 order", cnd_wait, cnd_signal));
	PLAY(waiter_that_inherits());
	PLAY(cancelled_waiter());
	PLAY(latecomer());
	PLAY(timed_waiters(1));
	PLAY(timed_waiters(2));
}
