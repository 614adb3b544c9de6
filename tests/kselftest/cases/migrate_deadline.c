// SPDX-License-Identifier: GPL-2.0
/* Migratory inheritance among deadline threads, between two cpuset partitions */
#include "visit.h"

/* By deadline, for the first second: the hog, the waiter, the holder */
static struct visit *deadline_visit(enum way way, bool holder_has_deadline)
{
	struct visit *visit = new_visit(way, LOW, MID, HIGH);

	partition_cpus();
	if (holder_has_deadline)
		reserve(visit->holder, HOME, 600 * MS, 4 * SECONDS);
	else
		enter_partition(visit->holder->tid, HOME);
	reserve(visit->hog, HOME, 1300 * MS, 2 * SECONDS);
	reserve(visit->waiter, AWAY, 1000 * MS, 3 * SECONDS);
	direct_by_deadline(AWAY);
	return visit;
}

static void begin_visit(struct visit *visit)
{
	begin_holding(visit);
	preempt_holder(visit);
	begin_waiting(visit, FOREVER);
	EXPECT_RUNNING(visit->holder, AWAY, DEADLINE);
	CHECK_EQ(deadline_of(visit->holder), deadline_of(visit->waiter));
}

VISIT_TEST(holder_visits_by_the_waiters_deadline_and_its_bandwidth_stays_home)
{
	struct visit *visit = deadline_visit(way, true);
	long at_home = admitted_bandwidth(HOME), away = admitted_bandwidth(AWAY);

	begin_visit(visit);
	CHECK_EQ(admitted_bandwidth(HOME), at_home);
	CHECK_EQ(admitted_bandwidth(AWAY), away);
	end_visit(visit);
	CHECK_EQ(admitted_bandwidth(HOME), at_home);
	CHECK_EQ(admitted_bandwidth(AWAY), away);
}

TWO_CPU_TEST(fixed_priority_holder_visits_a_deadline_waiter)
{
	struct visit *visit = deadline_visit(BY_OMIP, false);

	begin_visit(visit);
	end_visit(visit);
}

TWO_CPU_TEST(deadline_guest_goes_home_when_the_waiter_leaves)
{
	struct visit *visit = deadline_visit(BY_OMIP, true);

	begin_visit(visit);
	interrupt(visit->waiter);
	CHECK_EQ(finish(visit->waiter), -EINTR);
	EXPECT_HOME(visit->holder, HOME);
	EXPECT_KEPT_WAITING(visit->holder, visit->hog);
}

TWO_CPU_TEST(deadline_guest_yields_to_an_earlier_deadline_and_moves_on)
{
	struct actor *urgent = thread_on(AWAY, LOW);
	struct visit *visit = deadline_visit(BY_OMIP, true);

	reserve(urgent, AWAY, 500 * MS, 1800 * MS);
	begin_visit(visit);
	start(urgent, job_spin, NULL, 0);
	EXPECT_KEPT_WAITING(visit->holder, urgent);
	stop_spinning(visit->hog);
	EXPECT_RUNNING(visit->holder, HOME, DEADLINE);
	CHECK(deadline_of(visit->holder) > deadline_of(visit->waiter));
}

TWO_CPU_TEST(reservation_changed_during_a_visit_is_accounted_at_home)
{
	struct visit *visit = deadline_visit(BY_OMIP, true);
	long at_home = admitted_bandwidth(HOME), away = admitted_bandwidth(AWAY);

	begin_visit(visit);
	CHECK_EQ(try_set_deadline(visit->holder->tid, 300 * MS, 4 * SECONDS), 0);
	CHECK(admitted_bandwidth(HOME) < at_home);
	CHECK_EQ(admitted_bandwidth(AWAY), away);
	end_visit(visit);
	CHECK_EQ(try_set_deadline(visit->holder->tid, 600 * MS, 4 * SECONDS), 0);
	CHECK_EQ(admitted_bandwidth(HOME), at_home);
}

static void check_that_bandwidth_is_freed_at_home(void (*give_up)(struct visit *visit))
{
	struct visit *visit = deadline_visit(BY_OMIP, true);
	long at_home = admitted_bandwidth(HOME), away = admitted_bandwidth(AWAY), share;

	/* Halving the reservation shows what the other half counts for. */
	CHECK_EQ(try_set_deadline(visit->holder->tid, 300 * MS, 4 * SECONDS), 0);
	share = at_home - admitted_bandwidth(HOME);
	begin_visit(visit);
	give_up(visit);
	/* That happens at its zero-lag time, which is within a period. */
	for (int look = 0; look < 100 && admitted_bandwidth(HOME) != at_home - 2 * share; look++)
		sleep_ns(50 * MS);
	CHECK_EQ(admitted_bandwidth(AWAY), away);
	CHECK_EQ(admitted_bandwidth(HOME), at_home - 2 * share);
}

static void end_holder(struct visit *visit)
{
	MUST(tgkill(getpid(), visit->holder->tid, EXIT_SIGNAL));
	CHECK_EQ(finish(visit->waiter), PICV_LOCK_OWNER_DIED);
	stop_spinning(visit->hog);
}

static void give_holder_a_fixed_priority(struct visit *visit)
{
	set_priority(visit->holder->tid, LOW);
	EXPECT_RUNNING(visit->holder, AWAY, DEADLINE);
	end_visit(visit);
}

TWO_CPU_TEST(guest_that_dies_frees_its_bandwidth_at_home)
{
	check_that_bandwidth_is_freed_at_home(end_holder);
}

TWO_CPU_TEST(guest_that_changes_policy_frees_its_bandwidth_at_home)
{
	check_that_bandwidth_is_freed_at_home(give_holder_a_fixed_priority);
}

TWO_CPU_TEST(vxr_holder_out_of_budget_finishes_on_the_waiters_cpu)
{
	struct visit *visit = new_visit(BY_VXR, LOW, MID, HIGH);

	partition_cpus();
	reserve(visit->holder, HOME, 50 * MS, 4 * SECONDS);
	reserve(visit->waiter, AWAY, 1 * SECONDS, 3 * SECONDS);
	direct_by_deadline(AWAY);
	begin_holding(visit);
	CHECK(POLL(cpu_time_of(visit->holder) > 50 * MS, GENEROUS_MS));
	begin_waiting(visit, FOREVER);
	EXPECT_RUNNING(visit->holder, AWAY, DEADLINE);
	visit->holder->stop = true;
	CHECK_EQ(finish(visit->waiter), 0);
	CHECK(POLL(affinity_in_force(visit->holder->tid) == cpu_bits(HOME), patience_ms()));
}

TWO_CPU_TEST(pinned_guest_cannot_get_a_deadline_by_its_hosts_affinity)
{
	struct visit *visit = new_visit(BY_HELPER, LOW, MID, HIGH);

	set_cpu(visit->waiter->tid, ANY_CPU);
	begin_holding(visit);
	set_priority(visit->hog->tid, TOP);
	preempt_holder(visit);
	begin_waiting(visit, FOREVER);
	EXPECT_RUNNING(visit->holder, AWAY, HIGH);
	CHECK_EQ(try_set_deadline(visit->holder->tid, 1 * MS, 100 * MS), -EPERM);
}
