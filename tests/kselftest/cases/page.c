// SPDX-License-Identifier: GPL-2.0
/* Ceilings that a thread publishes in its struct picv_page */
#include <sys/mman.h>
#include <sys/resource.h>

#include "harness.h"

LENDING_TEST(sleeping_holder_has_its_ceiling_until_it_lowers_it)
{
	struct actor *holder = thread_at(LOW);
	struct picv_page *page = page_of(holder);

	hold_ceiling(holder, page, HIGH);
	EXPECT_PRIORITY_NOW(holder, HIGH);
	CHECK_EQ(page->applied, HIGH);
	hold_ceiling(holder, page, 0);
	EXPECT_PRIORITY_NOW(holder, LOW);
	CHECK_EQ(page->applied, 0);
}

LENDING_TEST(nested_ceilings_step_up_and_down)
{
	const int ceilings[] = { MID, TOP, HIGH, MID, 99, 0 };
	struct actor *holder = thread_at(NORMAL);
	struct picv_page *page = page_of(holder);

	for (size_t i = 0; i < ARRAY_SIZE(ceilings); i++) {
		hold_ceiling(holder, page, ceilings[i]);
		EXPECT_PRIORITY_NOW(holder, ceilings[i]);
	}
}

LENDING_TEST(ceiling_never_lowers_and_applies_once_the_holder_is_below_it)
{
	struct actor *holder = thread_at(TOP);

	hold_ceiling(holder, page_of(holder), MID);
	EXPECT_PRIORITY_NOW(holder, TOP);
	set_priority(holder->tid, LOW);
	wait_on(holder, private_word());
	EXPECT_PRIORITY_NOW(holder, MID);
}

struct section {
	struct picv_page *page;
	struct actor *rival;
	atomic_bool rival_ran;
};

static long job_note_running(struct actor *self, void *object, long value)
{
	struct section *section = object;

	section->rival_ran = true;
	return 0;
}

/* Wakes the rival inside the section, and returns whether it ran there. */
static long job_run_section(struct actor *self, void *object, long ceiling)
{
	struct section *section = object;
	bool is_normal = stat_of(self).base == NORMAL, ran_inside;

	CHECK_EQ(publish_ceiling(section->page, ceiling), 0);
	post(section->rival, job_note_running, section, 0);
	/* Linux lets starved normal threads run ahead of real-time ones for a while. */
	while (is_normal && priority_of(self) == NORMAL && !section->rival_ran && keep_spinning(self))
		;
	CHECK_EQ(priority_of(self), ceiling);
	ran_inside = section->rival_ran;
	CHECK_EQ(publish_ceiling(section->page, 0), 0);
	CHECK(is_normal || section->rival_ran);
	return ran_inside;
}

static bool rival_runs_inside(int holder_priority, int rival_priority)
{
	struct actor *holder = competitor_at(holder_priority);
	struct section section = { .page = page_of(holder), .rival = competitor_at(rival_priority) };

	return call(holder, job_run_section, &section, HIGH);
}

LENDING_TEST(thread_below_the_ceiling_runs_straight_after_the_section)
{
	CHECK(!rival_runs_inside(LOW, MID));
}

LENDING_TEST(thread_at_the_ceiling_runs_straight_after_the_section)
{
	CHECK(!rival_runs_inside(LOW, HIGH));
}

LENDING_TEST(thread_above_the_ceiling_runs_at_once)
{
	CHECK(rival_runs_inside(LOW, TOP));
}

LENDING_TEST(normal_holder_keeps_a_real_time_thread_out)
{
	CHECK(!rival_runs_inside(NORMAL, MID));
}

static long job_spin_in_section(struct actor *self, void *page, long ceiling)
{
	publish_ceiling(page, ceiling);
	job_spin(self, NULL, 0);
	return publish_ceiling(page, 0);
}

LENDING_TEST(preempted_holder_resumes_before_a_thread_at_its_ceiling)
{
	struct actor *holder = competitor_at(LOW), *above = competitor_at(TOP);
	struct section section = { .rival = competitor_at(HIGH) };
	long spins;

	start(holder, job_spin_in_section, page_of(holder), HIGH);
	CHECK(POLL(holder->spins > 0, GENEROUS_MS));
	start(above, job_spin, NULL, 0);
	EXPECT_PRIORITY(holder, HIGH);
	post(section.rival, job_note_running, &section, 0);
	spins = holder->spins;
	stop_spinning(above);
	CHECK(POLL(holder->spins > spins, GENEROUS_MS));
	CHECK(!section.rival_ran);
	stop_spinning(holder);
	CHECK(section.rival_ran);
}

LENDING_TEST(ceiling_travels_along_a_helper_edge)
{
	struct actor *helper = thread_at(LOW), *holder = thread_at(LOW);

	hold_ceiling(holder, page_of(holder), HIGH);
	wait_on(holder, word_helped_by(helper));
	EXPECT_PRIORITY_NOW(helper, HIGH);
}

LENDING_TEST(ceiling_travels_along_a_mutex_edge)
{
	struct actor *owner = thread_at(LOW), *holder = thread_at(LOW);

	hold_ceiling(holder, page_of(holder), HIGH);
	block_on_mutex(holder, mutex_held_by(owner));
	EXPECT_PRIORITY_NOW(owner, HIGH);
}

struct blocking_section {
	struct picv_page *page;
	job_fn *block;
	uint32_t *word;
};

static long job_block_in_section(struct actor *self, void *object, long ceiling)
{
	struct blocking_section *section = object;

	publish_ceiling(section->page, ceiling);
	return section->block(self, section->word, PRIVATE);
}

LENDING_TEST(ceiling_not_yet_applied_travels_along_a_helper_edge)
{
	struct actor *helper = thread_at(LOW), *holder = thread_at(LOW);
	struct blocking_section section = { page_of(holder), job_wait, word_helped_by(helper) };

	block(holder, job_block_in_section, &section, HIGH);
	EXPECT_PRIORITY_NOW(helper, HIGH);
}

LENDING_TEST(ceiling_not_yet_applied_travels_along_a_mutex_edge_and_beyond)
{
	struct actor *helper = thread_at(LOW), *owner = thread_at(LOW), *holder = thread_at(LOW);
	struct blocking_section section = { page_of(holder), job_lock, mutex_held_by(owner) };

	wait_on(owner, word_helped_by(helper));
	block(holder, job_block_in_section, &section, HIGH);
	EXPECT_PRIORITY_NOW(owner, HIGH);
	EXPECT_PRIORITY_NOW(helper, HIGH);
}

LENDING_TEST(loan_and_ceiling_each_outlast_the_other)
{
	struct actor *holder = thread_at(LOW), *waiter;
	struct picv_page *page = page_of(holder);

	hold_ceiling(holder, page, TOP);
	waiter = waiter_on(word_helped_by(holder), HIGH);
	hold_ceiling(holder, page, MID);
	EXPECT_PRIORITY_NOW(holder, HIGH);
	wake(waiter);
	EXPECT_PRIORITY_NOW(holder, MID);
}

TEST(base_is_kept_current_and_ignores_loans)
{
	struct actor *holder = thread_at(LOW);
	struct picv_page *page = page_of(holder);

	CHECK_EQ(page->base, LOW);
	CHECK_EQ(page->limit, 99);
	waiter_on(word_helped_by(holder), TOP);
	set_priority(holder->tid, MID);
	CHECK_EQ(page->base, MID);
	set_priority(holder->tid, NORMAL);
	CHECK_EQ(page->base, NORMAL);
	make_deadline(holder, 1 * SECONDS, 4 * SECONDS);
	CHECK_EQ(page->base, DEADLINE);
}

static void set_rtprio_limit(pid_t pid, int limit)
{
	int error = prlimit(pid, RLIMIT_RTPRIO, &(struct rlimit){ limit, limit }, NULL) ? errno : 0;

	if (error == EPERM)
		SKIP("raising RLIMIT_RTPRIO needs CAP_SYS_RESOURCE");
	CHECK_EQ(error, 0);
}

static struct actor *ordinary_holder(struct picv_page *page, int rtprio_limit)
{
	struct actor *holder = process_at(NORMAL);

	set_rtprio_limit(holder->pid, rtprio_limit);
	call(holder, job_become_user, NULL, USER);
	CHECK_EQ(call(holder, job_bind_page, page, 0), 0);
	return holder;
}

LENDING_TEST(ceiling_is_clamped_to_rlimit_rtprio)
{
	struct picv_page *page = map_shared(sizeof(*page));
	struct actor *holder = ordinary_holder(page, MID);

	hold_ceiling(holder, page, LOW);
	EXPECT_PRIORITY_NOW(holder, LOW);
	CHECK_EQ(page->limit, MID);
	page->limit = 99;
	hold_ceiling(holder, page, TOP);
	EXPECT_PRIORITY_NOW(holder, MID);
}

TEST(user_without_rlimit_rtprio_gets_no_ceiling)
{
	struct picv_page *page = map_shared(sizeof(*page));
	struct actor *holder = ordinary_holder(page, 0);

	CHECK_EQ(page->limit, 0);
	hold_ceiling(holder, page, TOP);
	EXPECT_PRIORITY_NOW(holder, NORMAL);
}

static long job_drop_root_and_sync(struct actor *self, void *object, long value)
{
	become_user(USER);
	return sync_page();
}

LENDING_TEST(sync_lowers_the_limit_of_a_thread_that_gave_up_root)
{
	struct picv_page *page = map_shared(sizeof(*page));
	struct actor *holder = process_at(NORMAL);

	set_rtprio_limit(holder->pid, MID);
	CHECK_EQ(call(holder, job_bind_page, page, 0), 0);
	hold_ceiling(holder, page, TOP);
	EXPECT_PRIORITY_NOW(holder, TOP);
	CHECK_EQ(call(holder, job_drop_root_and_sync, NULL, 0), 0);
	await_asleep(holder);
	EXPECT_PRIORITY_NOW(holder, MID);
	CHECK_EQ(page->limit, MID);
}

LENDING_TEST(huge_ceiling_counts_as_the_limit)
{
	const uint32_t ceilings[] = { DEADLINE, 0x100, INT32_MAX, 0x80000000, UINT32_MAX };
	struct actor *holder = thread_at(LOW);
	struct picv_page *page = page_of(holder);

	for (size_t i = 0; i < ARRAY_SIZE(ceilings); i++) {
		hold_ceiling(holder, page, ceilings[i]);
		EXPECT_PRIORITY_NOW(holder, 99);
		hold_ceiling(holder, page, 0);
	}
}

static long job_maybe_sync(struct actor *self, void *object, long sync)
{
	return sync ? sync_page() : 0;
}

LENDING_TEST(random_bytes_never_buy_more_than_the_limit)
{
	struct picv_page *page = map_shared(sizeof(*page));
	struct actor *holder = ordinary_holder(page, MID);
	uint32_t *fields = (uint32_t *)page;
	uint64_t random = 1;
	int highest = NORMAL;

	for (int round = 0; round < 200; round++) {
		int priority;

		for (size_t i = 0; i < sizeof(*page) / sizeof(*fields); i++)
			fields[i] = (uint32_t)random_next(&random) >> random_below(&random, 32);
		CHECK_EQ(call(holder, job_maybe_sync, NULL, round % 2), 0);
		await_asleep(holder);
		priority = priority_of(holder);
		highest = priority > highest ? priority : highest;
	}
	CHECK_EQ(highest, MID);
	page->ceiling = 0;
	CHECK_EQ(call(holder, job_maybe_sync, NULL, true), 0);
	EXPECT_PRIORITY_NOW(holder, NORMAL);
}

LENDING_TEST(memory_mapped_over_a_bound_page_is_not_read_or_written)
{
	struct actor *holder = thread_at(LOW);
	struct picv_page *page = page_of(holder);

	hold_ceiling(holder, page, MID);
	MUST(mmap(page, PAGE_BYTES, PROT_READ | PROT_WRITE,
		  MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0));
	hold_ceiling(holder, page, TOP);
	set_priority(holder->tid, LOW + 1);
	EXPECT_PRIORITY_NOW(holder, MID);
	CHECK_EQ(page->base, 0);
}

LENDING_TEST(threads_that_share_a_memory_page_have_their_own_ceilings)
{
	struct picv_page *pages = map_private(2 * sizeof(*pages));
	struct actor *first = thread_at(LOW), *second = thread_at(LOW);

	CHECK_EQ(call(first, job_bind_page, &pages[0], 0), 0);
	CHECK_EQ(call(second, job_bind_page, &pages[1], 0), 0);
	hold_ceiling(first, &pages[0], TOP);
	hold_ceiling(second, &pages[1], MID);
	EXPECT_PRIORITY_NOW(first, TOP);
	end_actor(first);
	EXPECT_PRIORITY_NOW(second, MID);
	EXPECT_OBJECTS(1);
}
