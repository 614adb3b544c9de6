/* Scenes about inheritance and ceilings. The ceiling is 60. */
#include "stage.h"

#include <sys/resource.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static int (*lock_call)(void *) = (void *)pthread_mutex_lock;

static void *lock(void *unused)
{
	return (void *)(long)lock_call(&mutex);
}

/* This thread holds the mutex. */
static void show_inheritance(const char *name)
{
	set_priority(10);
	start_at(70, lock, NULL);
	printf("%s: %d\n", name, effective_priority(gettid()));
}

static void inheritance(const char *name, int type, int robustness, void *call)
{
	if (type >= 0)
		make_mutex(&mutex, type, PTHREAD_PRIO_NONE, robustness);
	lock_call = call;
	OK(lock(NULL));
	show_inheritance(name);
}

static void relock_and_show(void)
{
	OK(pthread_mutex_unlock(&mutex));
	OK(lock(NULL));
	show_inheritance("held across fork");
}

static void held_across_fork(void)
{
	OK(lock(NULL));
	PLAY(relock_and_show());
}

static sem_t cues[100];

static _Noreturn void *announce_on_cue(void *priority)
{
	for (;;) {
		sem_wait(&cues[(long)priority]);
		printf(" %ld", (long)priority);
	}
}

static void set_up_ceiling(int type)
{
	make_mutex(&mutex, type, PTHREAD_PRIO_PROTECT, PTHREAD_MUTEX_STALLED);
	start_at(55, announce_on_cue, (void *)55);
	start_at(65, announce_on_cue, (void *)65);
	set_priority(10);
}

/* Prints who runs before the end of the section, which is shown as 0, and who after. */
static void end_section(const char *name)
{
	printf("%s:", name);
	sem_post(&cues[55]);
	sem_post(&cues[65]);
	printf(" 0");
	OK(pthread_mutex_unlock(&mutex));
	puts("");
}

static void section(const char *name)
{
	OK(lock(NULL));
	end_section(name);
}

static void ceiling(void)
{
	struct sched_param own;

	set_up_ceiling(PTHREAD_MUTEX_NORMAL);
	section("first section");
	OK(lock(NULL));
	OK(sched_getparam(0, &own));
	printf("own priority in a section: %d\n", own.sched_priority);
	end_section("section");
	closefrom(3);
	section("section after closefrom");
	if (fork() == 0) {
		set_priority(90);
		memset(cues, 0, sizeof(cues));
		set_up_ceiling(PTHREAD_MUTEX_NORMAL);
		section("section in a child");
		_exit(0);
	}
	wait(NULL);
}

static void ceiling_across_a_wait(const char *name, int sharing)
{
	struct timespec deadline = in_ms(CLOCK_REALTIME, 5);
	pthread_cond_t cond;

	set_up_ceiling(PTHREAD_MUTEX_ERRORCHECK);
	make_cond(&cond, CLOCK_REALTIME, sharing);
	OK(lock(NULL));
	EXPECT(pthread_cond_timedwait(&cond, &mutex, &deadline), ETIMEDOUT);
	end_section(name);
}

static void changed_ceiling(void)
{
	int old, new;

	set_up_ceiling(PTHREAD_MUTEX_RECURSIVE);
	EXPECT(pthread_mutex_setprioceiling(&mutex, 100, &old), EINVAL);
	OK(pthread_mutex_setprioceiling(&mutex, 20, &old));
	OK(pthread_mutex_getprioceiling(&mutex, &new));
	EXPECT(old * 100 + new, 6020);
	section("lowered ceiling");
	OK(lock(NULL));
	OK(lock(NULL));
	OK(pthread_mutex_setprioceiling(&mutex, 70, &old));
	OK(pthread_mutex_unlock(&mutex));
	end_section("raised ceiling");
}

static void refusals(void)
{
	int above;

	make_mutex(&mutex, PTHREAD_MUTEX_NORMAL, PTHREAD_PRIO_PROTECT, PTHREAD_MUTEX_STALLED);
	above = pthread_mutex_lock(&mutex);
	printf("above the ceiling: %d\n", above);
}

static void unprivileged(void)
{
	make_mutex(&mutex, PTHREAD_MUTEX_NORMAL, PTHREAD_PRIO_PROTECT, PTHREAD_MUTEX_STALLED);
	set_priority(10);
	OK(setrlimit(RLIMIT_RTPRIO, &(struct rlimit){ 20, 20 }));
	OK(setuid(1000));
	printf("beyond the limit: %d\n", pthread_mutex_lock(&mutex));
}

int main(void)
{
	take_the_stage();
	PLAY(inheritance("static", -1, 0, pthread_mutex_lock));
	PLAY(inheritance("C11", -1, 0, mtx_lock));
	PLAY(inheritance("recursive", PTHREAD_MUTEX_RECURSIVE, 0, pthread_mutex_lock));
	PLAY(inheritance("robust", PTHREAD_MUTEX_NORMAL, PTHREAD_MUTEX_ROBUST, pthread_mutex_lock));
	PLAY(held_across_fork());
	PLAY(ceiling());
	PLAY(ceiling_across_a_wait("section after a wait", PTHREAD_PROCESS_PRIVATE));
	PLAY(ceiling_across_a_wait("section after a shared wait", PTHREAD_PROCESS_SHARED));
	PLAY(changed_ceiling());
	PLAY(refusals());
	PLAY(unprivileged());
}
