/*
 * For scenes on one CPU, which print what they see as `name: numbers`. The main thread directs from
 * priority 90, so the others run only while it sleeps. There is no alarm, because the exact clock
 * leaps whenever a file is read from the host.
 */
#include "check.h"

static inline void set_priority(int priority)
{
	OK(pthread_setschedparam(pthread_self(), SCHED_FIFO, &(struct sched_param){ priority }));
}

static inline void take_the_stage(void)
{
	pthread_attr_t attributes;

	OK(pthread_attr_init(&attributes));
	OK(pthread_attr_setstacksize(&attributes, 64 << 10));
	OK(pthread_setattr_default_np(&attributes));
	OK(mlockall(MCL_CURRENT | MCL_FUTURE));
	setvbuf(stdout, NULL, _IOLBF, 0);
	set_priority(90);
}

static inline pthread_t start_at(int priority, void *(*body)(void *), void *argument)
{
	pthread_t thread = start(body, argument);

	OK(pthread_setschedprio(thread, priority));
	return thread;
}

/* Lets the others run until they sleep. */
static inline void settle(void)
{
	usleep(3000);
}

static inline void work(long ms)
{
	long end = now(CLOCK_THREAD_CPUTIME_ID) + ms * MS;

	while (now(CLOCK_THREAD_CPUTIME_ID) < end)
		;
}

static inline int effective_priority(pid_t tid)
{
	return -1 - atoi(stat_field(tid, 18));
}

/* Runs `scene` in a process of its own, which ends with whatever threads it leaves. */
#define PLAY(scene)                                                  \
	do {                                                         \
		pid_t player = fork();                               \
		if (!player) {                                       \
			OK(mlockall(MCL_CURRENT | MCL_FUTURE));      \
			scene;                                       \
			_exit(0);                                    \
		}                                                    \
		reap(player);                                        \
	} while (0)
