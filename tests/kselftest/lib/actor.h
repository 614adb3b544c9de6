/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An actor is a thread or a process that runs the jobs that the main thread
 * posts to it, and sleeps in between.
 */
#ifndef ACTOR_H
#define ACTOR_H

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>

#include "system.h"

/* Ends the wait of an actor's job with EINTR. */
#define INTERRUPT_SIGNAL SIGUSR1
/* Makes an actor's thread exit. */
#define EXIT_SIGNAL SIGUSR2

struct actor;

/* Returns what its system call did, or -errno. */
typedef long job_fn(struct actor *self, void *object, long value);

/* Lives in shared memory. */
struct actor {
	pid_t pid;		/* in the main thread's pid namespace */
	pid_t tid;
	bool is_process;
	pthread_t thread;
	int stat_fd;
	int syscall_fd;

	job_fn *job;
	void *object;
	long value;
	long result;
	uint32_t posted;	/* futex words that count jobs */
	uint32_t started;
	uint32_t finished;

	atomic_int interruptions;
	atomic_bool stop;	/* for jobs that spin */
	atomic_long spins;
};

/* These return once the actor is idle. It has the caller's priority and CPUs. */
struct actor *spawn_thread(void);
/* With process id @pid, unless that is zero */
struct actor *spawn_process(pid_t pid);

/* Ends a thread with exit() and a process with SIGKILL, whatever it is doing. */
void end_actor(struct actor *actor);
/* Waits for an actor that is ending, and frees it. */
void reap_actor(struct actor *actor);

/* Each returns later than the one above: at once, or when the job runs, sleeps or ends. */
void post(struct actor *actor, job_fn *job, void *object, long value);
void start(struct actor *actor, job_fn *job, void *object, long value);
void block(struct actor *actor, job_fn *job, void *object, long value);
long call(struct actor *actor, job_fn *job, void *object, long value);

long finish(struct actor *actor);
bool is_busy(const struct actor *actor);
/* Until it is off its CPU, in an interruptible sleep */
void await_asleep(const struct actor *actor);
/* Until a job has stayed asleep */
void await_blocked(const struct actor *actor);
void interrupt(const struct actor *actor);

struct task_stat stat_of(const struct actor *actor);
int priority_of(const struct actor *actor);

/*
 * Polls for up to about @ms, and gives whether @condition came true. It counts
 * sleeps rather than time, so a virtual CPU that is held up uses none of it.
 */
#define POLL(condition, ms) ({							\
	bool held_;								\
										\
	for (int attempt_ = 0; !(held_ = (condition)) && attempt_ < (ms); attempt_++) \
		pause_before_attempt(attempt_);					\
	held_;									\
})
void pause_before_attempt(int attempt);

/* How long anything that must happen may take */
#define GENEROUS_MS 10000

#endif
