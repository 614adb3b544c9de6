// SPDX-License-Identifier: GPL-2.0
/* FMLP+ domains: restricted segment boosting */
#include <sys/resource.h>

#include "placed.h"

#define BOOST SUMMIT

struct member {
	struct picv_page page;
	struct actor *actor;
	uint32_t *clock;
	struct clusters clusters;
} __attribute__((aligned(64)));

static long job_join(struct actor *self, void *object, long boost)
{
	struct member *member = object;

	return join_domain(member->clock, boost, member->clusters);
}

static long job_leave(struct actor *self, void *object, long value)
{
	return leave_domain();
}

static struct member *candidate(uint32_t *clock, struct clusters clusters)
{
	struct member *member = map_shared(sizeof(*member));

	member->clock = clock;
	member->clusters = clusters;
	return member;
}

static long try_join(struct member *member, struct actor *actor, int boost)
{
	member->actor = actor;
	CHECK_EQ(call(actor, job_bind_page, &member->page, 0), 0);
	return call(actor, job_join, member, boost);
}

static struct member *member_on(uint32_t *clock, int cpu, int priority)
{
	struct member *member = candidate(clock, cluster_per_cpu());

	CHECK_EQ(try_join(member, thread_on(cpu, priority), BOOST), 0);
	return member;
}

static long job_start_segment(struct actor *self, void *object, long is_request)
{
	struct member *member = object;

	start_segment(&member->page, member->clock, is_request);
	return 0;
}

static long job_spin_and_end_request(struct actor *self, void *member, long value)
{
	job_spin(self, NULL, 0);
	job_start_segment(self, member, false);
	return priority_of(self);
}

/* The kernel sees only segments: a member that is ready in a request holds a lock. */
static void request_and_sleep(struct member *member)
{
	call(member->actor, job_start_segment, member, true);
	await_asleep(member->actor);
}

static struct actor *resume(struct member *member)
{
	post(member->actor, job_spin_and_end_request, member, 0);
	return member->actor;
}

static struct actor *hold(struct member *member)
{
	request_and_sleep(member);
	return resume(member);
}

PLACED_TEST(holder_is_boosted_over_members_and_others_until_it_unlocks)
{
	uint32_t *clock = private_word();
	struct member *urgent = member_on(clock, 0, TOP);
	struct actor *holder = hold(member_on(clock, 0, LOW)), *outsider = hog_on(0, HIGH);

	resume(urgent);
	EXPECT_RUNNING(holder, 0, BOOST);
	EXPECT_KEPT_WAITING(urgent->actor, holder);
	CHECK_EQ(outsider->spins, 0);
	outsider->stop = urgent->actor->stop = holder->stop = true;
	CHECK_EQ(finish(holder), LOW);
}

static long job_wake_a_rival_inside(struct actor *self, void *object, long rival_address)
{
	struct actor *rival = (struct actor *)rival_address;

	job_start_segment(self, object, true);
	post(rival, job_count_objects, NULL, 0);
	CHECK(is_busy(rival));
	job_start_segment(self, object, false);
	return is_busy(rival);
}

PLACED_TEST(running_holder_is_boosted_before_it_can_be_preempted)
{
	struct member *holder = member_on(private_word(), 0, LOW);

	CHECK_EQ(call(holder->actor, job_wake_a_rival_inside, holder, (long)thread_on(0, TOP)), false);
}

PLACED_TEST(thread_above_the_boost_preempts_a_holder)
{
	struct actor *holder = hold(member_on(private_word(), 0, LOW));

	EXPECT_RUNNING(holder, 0, BOOST);
	EXPECT_KEPT_WAITING(holder, hog_on(0, BOOST + 1));
}

PLACED_TEST(only_the_holder_with_the_earliest_request_is_boosted)
{
	uint32_t *clock = private_word();
	struct member *early = member_on(clock, 0, LOW), *late = member_on(clock, 0, HIGH);

	request_and_sleep(early);
	EXPECT_RUNNING(hold(late), 0, BOOST);
	EXPECT_RUNNING(resume(early), 0, BOOST);
	EXPECT_PRIORITY_NOW(late->actor, HIGH);
	early->actor->stop = true;
	EXPECT_RUNNING(late->actor, 0, BOOST);
	EXPECT_PRIORITY_NOW(early->actor, LOW);
}

static long job_spin_and_sleep(struct actor *self, void *word, long value)
{
	job_spin(self, NULL, 0);
	return futex_wait(word, PRIVATE, FOREVER);
}

PLACED_TEST(holder_that_sleeps_passes_the_boost_on)
{
	uint32_t *clock = private_word();
	struct member *early = member_on(clock, 0, LOW), *late = member_on(clock, 0, MID);

	request_and_sleep(early);
	hold(late);
	post(early->actor, job_spin_and_sleep, private_word(), 0);
	EXPECT_RUNNING(early->actor, 0, BOOST);
	early->actor->stop = true;
	EXPECT_RUNNING(late->actor, 0, BOOST);
	EXPECT_PRIORITY_NOW(early->actor, LOW);
}

PLACED_TEST(holder_that_dies_passes_the_boost_on)
{
	uint32_t *clock = private_word();
	struct member *early = member_on(clock, 0, LOW), *late = member_on(clock, 0, MID);

	request_and_sleep(early);
	hold(late);
	EXPECT_RUNNING(resume(early), 0, BOOST);
	MUST(tgkill(getpid(), early->actor->tid, EXIT_SIGNAL));
	EXPECT_RUNNING(late->actor, 0, BOOST);
}

static long job_request(struct actor *self, void *object, long lock)
{
	job_start_segment(self, object, true);
	CHECK_EQ(job_take(self, (void *)lock, FOREVER), 0);
	job_spin_and_release(self, (void *)lock, 0);
	return job_start_segment(self, object, false);
}

PLACED_TEST(waiter_is_boosted_when_it_is_handed_the_lock)
{
	uint32_t *clock = private_word(), *lock = new_lock(PICV_PROTOCOL_FMLP, cluster_per_cpu());
	struct member *first = member_on(clock, 0, MID), *second = member_on(clock, 1, LOW);

	set_cpu(0, 0);
	CHECK_EQ(take_lock(lock, get_token(), FOREVER), 0);
	block(first->actor, job_request, first, (long)lock);
	block(second->actor, job_request, second, (long)lock);
	hog_on(0, TOP);
	CHECK_EQ(release_lock(lock, get_token()), 0);
	EXPECT_RUNNING(first->actor, 0, BOOST);
	EXPECT_PRIORITY_NOW(second->actor, LOW);
	first->actor->stop = true;
	EXPECT_RUNNING(second->actor, spare_cpu(), BOOST);
	EXPECT_PRIORITY(first->actor, MID);
}

PLACED_TEST(boost_survives_a_change_of_policy)
{
	struct actor *holder = hold(member_on(private_word(), 0, LOW));

	EXPECT_RUNNING(holder, 0, BOOST);
	set_priority(holder->tid, NORMAL);
	EXPECT_RUNNING(holder, 0, BOOST);
	set_priority(holder->tid, BOOST + 1);
	EXPECT_RUNNING(holder, 0, BOOST + 1);
	set_priority(holder->tid, MID);
	holder->stop = true;
	CHECK_EQ(finish(holder), MID);
}

PLACED_TEST(boost_ends_when_the_file_is_closed)
{
	struct actor *holder = hold(member_on(private_word(), 0, LOW));

	EXPECT_RUNNING(holder, 0, BOOST);
	close(device);
	EXPECT_PRIORITY(holder, LOW);
}

PLACED_TEST(thread_that_has_left_is_not_boosted)
{
	struct member *member = member_on(private_word(), 0, LOW);

	EXPECT_RUNNING(hold(member), 0, BOOST);
	stop_spinning(member->actor);
	CHECK_EQ(call(member->actor, job_leave, NULL, 0), 0);
	EXPECT_RUNNING(hold(member), 0, LOW);
	EXPECT_PRIORITY_NOW(member->actor, LOW);
}

PLACED_TEST(deadline_holder_runs_ahead_of_an_earlier_deadline)
{
	struct member *holder = member_on(private_word(), 0, LOW);
	struct actor *rival = thread_on(0, LOW);

	partition_cpus();
	reserve(holder->actor, 0, 1 * SECONDS, 4 * SECONDS);
	reserve(rival, 0, 100 * MS, 500 * MS);
	CHECK_EQ(call(holder->actor, job_wake_a_rival_inside, holder, (long)rival), false);
}

TWO_CPU_TEST(holder_that_is_given_a_deadline_stays_boosted)
{
	struct member *holder = member_on(private_word(), 0, LOW);
	struct actor *rival = thread_on(0, LOW);

	partition_cpus();
	reserve(rival, 0, 100 * MS, 500 * MS);
	enter_partition(holder->actor->tid, 0);
	enter_partition(gettid(), 1);
	EXPECT_RUNNING(hold(holder), 0, BOOST);
	admit(holder->actor->tid, 1 * SECONDS, 4 * SECONDS);
	post(rival, job_spin, NULL, 0);
	EXPECT_KEPT_WAITING(rival, holder->actor);
	CHECK_EQ(rival->spins, 0);
}

PLACED_TEST(boost_grants_a_deadline_holder_no_budget)
{
	struct member *holder = member_on(private_word(), 0, LOW);
	struct actor *rival = thread_on(0, LOW), *below = thread_on(0, LOW);

	partition_cpus();
	enter_partition(below->tid, 0);
	reserve(holder->actor, 0, 200 * MS, 4 * SECONDS);
	reserve(rival, 0, 100 * MS, 500 * MS);
	CHECK_EQ(call(holder->actor, job_wake_a_rival_inside, holder, (long)rival), false);
	hold(holder);
	call(below, job_count_objects, NULL, 0);
	CHECK(cpu_time_of(holder->actor) < 400 * MS);
}

TWO_CPU_TEST(each_cluster_boosts_a_holder)
{
	uint32_t *clock = private_word();
	struct actor *first = hold(member_on(clock, 0, LOW)), *second = hold(member_on(clock, 1, LOW));

	EXPECT_RUNNING(first, 0, BOOST);
	EXPECT_RUNNING(second, 1, BOOST);
}

TWO_CPU_TEST(holder_outside_its_cluster_is_not_boosted_until_it_returns)
{
	struct actor *holder = hold(member_on(private_word(), 0, LOW));

	EXPECT_RUNNING(holder, 0, BOOST);
	set_cpu(holder->tid, ANY_CPU);
	EXPECT_PRIORITY(holder, LOW);
	set_cpu(holder->tid, 0);
	EXPECT_RUNNING(holder, 0, BOOST);
}

static struct clusters first_two_cpus(void)
{
	return (struct clusters){ .count = 1, .cpus = { cpu_bits(0) | cpu_bits(1) } };
}

static struct member *member_of_pair(uint32_t *clock, int priority)
{
	struct member *member = candidate(clock, first_two_cpus());
	struct actor *actor = thread_on(0, priority);

	CHECK_EQ(try_set_affinity(actor->tid, member->clusters.cpus[0]), 0);
	CHECK_EQ(try_join(member, actor, BOOST), 0);
	/* Until it has slept, it is in the segment that began when it joined. */
	await_asleep(actor);
	return member;
}

/* A member that has become ready, and has begun a segment. It need not get a CPU. */
static struct actor *release_job(struct member *member)
{
	uint32_t before = __atomic_load_n(member->clock, __ATOMIC_SEQ_CST);

	resume(member);
	CHECK(POLL(__atomic_load_n(member->clock, __ATOMIC_SEQ_CST) != before, patience_ms()));
	return member->actor;
}

/* Its request begins after everything so far, although it gets no CPU to say so. */
static struct actor *request_now(struct member *member)
{
	member->page.segment = __atomic_fetch_add(member->clock, 1, __ATOMIC_SEQ_CST) * 2 +
			       PICV_SEGMENT_REQUEST;
	return resume(member);
}

TWO_CPU_TEST(earliest_of_the_more_urgent_earlier_segments_is_co_boosted)
{
	uint32_t *clock = private_word();
	struct member *holder = member_of_pair(clock, MID), *lesser = member_of_pair(clock, LOW);
	struct member *first = member_of_pair(clock, HIGH), *second = member_of_pair(clock, TOP);

	release_job(lesser);
	release_job(first);
	release_job(second);
	EXPECT_RUNNING(request_now(holder), ANY_CPU, BOOST);
	EXPECT_RUNNING(first->actor, ANY_CPU, BOOST);
	EXPECT_PRIORITY_NOW(second->actor, TOP);
	EXPECT_PRIORITY_NOW(lesser->actor, LOW);
	EXPECT_KEPT_WAITING(second->actor, first->actor);

	first->actor->stop = true;
	EXPECT_RUNNING(second->actor, ANY_CPU, BOOST);
	holder->actor->stop = true;
	EXPECT_PRIORITY(second->actor, TOP);
}

TWO_CPU_TEST(segment_that_began_after_the_request_is_not_co_boosted)
{
	uint32_t *clock = private_word();
	struct member *later = member_of_pair(clock, HIGH);

	EXPECT_RUNNING(hold(member_of_pair(clock, LOW)), ANY_CPU, BOOST);
	EXPECT_RUNNING(release_job(later), ANY_CPU, HIGH);
	EXPECT_PRIORITY_NOW(later->actor, HIGH);
}

TEST(join_needs_a_page_and_happens_once)
{
	struct member *member = candidate(private_word(), cluster_per_cpu());
	struct actor *actor = thread_on(0, LOW);

	CHECK_EQ(call(actor, job_join, member, BOOST), -ENOENT);
	CHECK_EQ(call(actor, job_leave, NULL, 0), -ENOENT);
	CHECK_EQ(try_join(member, actor, BOOST), 0);
	CHECK_EQ(call(actor, job_join, member, BOOST), -EBUSY);
	EXPECT_OBJECTS(2);
	end_actor(actor);
	EXPECT_OBJECTS(0);
}

static long join_with(uint32_t *clock, struct clusters clusters, int boost)
{
	return try_join(candidate(clock, clusters), thread_on(0, LOW), boost);
}

TEST(join_refuses_a_boost_that_would_not_raise)
{
	CHECK_EQ(join_with(private_word(), cluster_per_cpu(), 0), -ERANGE);
	CHECK_EQ(join_with(private_word(), cluster_per_cpu(), LOW), -ERANGE);
	CHECK_EQ(join_with(private_word(), cluster_per_cpu(), 100), -ERANGE);
	CHECK_EQ(join_with(private_word(), cluster_per_cpu(), 99), 0);
}

TEST(join_refuses_bad_clusters_and_a_thread_that_does_not_fill_one)
{
	struct clusters elsewhere = { .count = 1, .cpus = { ~cpu_bits(0) } };
	struct clusters wider = { .count = 1, .cpus = { UINT64_MAX } };
	uint32_t *clock = private_word();

	CHECK_EQ(join_with(clock, (struct clusters){}, BOOST), -EINVAL);
	CHECK_EQ(join_with(clock, (struct clusters){ .count = 1 }, BOOST), -ENODATA);
	CHECK_EQ(join_with(clock, (struct clusters){ .count = 2, .cpus = { 1, 1 } }, BOOST), -ENOTUNIQ);
	CHECK_EQ(join_with(clock, elsewhere, BOOST), -EXDEV);
	CHECK_EQ(join_with(clock, wider, BOOST), -EXDEV);
	CHECK_EQ(join_with(NULL, cluster_per_cpu(), BOOST), -EFAULT);
}

TEST(join_refuses_other_settings_and_other_users)
{
	uint32_t *clock = shared_word();
	struct member *stranger = candidate(clock, cluster_per_cpu());
	struct actor *user = process_of(USER, LOW);

	member_on(clock, 0, LOW);
	CHECK_EQ(join_with(clock, cluster_per_cpu(), BOOST + 1), -EEXIST);
	set_cpu(user->tid, 0);
	CHECK_EQ(try_join(stranger, user, BOOST), -EPERM);
}

TEST(join_refuses_a_member_beyond_the_most)
{
	uint32_t *clock = private_word();

	for (int i = 0; i < PICV_MAX_MEMBERS; i++)
		member_on(clock, 0, LOW);
	CHECK_EQ(join_with(clock, cluster_per_cpu(), BOOST), -ENOSPC);
}

static struct actor *user_with_limit(rlim_t limit)
{
	MUST(setrlimit(RLIMIT_RTPRIO, &(struct rlimit){ limit, limit }));
	return process_of(USER, LOW);
}

PLACED_TEST(ordinary_user_is_boosted_up_to_its_limit)
{
	struct member *member = candidate(shared_word(), cluster_per_cpu());
	struct actor *user = user_with_limit(HIGH);

	set_cpu(user->tid, 0);
	CHECK_EQ(try_join(member, user, HIGH + 1), -EACCES);
	CHECK_EQ(call(user, job_join, member, HIGH), 0);
	EXPECT_RUNNING(hold(member), 0, HIGH);
}

TEST(join_refuses_an_ordinary_users_deadline_thread)
{
	struct member *member = candidate(shared_word(), one_cluster());
	struct actor *user = user_with_limit(BOOST);

	reserve(user, ANY_CPU, 500 * MS, 4 * SECONDS);
	CHECK_EQ(try_join(member, user, BOOST), -EACCES);
}
