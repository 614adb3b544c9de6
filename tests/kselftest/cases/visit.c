// SPDX-License-Identifier: GPL-2.0
#include "visit.h"

static bool is_lock(enum way way)
{
	return way == BY_OMIP || way == BY_VXR;
}

struct visit *new_visit(enum way way, int holder, int hog, int waiter)
{
	struct visit *visit = map_private(sizeof(*visit));

	/* At HOME, its polling would preempt the holder. */
	set_cpu(0, AWAY);
	*visit = (struct visit){
		.way = way,
		.holder = thread_on(HOME, holder),
		.hog = thread_on(HOME, hog),
		.waiter = thread_on(AWAY, waiter),
		.word = is_lock(way) ? new_lock(way == BY_OMIP ? PICV_PROTOCOL_OMIP : PICV_PROTOCOL_VXR,
						cluster_per_cpu()) : private_word(),
	};
	if (way == BY_HELPER)
		CHECK(add_helper_with(visit->word, sizeof(*visit->word), visit->holder->tid,
				      PICV_HELPER_MIGRATE) > 0);
	return visit;
}

static long job_hold(struct actor *self, void *object, long value)
{
	struct visit *visit = object;

	while (keep_spinning(self))
		if (visit->napping)
			sleep_ns(1 * MS);
	if (is_lock(visit->way))
		CHECK_EQ(job_release(self, visit->word, 0), 0);
	else
		futex_wake(visit->word, PRIVATE, 1);
	return cpu_numbered(sched_getcpu());
}

void begin_holding(struct visit *visit)
{
	if (is_lock(visit->way))
		CHECK_EQ(call(visit->holder, job_take, visit->word, FOREVER), 0);
	start_spinning(visit->holder, job_hold, visit);
}

void preempt_holder(struct visit *visit)
{
	start(visit->hog, job_spin, NULL, 0);
}

static long job_wait_for_holder(struct actor *self, void *object, long timeout)
{
	struct visit *visit = object;
	long scope, result;

	if (is_lock(visit->way))
		return job_take(self, visit->word, timeout);
	if (visit->way == BY_HELPER)
		return futex_wait(visit->word, PRIVATE, timeout);

	scope = add_helper_with(NULL, 0, visit->holder->tid, PICV_HELPER_SCOPE | PICV_HELPER_MIGRATE);
	CHECK_EQ(enter_scope(scope), 0);
	result = futex_wait(visit->word, PRIVATE, timeout);
	CHECK_EQ(leave_scope(scope), 0);
	return result;
}

void begin_waiting(struct visit *visit, long timeout)
{
	post(visit->waiter, job_wait_for_holder, visit, timeout);
	if (timeout == FOREVER) {
		CHECK(POLL(visit->waiter->started == visit->waiter->posted, GENEROUS_MS));
		await_blocked(visit->waiter);
	}
}

struct visit *visit_under_way(enum way way)
{
	struct visit *visit = new_visit(way, LOW, MID, HIGH);

	begin_holding(visit);
	preempt_holder(visit);
	begin_waiting(visit, FOREVER);
	EXPECT_RUNNING(visit->holder, AWAY, HIGH);
	return visit;
}

void end_visit(struct visit *visit)
{
	visit->holder->stop = true;
	CHECK_EQ(finish(visit->waiter), 0);
	EXPECT_HOME(visit->holder, HOME);
	stop_spinning(visit->hog);
	CHECK_EQ(finish(visit->holder), HOME);
}
