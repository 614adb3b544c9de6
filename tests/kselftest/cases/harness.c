// SPDX-License-Identifier: GPL-2.0
#include <sys/mman.h>

#include "harness.h"

/* Longer than the kernel takes over the work that it defers */
#define STAY_TIME (3 * MS)

enum layout layout;

static long initial_objects;

void prepare_test(void)
{
	MUST(mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT));
	/* Competitors have the first CPU to themselves where there is another. */
	set_cpu(0, layout == ONE_CPU ? 0 : layout == PINNED ? 1 : ANY_CPU);
	set_priority(0, DIRECTOR_PRIORITY);
	open_device();
	initial_objects = device_info().objects;
}

long objects_added(void)
{
	return device_info().objects - initial_objects;
}

int patience_ms(void)
{
	return mechanism_off ? 20 : 3000;
}

void expect_priority(const struct actor *actor, int expected, int ms,
		     const char *name, const char *file, int line)
{
	int seen;

	if (!POLL((seen = priority_of(actor)) == expected, ms))
		conclude(FAILED, file, line, "%s has priority %d, not %d", name, seen, expected);
	sleep_ns(STAY_TIME);
	seen = priority_of(actor);
	if (seen != expected)
		conclude(FAILED, file, line, "%s had priority %d, but went on to %d",
			 name, expected, seen);
}

static struct actor *place(struct actor *actor, int priority)
{
	static int next_cpu;

	set_cpu(actor->tid, layout == ONE_CPU ? 0 : layout == PINNED ? next_cpu++ : ANY_CPU);
	set_priority(actor->tid, priority);
	return actor;
}

struct actor *thread_at(int priority)
{
	return place(spawn_thread(), priority);
}

struct actor *process_at(int priority)
{
	return place(spawn_process(0), priority);
}

struct actor *process_of(uid_t user, int priority)
{
	struct actor *actor = process_at(priority);

	call(actor, job_become_user, NULL, user);
	return actor;
}

struct actor *competitor_at(int priority)
{
	struct actor *actor = thread_at(priority);

	set_cpu(actor->tid, 0);
	return actor;
}

void make_deadline(struct actor *actor, long runtime, long period)
{
	long error;

	/* Admission control refuses pinned threads, and frees earlier tests' bandwidth late. */
	set_cpu(actor->tid, ANY_CPU);
	POLL((error = try_set_deadline(actor->tid, runtime, period)) != -EBUSY, GENEROUS_MS);
	if (error)
		GIVE_UP("cannot give thread %d a deadline: %s", actor->tid, strerror(-error));
}

uint32_t *private_word(void)
{
	return map_private(PAGE_BYTES);
}

uint32_t *shared_word(void)
{
	return map_shared(PAGE_BYTES);
}

long help(const uint32_t *word, const struct actor *helper)
{
	long id = add_helper(word, helper->tid);

	if (id <= 0)
		FAIL("cannot add thread %d as a helper: %s", helper->tid, strerror(-id));
	return id;
}

uint32_t *word_helped_by(const struct actor *helper)
{
	uint32_t *word = private_word();

	help(word, helper);
	return word;
}

long enter_scope_helped_by(struct actor *actor, const struct actor *helper)
{
	long id = call(actor, job_add_scope_helper, NULL, helper->tid);

	if (id <= 0)
		FAIL("cannot add thread %d as a scope helper: %s", helper->tid, strerror(-id));
	CHECK_EQ(call(actor, job_enter_scope, NULL, id), 0);
	return id;
}

uint32_t *mutex_held_by(struct actor *owner)
{
	uint32_t *mutex = private_word();

	CHECK_EQ(call(owner, job_lock, mutex, PRIVATE), 0);
	return mutex;
}

void wait_on(struct actor *actor, uint32_t *word)
{
	block(actor, job_wait, word, PRIVATE);
}

struct actor *waiter_on(uint32_t *word, int priority)
{
	struct actor *waiter = thread_at(priority);

	wait_on(waiter, word);
	return waiter;
}

void block_on_mutex(struct actor *actor, uint32_t *mutex)
{
	block(actor, job_lock, mutex, PRIVATE);
}

void wake(struct actor *waiter)
{
	CHECK_EQ(futex_wake(waiter->object, PRIVATE, 1), 1);
	CHECK_EQ(finish(waiter), 0);
}

struct picv_page *page_of(struct actor *actor)
{
	struct picv_page *page = map_private(sizeof(*page));

	CHECK_EQ(call(actor, job_bind_page, page, 0), 0);
	return page;
}

void hold_ceiling(struct actor *actor, struct picv_page *page, uint32_t ceiling)
{
	CHECK_EQ(call(actor, job_publish_ceiling, page, ceiling), 0);
	await_asleep(actor);
}
