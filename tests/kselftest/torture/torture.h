/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The torture runs in rounds. In each, several processes run one thread of
 * every kind, and all race on the same words, mutexes and thread ids. A new
 * kind is a new file with a DEFINE_KIND().
 */
#ifndef TORTURE_H
#define TORTURE_H

#include <stdatomic.h>

#include "locks.h"
#include "supervise.h"

#define WORDS 6
#define MUTEXES 3
#define PROTOCOLS 3
#define MAX_KINDS 32
#define MAX_THREADS 192
#define MAX_TARGETS 64

/* Below the interrupt threads */
#define MAX_PRIORITY 45
#define ORDINARY_USER 61001

struct worker;

struct kind {
	const char *name;
	/*
	 * Makes a few system calls, any of which may fail. It must end by itself,
	 * and must leave the thread with no lock, scope or ceiling.
	 */
	void (*step)(struct worker *self);
	/* Short-lived threads and processes take steps of this kind too. */
	bool for_mortals;
	int index;
};

extern const struct kind *kinds[MAX_KINDS];
extern int kind_count;
void register_kind(struct kind *kind);

#define DEFINE_KIND(kind_name, ...)						\
	__attribute__((constructor)) static void register_##kind_name(void)	\
	{									\
		static struct kind kind = { .name = #kind_name, __VA_ARGS__ };	\
										\
		register_kind(&kind);						\
	}

struct worker {
	const struct kind *kind;	/* NULL for a mortal */
	pid_t pid, tid;
	uint64_t random;
	struct picv_page *page;
	atomic_bool parked;
	_Atomic uint64_t affinity;	/* as move_thread() last set it */
};

/* Words that are waited on while zero, and PI futexes */
struct futexes {
	uint32_t words[WORDS];
	uint32_t mutexes[MUTEXES];
};

enum clustering { PER_CPU, GLOBAL, CLUSTERINGS };

struct lock {
	uint32_t word;
	_Atomic pid_t inside;
};

/* One user's OMIP, VXR and FMLP+ locks, and domains */
struct locks {
	struct lock locks[PROTOCOLS][CLUSTERINGS];
	uint32_t clocks[CLUSTERINGS];
};

/* Shared by every process of a round */
struct world {
	struct futexes futexes;
	struct locks locks[2];		/* root's, and the ordinary user's */
	atomic_int unplugs_left;	/* zero also while one is under way */
	atomic_bool unplugged;
	struct worker workers[MAX_THREADS];
	atomic_int worker_count;
	/* Living, dying and dead threads, all in the torture's own pid namespace */
	_Atomic pid_t targets[MAX_TARGETS];
	long overdue_at;		/* from then on, threads leave the CPUs mostly idle */
	atomic_bool parking;
	atomic_bool close_files;	/* so that rmmod can succeed */
	struct picv_page pages[MAX_THREADS] __attribute__((aligned(64)));
};

/* Over the whole run */
struct totals {
	atomic_ulong steps[MAX_KINDS];
	atomic_ulong helpers_added, loans_seen, out_of_memory, reloads;
	atomic_ulong sections, contended_sections, lock_timeouts, dead_holders;
	atomic_ulong visits, domains_joined, unplugs, driver_sections;
};

extern struct world *world;
extern struct totals *totals;

/* One open file of /dev/picv_test, so that every process has the same locks */
extern int driver;

/* This process's private futexes have a page of their own, which may be unmapped at any time. */
extern struct futexes *private_futexes;

int pick(struct worker *self, int limit);
int pick_key(struct worker *self);
uint32_t *pick_word(struct worker *self, int key);
uint32_t *pick_mutex(struct worker *self, int key);
pid_t pick_target(struct worker *self);
long pick_timeout(struct worker *self);

/* Starts a process with a thread of every kind. */
pid_t start_crew(uint64_t seed, uid_t user, bool with_faults);
/* Announces the calling thread as a target, and takes a few steps of any kind. */
void live_briefly(uint64_t seed);

/* Points `device` at a new file, or at /dev/null. The number stays, so that threads race on it. */
void replace_device(bool open_it);
/* Releases a PI futex that the caller may hold. */
void release_mutex(uint32_t *mutex, int key);

/* sections.c. The first two also move the caller, and may change its policy. */
enum clustering pick_cluster(struct worker *self);
void pick_reservation(struct worker *self);
void reserve_briefly(struct worker *self, pid_t tid);
void work_briefly(struct worker *self);
void enter_domain(struct worker *self, enum clustering clustering);
void run_section(struct worker *self, uint32_t protocol, enum clustering clustering);

/* affinity.c */
void move_thread(pid_t tid, uint64_t cpus);
bool is_visiting(void);
void check_affinities(void);

/* faults.c */
int enable_faults(void);
void disable_faults(void);
/* Fails the caller's nth allocation, futex access or user copy from now on; none for zero. */
void fail_nth(int nth);

/* module.c: rmmod and insmod, racing with the crews or with their deaths */
void reload_among_crews(int module);
void reload_as_crews_die(int module);

/* leaks.c */
void check_for_leaks(void);

/* The argument with which the program does nothing, for exec */
#define EXIT_OPTION "--exit"

#endif
