/* What the programs share. None of them knows of picv. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <threads.h>
#include <unistd.h>

#define EXPECT(actual, wanted) expect((long)(actual), (long)(wanted), #actual, __LINE__)
#define OK(call) EXPECT(call, 0)
#define RUN(test) (alarm(120), test)
#define MS 1000000L

static inline void expect(long actual, long wanted, const char *what, int line)
{
	if (actual == wanted)
		return;
	fprintf(stderr, "line %d: %s is %ld, not %ld\n", line, what, actual, wanted);
	_exit(1);
}

static inline long now(clockid_t clock)
{
	struct timespec time;

	OK(clock_gettime(clock, &time));
	return time.tv_sec * 1000 * MS + time.tv_nsec;
}

static inline struct timespec in_ms(clockid_t clock, long ms)
{
	long then = now(clock) + ms * MS;

	return (struct timespec){ then / (1000 * MS), then % (1000 * MS) };
}

static inline pthread_t start(void *(*body)(void *), void *argument)
{
	pthread_t thread;

	OK(pthread_create(&thread, NULL, body, argument));
	return thread;
}

static inline long finish(pthread_t thread)
{
	void *result;

	OK(pthread_join(thread, &result));
	return (long)result;
}

static inline void reap(pid_t child)
{
	int status;

	EXPECT(waitpid(child, &status, 0), child);
	OK(status);
}

static inline void make_mutex(pthread_mutex_t *mutex, int type, int protocol, int robustness)
{
	pthread_mutexattr_t attributes;

	OK(pthread_mutexattr_init(&attributes));
	OK(pthread_mutexattr_settype(&attributes, type));
	OK(pthread_mutexattr_setprotocol(&attributes, protocol));
	OK(pthread_mutexattr_setprioceiling(&attributes, 60));
	OK(pthread_mutexattr_setrobust(&attributes, robustness));
	OK(pthread_mutex_init(mutex, &attributes));
}

static inline void make_cond(pthread_cond_t *cond, clockid_t clock, int sharing)
{
	pthread_condattr_t attributes;

	OK(pthread_condattr_init(&attributes));
	OK(pthread_condattr_setclock(&attributes, clock));
	OK(pthread_condattr_setpshared(&attributes, sharing));
	OK(pthread_cond_init(cond, &attributes));
}

/* A field of a thread's line in /proc, numbered as in proc(5). */
static inline const char *stat_field(pid_t tid, int number)
{
	static __thread char line[512];
	char *field;
	int file;

	sprintf(line, "/proc/%d/stat", tid);
	file = open(line, O_RDONLY);
	memset(line, 0, sizeof(line));
	EXPECT(read(file, line, sizeof(line) - 1) > 0, 1);
	close(file);
	field = strrchr(line, ')');
	for (int at = 2; at < number; at++)
		field = strchr(field, ' ') + 1;
	return field;
}

/* Waits until a thread has stored its id, and then gone to sleep. */
static inline void until_asleep(atomic_int *tid)
{
	while (!*tid || *stat_field(*tid, 3) != 'S')
		usleep(1000);
}

/* What programs linked before 2003 call. */
int old_init(void *cond, const pthread_condattr_t *attributes);
int old_destroy(void *cond);
int old_signal(void *cond);
int old_broadcast(void *cond);
int old_wait(void *cond, pthread_mutex_t *mutex);
int old_timedwait(void *cond, pthread_mutex_t *mutex, const struct timespec *deadline);
__asm__(".symver old_init, pthread_cond_init@GLIBC_2.2.5\n"
	".symver old_destroy, pthread_cond_destroy@GLIBC_2.2.5\n"
	".symver old_signal, pthread_cond_signal@GLIBC_2.2.5\n"
	".symver old_broadcast, pthread_cond_broadcast@GLIBC_2.2.5\n"
	".symver old_wait, pthread_cond_wait@GLIBC_2.2.5\n"
	".symver old_timedwait, pthread_cond_timedwait@GLIBC_2.2.5");
