// SPDX-License-Identifier: GPL-2.0
/* Rule 7: picv gives nobody a power that they did not have. Ceilings are in page.c. */
#include "harness.h"

static long job_add_second_thread(struct actor *self, void *word, long value)
{
	struct actor *helper = spawn_thread(), *waiter = spawn_thread();

	set_priority(helper->tid, LOW);
	set_priority(waiter->tid, HIGH);
	become_user(USER);
	help(word, helper);
	wait_on(waiter, word);
	EXPECT_PRIORITY(helper, HIGH);
	return 0;
}

LENDING_TEST(ordinary_user_may_name_a_thread_of_the_same_process)
{
	call(process_at(TOP), job_add_second_thread, private_word(), 0);
}

LENDING_TEST(ordinary_user_may_name_another_of_their_processes)
{
	uint32_t *word = shared_word();
	struct actor *helper = process_of(USER, LOW), *waiter = process_of(USER, HIGH);

	CHECK(call(waiter, job_add_helper, word, helper->tid) > 0);
	block(waiter, job_wait, word, SHARED);
	EXPECT_PRIORITY_NOW(helper, HIGH);
}

LENDING_TEST(privileged_caller_may_name_another_users_thread)
{
	struct actor *helper = process_of(USER, LOW);

	waiter_on(word_helped_by(helper), HIGH);
	EXPECT_PRIORITY_NOW(helper, HIGH);
}

TEST(another_users_thread_is_eperm)
{
	uint32_t *word = shared_word();
	struct actor *caller = process_of(USER, LOW), *stranger = process_of(OTHER_USER, LOW);
	struct actor *root = process_at(LOW);

	block(process_of(USER, HIGH), job_wait, word, SHARED);
	CHECK_EQ(call(caller, job_add_helper, word, stranger->tid), -EPERM);
	CHECK_EQ(call(caller, job_add_helper, word, root->tid), -EPERM);
	CHECK_EQ(call(caller, job_add_scope_helper, NULL, stranger->tid), -EPERM);
	EXPECT_PRIORITY_NOW(stranger, LOW);
	EXPECT_PRIORITY_NOW(root, LOW);
	CHECK_EQ(call(caller, job_count_objects, NULL, 0), 0);
}

static long job_drop_root_but_keep_the_file(struct actor *self, void *object, long uid)
{
	become_user(uid);
	return 0;
}

TEST(file_opened_by_root_gives_no_right_to_name_threads)
{
	uint32_t *word = shared_word();
	struct actor *caller = process_at(LOW), *root = process_at(LOW);

	call(caller, job_drop_root_but_keep_the_file, NULL, USER);
	CHECK_EQ(call(caller, job_add_helper, word, root->tid), -EPERM);
}

static long job_unshare(struct actor *self, void *object, long flags)
{
	return or_errno(unshare(flags));
}

TEST(capabilities_in_a_new_user_namespace_give_no_right_to_name_threads)
{
	uint32_t *word = shared_word();
	struct actor *caller = process_of(USER, LOW), *stranger = process_of(OTHER_USER, LOW);

	if (call(caller, job_unshare, NULL, CLONE_NEWUSER))
		SKIP("ordinary users cannot create user namespaces here");
	CHECK_EQ(call(caller, job_add_helper, word, stranger->tid), -EPERM);
}

TEST(kernel_thread_is_eacces_even_for_root)
{
	const pid_t kthreadd = 2;
	char name[32];

	read_text("/proc/2/comm", name, sizeof(name));
	if (strcmp(name, "kthreadd\n"))
		SKIP("kernel threads are not visible in this pid namespace");
	CHECK_EQ(add_helper(private_word(), kthreadd), -EACCES);
	CHECK_EQ(add_scope_helper(kthreadd), -EACCES);
	CHECK_EQ(objects_added(), 0);
}

/* The owner's helper shows that the wait does lend, to those who are entitled. */
static void stranger_cannot_borrow(uid_t owner, bool stranger_first)
{
	uint32_t *word = shared_word();
	struct actor *waiter = process_of(owner, HIGH), *helper = process_of(owner, LOW);
	struct actor *stranger = process_of(OTHER_USER, NORMAL);

	CHECK(call(helper, job_add_helper, word, helper->tid) > 0);
	if (stranger_first)
		CHECK(call(stranger, job_add_helper, word, stranger->tid) > 0);
	block(waiter, job_wait, word, SHARED);
	if (!stranger_first)
		CHECK(call(stranger, job_add_helper, word, stranger->tid) > 0);
	EXPECT_PRIORITY_NOW(helper, HIGH);
	EXPECT_PRIORITY_NOW(stranger, NORMAL);
}

LENDING_TEST(stranger_cannot_borrow_from_a_later_waiter_on_a_shared_word)
{
	stranger_cannot_borrow(USER, true);
}

LENDING_TEST(stranger_cannot_borrow_from_an_existing_waiter_on_a_shared_word)
{
	stranger_cannot_borrow(USER, false);
}

LENDING_TEST(stranger_cannot_borrow_from_roots_waiter)
{
	stranger_cannot_borrow(0, true);
}

static long job_requeue_to_next_word(struct actor *self, void *object, long value)
{
	uint32_t *words = object;

	return futex_requeue(&words[0], &words[1], SHARED, 1);
}

LENDING_TEST(stranger_cannot_borrow_by_requeueing_a_waiter)
{
	uint32_t *words = shared_word();
	struct actor *waiter = process_of(USER, HIGH), *helper = process_of(USER, LOW);
	struct actor *stranger = process_of(OTHER_USER, NORMAL);

	CHECK(call(helper, job_add_helper, &words[1], helper->tid) > 0);
	CHECK(call(stranger, job_add_helper, &words[1], stranger->tid) > 0);
	block(waiter, job_wait, &words[0], SHARED);
	CHECK_EQ(call(stranger, job_requeue_to_next_word, words, 0), 1);
	EXPECT_PRIORITY_NOW(helper, HIGH);
	EXPECT_PRIORITY_NOW(stranger, NORMAL);
}

LENDING_TEST(each_user_of_a_shared_word_borrows_from_their_own_waiters)
{
	uint32_t *word = shared_word();
	struct actor *first = process_of(USER, LOW), *second = process_of(OTHER_USER, LOW);

	CHECK(call(first, job_add_helper, word, first->tid) > 0);
	CHECK(call(second, job_add_helper, word, second->tid) > 0);
	block(process_of(USER, TOP), job_wait, word, SHARED);
	block(process_of(OTHER_USER, MID), job_wait, word, SHARED);
	EXPECT_PRIORITY_NOW(first, TOP);
	EXPECT_PRIORITY_NOW(second, MID);
}

LENDING_TEST(another_file_cannot_remove_a_helper)
{
	struct actor *helper = thread_at(LOW);
	uint32_t *word = private_word();
	long id = help(word, helper);

	waiter_on(word, HIGH);
	EXPECT_PRIORITY_NOW(helper, HIGH);
	open_device();
	CHECK_EQ(remove_helpers(word, id, 0), -ENOENT);
	CHECK_EQ(remove_helpers(word, 0, helper->tid), -ENOENT);
	CHECK_EQ(remove_helpers(word, 0, 0), 0);
	EXPECT_PRIORITY_NOW(helper, HIGH);
}

static long job_get_priority(struct actor *self, void *priority, long tid)
{
	return get_priority(tid, priority);
}

TEST(priority_of_another_users_thread_is_eperm)
{
	struct picv_priority *priority = map_shared(sizeof(*priority));
	struct actor *caller = process_of(USER, LOW);

	CHECK_EQ(call(caller, job_get_priority, priority, process_of(USER, MID)->tid), 0);
	CHECK_EQ(priority->effective, MID);
	CHECK_EQ(call(caller, job_get_priority, priority, process_of(OTHER_USER, MID)->tid), -EPERM);
	CHECK_EQ(priority->effective, 0);
}

/* After this, the first new process is 1 in the namespace and the second is 2. */
static void start_a_pid_namespace(void)
{
	MUST(unshare(CLONE_NEWPID));
}

LENDING_TEST(thread_id_is_read_in_the_callers_pid_namespace)
{
	uint32_t *word = shared_word();
	struct actor *first, *second;

	start_a_pid_namespace();
	first = process_at(HIGH);
	second = process_at(LOW);
	CHECK(call(first, job_add_helper, word, 2) > 0);
	block(first, job_wait, word, SHARED);
	EXPECT_PRIORITY_NOW(second, HIGH);
}

TEST(thread_outside_the_callers_pid_namespace_is_esrch)
{
	struct picv_priority *priority = map_shared(sizeof(*priority));
	struct actor *outsider = thread_at(LOW), *insider;
	uint32_t *word = shared_word();

	start_a_pid_namespace();
	insider = process_at(LOW);
	CHECK_EQ(call(insider, job_add_helper, word, outsider->tid), -ESRCH);
	CHECK_EQ(call(insider, job_get_priority, priority, outsider->tid), -ESRCH);
}

LENDING_TEST(waiter_outside_the_pid_namespace_lends_but_is_not_named)
{
	struct picv_priority *priority = map_shared(sizeof(*priority));
	uint32_t *word = private_word();
	struct actor *insider;

	waiter_on(word, HIGH);
	start_a_pid_namespace();
	insider = process_at(LOW);
	help(word, insider);
	EXPECT_PRIORITY_NOW(insider, HIGH);
	CHECK_EQ(call(insider, job_get_priority, priority, 0), 0);
	CHECK_EQ(priority->cause, PICV_CAUSE_LOAN);
	CHECK_EQ(priority->from_tid, 0);
}
