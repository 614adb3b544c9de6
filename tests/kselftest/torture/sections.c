// SPDX-License-Identifier: GPL-2.0
/* Critical sections under OMIP, VXR and FMLP+ locks, with a check of mutual exclusion. */
#include "torture.h"

#define MAX_NESTING 2

static struct locks *users_locks(void)
{
	return &world->locks[geteuid() != 0];
}

static struct clusters clusters_of(enum clustering clustering)
{
	return clustering == PER_CPU ? cluster_per_cpu() : one_cluster();
}

enum clustering pick_cluster(struct worker *self)
{
	enum clustering clustering = pick(self, 3) ? PER_CPU : GLOBAL;

	/* A deadline thread cannot be pinned. */
	if (clustering == PER_CPU && sched_getscheduler(0) == SCHED_DEADLINE)
		try_set_priority(0, pick(self, MAX_PRIORITY));
	move_thread(self->tid, cpu_bits(clustering == PER_CPU ? pick(self, cpu_count()) : ANY_CPU));
	return clustering;
}

/*
 * A stall of the host is charged as running time, and the thread is then throttled for that long
 * times period over budget, whatever spinlock it holds. So the ratio is kept from RCU's patience.
 */
void reserve_briefly(struct worker *self, pid_t tid)
{
	long budget = (1000 + pick(self, 3000)) * US;

	try_set_deadline(tid, budget, budget * (10 + pick(self, 10)));
}

void pick_reservation(struct worker *self)
{
	move_thread(self->tid, cpu_bits(ANY_CPU));
	reserve_briefly(self, 0);
}

void work_briefly(struct worker *self)
{
	spin_ns(pick(self, 2000) * US);
}

void enter_domain(struct worker *self, enum clustering clustering)
{
	bind_page(self->page);
	totals->domains_joined +=
		!join_domain(&users_locks()->clocks[clustering], MAX_PRIORITY, clusters_of(clustering));
}

static bool is_refusal(long error)
{
	static const int errors[] = {
		ENOENT, EXDEV, EDEADLK, ETIMEDOUT, EINTR, EAGAIN, EFAULT, ENOTTY,
	};

	for (size_t i = 0; i < ARRAY_SIZE(errors); i++)
		if (error == -errors[i])
			return true;
	return false;
}

/* The file may have been replaced since the lock was taken, or the module reloaded. */
static void release(struct lock *lock, uint32_t token, uint32_t protocol, enum clustering clustering)
{
	long error;

	while ((error = release_lock(&lock->word, token))) {
		if (error == -ENOTTY)
			replace_device(true);
		else if (error == -ENOENT)
			attach_lock(&lock->word, protocol, clusters_of(clustering));
		else if (error != -EFAULT)
			FAIL("the holder cannot unlock: %s", strerror(-error));
		sleep_ns(100 * US);
	}
}

static void run_nested(struct worker *self, uint32_t protocol, enum clustering clustering, int depth);

static void run_inside(struct worker *self, enum clustering clustering, int depth)
{
	work_briefly(self);
	switch (pick(self, 4)) {
	case 0:
		futex_wait(pick_word(self, SHARED), SHARED, pick_timeout(self));
		break;
	case 1:
	case 2:
		/* In any order, so that there are cycles to refuse */
		if (depth < MAX_NESTING)
			run_nested(self, PICV_PROTOCOL_OMIP + pick(self, PROTOCOLS),
				   pick(self, 4) ? clustering : GLOBAL, depth + 1);
		break;
	}
}

static void run_nested(struct worker *self, uint32_t protocol, enum clustering clustering, int depth)
{
	struct lock *lock = &users_locks()->locks[protocol - PICV_PROTOCOL_OMIP][clustering];
	uint32_t *clock = &users_locks()->clocks[clustering];
	long token = get_token(), result;
	pid_t other;

	if (token < 0)
		return;
	if (!pick(self, 32))
		detach_lock(&lock->word);
	else
		attach_lock(&lock->word, protocol, clusters_of(clustering));
	if (protocol == PICV_PROTOCOL_FMLP)
		start_segment(self->page, clock, true);

	result = take_lock(&lock->word, token, pick_timeout(self));
	if (result < 0 && !is_refusal(result))
		FAIL("a request under protocol %u gave: %s", protocol, strerror(-result));
	totals->lock_timeouts += result == -ETIMEDOUT;
	if (result >= 0) {
		other = atomic_exchange(&lock->inside, self->tid);
		if (other && result != PICV_LOCK_OWNER_DIED)
			FAIL("thread %d got a lock of protocol %u from under thread %d",
			     self->tid, protocol, other);
		totals->sections++;
		totals->dead_holders += result == PICV_LOCK_OWNER_DIED;
		run_inside(self, clustering, depth);
		totals->contended_sections += !!(lock->word & PICV_LOCK_WAITERS);
		totals->visits += is_visiting();
		/* A mortal may take it to its grave. */
		if (!self->kind && !pick(self, 3))
			return;
		other = atomic_exchange(&lock->inside, 0);
		if (other != self->tid)
			FAIL("thread %d lost a lock of protocol %u to thread %d",
			     self->tid, protocol, other);
		release(lock, token, protocol, clustering);
	}
	if (protocol == PICV_PROTOCOL_FMLP)
		start_segment(self->page, clock, false);
}

void run_section(struct worker *self, uint32_t protocol, enum clustering clustering)
{
	run_nested(self, protocol, clustering, 0);
}
