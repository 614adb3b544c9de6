// SPDX-License-Identifier: GPL-2.0
/* Rule 8: nothing is left behind by exit, exec, fork, close, unmapping or a reused thread id. */
#include <stdio.h>
#include <sys/mman.h>

#include "harness.h"

LENDING_TEST(exit_of_a_waiter_ends_its_loan)
{
	struct actor *helper = thread_at(LOW);
	struct actor *waiter = waiter_on(word_helped_by(helper), HIGH);

	EXPECT_PRIORITY_NOW(helper, HIGH);
	end_actor(waiter);
	EXPECT_PRIORITY_NOW(helper, LOW);
}

LENDING_TEST(exit_of_a_helper_ends_it_and_leaves_the_others)
{
	struct actor *last = thread_at(LOW), *kept = thread_at(LOW);
	struct actor *leaving = waiter_on(word_helped_by(last), LOW), *waiter;
	uint32_t *word = word_helped_by(kept);
	long id = help(word, leaving);

	waiter = waiter_on(word, HIGH);
	EXPECT_PRIORITY(last, HIGH);
	end_actor(leaving);
	EXPECT_PRIORITY(last, LOW);
	EXPECT_PRIORITY(kept, HIGH);
	EXPECT_OBJECTS(2);
	CHECK_EQ(remove_helpers(word, id, 0), -ENOENT);
	wake(waiter);
}

LENDING_TEST(helper_outlives_the_thread_that_added_it)
{
	struct actor *helper = thread_at(LOW), *adder = thread_at(LOW);
	uint32_t *word = private_word();

	CHECK(call(adder, job_add_helper, word, helper->tid) > 0);
	end_actor(adder);
	waiter_on(word, HIGH);
	EXPECT_PRIORITY_NOW(helper, HIGH);
}

LENDING_TEST(reused_thread_id_is_not_a_helper)
{
	struct actor *helper = process_at(LOW), *successor;
	uint32_t *word = word_helped_by(helper);
	pid_t tid = helper->tid;

	waiter_on(word, HIGH);
	EXPECT_PRIORITY_NOW(helper, HIGH);
	end_actor(helper);
	successor = spawn_process(tid);
	CHECK_EQ(successor->tid, tid);
	set_priority(tid, LOW);
	waiter_on(word, TOP);
	EXPECT_PRIORITY_NOW(successor, LOW);
	CHECK_EQ(remove_helpers(word, 0, tid), -ENOENT);
	CHECK(add_helper_with(word, sizeof(*word), tid, PICV_HELPER_UNIQUE) > 0);
	EXPECT_PRIORITY_NOW(successor, TOP);
}

static long job_exec(struct actor *self, void *object, long value)
{
	return MUST(execl("/proc/self/exe", "picv_selftest", PAUSE_OPTION, NULL));
}

static bool has_execed(const struct actor *process)
{
	char path[64], name[32];

	snprintf(path, sizeof(path), "/proc/%d/comm", process->pid);
	read_text(path, name, sizeof(name));
	return !strcmp(name, "exe\n");
}

static void exec_in(struct actor *process)
{
	start(process, job_exec, NULL, 0);
	CHECK(POLL(has_execed(process), GENEROUS_MS));
	await_asleep(process);
}

LENDING_TEST(exec_of_a_helper_ends_it)
{
	struct actor *helper = process_at(LOW);
	uint32_t *word = word_helped_by(helper);

	waiter_on(word, HIGH);
	EXPECT_PRIORITY_NOW(helper, HIGH);
	exec_in(helper);
	EXPECT_PRIORITY_NOW(helper, LOW);
	waiter_on(word, TOP);
	EXPECT_PRIORITY_NOW(helper, LOW);
	EXPECT_OBJECTS(0);
}

/* The file is shared with the main thread, so it is not its closing that ends the helper. */
static void helper_ends_with_the_adder(void (*end)(struct actor *))
{
	uint32_t *word = shared_word();
	struct actor *helper = thread_at(LOW), *adder = process_at(LOW);

	CHECK(call(adder, job_add_helper, word, helper->tid) > 0);
	block(thread_at(HIGH), job_wait, word, SHARED);
	EXPECT_PRIORITY_NOW(helper, HIGH);
	end(adder);
	EXPECT_PRIORITY(helper, LOW);
	EXPECT_OBJECTS(0);
}

LENDING_TEST(exec_of_the_process_that_added_a_helper_ends_it)
{
	helper_ends_with_the_adder(exec_in);
}

LENDING_TEST(exit_of_the_process_that_added_a_helper_ends_it)
{
	helper_ends_with_the_adder(end_actor);
}

LENDING_TEST(exec_ends_a_scope)
{
	struct actor *helper = thread_at(LOW), *caller = process_at(HIGH);

	enter_scope_helped_by(caller, helper);
	EXPECT_PRIORITY(helper, HIGH);
	exec_in(caller);
	EXPECT_PRIORITY_NOW(helper, LOW);
	EXPECT_OBJECTS(0);
}

LENDING_TEST(exec_ends_a_ceiling)
{
	struct picv_page *page = map_shared(sizeof(*page));
	struct actor *holder = process_at(LOW);

	CHECK_EQ(call(holder, job_bind_page, page, 0), 0);
	hold_ceiling(holder, page, HIGH);
	EXPECT_PRIORITY_NOW(holder, HIGH);
	exec_in(holder);
	EXPECT_PRIORITY_NOW(holder, LOW);
	EXPECT_OBJECTS(0);
}

static long job_spawn_process(struct actor *self, void *object, long value)
{
	return (long)spawn_process(0);
}

static struct actor *child_of(struct actor *thread)
{
	return (struct actor *)call(thread, job_spawn_process, NULL, 0);
}

LENDING_TEST(child_of_a_helper_has_no_loan)
{
	struct actor *helper = thread_at(LOW), *child;
	uint32_t *word = word_helped_by(helper);

	waiter_on(word, HIGH);
	child = child_of(helper);
	waiter_on(word, TOP);
	EXPECT_PRIORITY_NOW(child, LOW);
	EXPECT_PRIORITY_NOW(helper, TOP);
}

LENDING_TEST(childs_copy_of_a_private_word_has_no_helpers)
{
	struct actor *helper = thread_at(LOW);
	uint32_t *word = word_helped_by(helper);

	wait_on(process_at(TOP), word);
	EXPECT_PRIORITY_NOW(helper, LOW);
	waiter_on(word, HIGH);
	EXPECT_PRIORITY_NOW(helper, HIGH);
}

LENDING_TEST(helper_survives_a_fork_and_the_childs_exit)
{
	struct actor *helper = thread_at(LOW), *child;
	uint32_t *word = word_helped_by(helper);

	child = process_at(LOW);
	/* This write moves the word to a new physical page. */
	word[1] = 1;
	end_actor(child);
	waiter_on(word, HIGH);
	EXPECT_PRIORITY_NOW(helper, HIGH);
}

LENDING_TEST(child_is_not_in_its_parents_scope)
{
	struct actor *helper = thread_at(LOW), *parent = thread_at(MID), *child;
	uint32_t *word = private_word();

	enter_scope_helped_by(parent, helper);
	child = child_of(parent);
	set_priority(child->tid, TOP);
	wait_on(child, word);
	EXPECT_PRIORITY(helper, MID);
}

static long job_sync_page(struct actor *self, void *object, long value)
{
	return sync_page();
}

LENDING_TEST(child_has_no_page_and_the_parent_keeps_its_own)
{
	struct actor *parent = thread_at(LOW), *child;
	struct picv_page *page = page_of(parent);

	hold_ceiling(parent, page, HIGH);
	child = child_of(parent);
	hold_ceiling(parent, page, TOP);
	EXPECT_PRIORITY_NOW(parent, TOP);
	EXPECT_PRIORITY_NOW(child, LOW);
	CHECK_EQ(call(child, job_sync_page, NULL, 0), -ENOENT);
}

LENDING_TEST(close_ends_that_files_helpers_scopes_and_pages)
{
	struct actor *helper = thread_at(LOW), *in_scope = thread_at(LOW), *holder = thread_at(LOW);
	struct actor *waiter = waiter_on(word_helped_by(helper), HIGH);
	int first_file = device;

	enter_scope_helped_by(thread_at(HIGH), in_scope);
	hold_ceiling(holder, page_of(holder), HIGH);
	EXPECT_PRIORITY(in_scope, HIGH);
	EXPECT_PRIORITY(holder, HIGH);
	open_device();
	waiter_on(word_helped_by(helper), MID);
	MUST(close(first_file));
	EXPECT_PRIORITY_NOW(helper, MID);
	EXPECT_PRIORITY_NOW(in_scope, LOW);
	EXPECT_PRIORITY_NOW(holder, LOW);
	EXPECT_OBJECTS(1);
	wake(waiter);
}

LENDING_TEST(helper_stays_until_the_last_descriptor_is_closed)
{
	struct actor *helper = thread_at(LOW);
	int copy = MUST(dup(device));

	waiter_on(word_helped_by(helper), HIGH);
	MUST(close(device));
	EXPECT_PRIORITY_NOW(helper, HIGH);
	MUST(close(copy));
	EXPECT_PRIORITY_NOW(helper, LOW);
}

LENDING_TEST(munmap_ends_a_helper_in_mid_wait)
{
	struct actor *helper = thread_at(LOW);
	uint32_t *word = word_helped_by(helper);

	waiter_on(word, HIGH);
	EXPECT_PRIORITY_NOW(helper, HIGH);
	MUST(munmap(word, PAGE_BYTES));
	EXPECT_PRIORITY_NOW(helper, LOW);
	EXPECT_OBJECTS(0);
}

static void map_again(void *address)
{
	MUST(mmap(address, PAGE_BYTES, PROT_READ | PROT_WRITE,
		  MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0));
}

static void new_memory_has_no_helpers(void (*replace)(void *))
{
	struct actor *helper = thread_at(LOW), *waiter = thread_at(HIGH);
	uint32_t *word = word_helped_by(helper);

	replace(word);
	wait_on(waiter, word);
	EXPECT_PRIORITY_NOW(helper, LOW);
	help(word, helper);
	EXPECT_PRIORITY_NOW(helper, HIGH);
	EXPECT_OBJECTS(1);
}

static void unmap_and_map_again(void *address)
{
	MUST(munmap(address, PAGE_BYTES));
	map_again(address);
}

static void move_away_and_map_again(void *address)
{
	MUST(mremap(address, PAGE_BYTES, PAGE_BYTES, MREMAP_MAYMOVE | MREMAP_FIXED, private_word()));
	map_again(address);
}

LENDING_TEST(memory_mapped_after_munmap_has_no_helpers)
{
	new_memory_has_no_helpers(unmap_and_map_again);
}

LENDING_TEST(memory_mapped_over_a_word_has_no_helpers)
{
	new_memory_has_no_helpers(map_again);
}

LENDING_TEST(memory_mapped_after_mremap_has_no_helpers)
{
	new_memory_has_no_helpers(move_away_and_map_again);
}

LENDING_TEST(helper_survives_changes_that_leave_its_word_mapped)
{
	char *pages = map_private(3 * PAGE_BYTES);
	uint32_t *word = (uint32_t *)(pages + PAGE_BYTES);
	struct actor *helper = thread_at(LOW);

	help(word, helper);
	*word = 0;
	MUST(munmap(pages, PAGE_BYTES));
	MUST(munmap(pages + 2 * PAGE_BYTES, PAGE_BYTES));
	MUST(mprotect(word, PAGE_BYTES, PROT_READ));
	MUST(munlock(word, PAGE_BYTES));
	MUST(madvise(word, PAGE_BYTES, MADV_DONTNEED));
	waiter_on(word, HIGH);
	EXPECT_PRIORITY_NOW(helper, HIGH);
}

static long job_unmap(struct actor *self, void *address, long value)
{
	return or_errno(munmap(address, PAGE_BYTES));
}

LENDING_TEST(only_the_adders_munmap_ends_a_helper_of_a_shared_word)
{
	uint32_t *word = shared_word();
	struct actor *helper = thread_at(LOW), *other = process_at(LOW);

	help(word, helper);
	block(process_at(HIGH), job_wait, word, SHARED);
	CHECK_EQ(call(other, job_unmap, word, 0), 0);
	EXPECT_PRIORITY_NOW(helper, HIGH);
	MUST(munmap(word, PAGE_BYTES));
	EXPECT_PRIORITY_NOW(helper, LOW);
}
