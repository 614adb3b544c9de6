// SPDX-License-Identifier: GPL-2.0
/* In a scope, any sleep lends. An idle actor sleeps too, so it lends between its jobs. */
#include <poll.h>
#include <sys/socket.h>

#include "harness.h"

struct channel {
	int request[2], reply[2];
	long scope;
};

static long job_call_server(struct actor *self, void *object, long value)
{
	struct channel *channel = object;
	int reply;

	CHECK_EQ(enter_scope(channel->scope), 0);
	MUST(write(channel->request[1], "?", 1));
	MUST(read(channel->reply[0], &reply, sizeof(reply)));
	CHECK_EQ(leave_scope(channel->scope), 0);
	return reply;
}

/* Replies with the priority at which it served. */
static long job_serve(struct actor *self, void *object, long value)
{
	struct channel *channel = object;
	int stat_fd = open_task_file(getpid(), gettid(), "stat");
	struct task_stat stat;
	char question;

	MUST(read(channel->request[0], &question, 1));
	CHECK(read_task_stat(stat_fd, &stat));
	return MUST(write(channel->reply[1], &stat.priority, sizeof(stat.priority)));
}

static void call_is_served_ahead_of_a_middle_thread(struct channel *channel)
{
	struct actor *client = competitor_at(HIGH), *server = process_at(LOW);

	set_cpu(server->tid, 0);
	block(server, job_serve, channel, 0);
	channel->scope = call(client, job_add_scope_helper, NULL, server->tid);
	start(competitor_at(MID), job_spin, NULL, 0);
	start(client, job_call_server, channel, 0);
	CHECK(POLL(!is_busy(client), patience_ms()));
	CHECK_EQ(finish(client), HIGH);
	EXPECT_PRIORITY(server, LOW);
}

LENDING_TEST(call_over_a_pipe_raises_the_serving_process)
{
	struct channel channel;

	MUST(pipe(channel.request));
	MUST(pipe(channel.reply));
	call_is_served_ahead_of_a_middle_thread(&channel);
}

LENDING_TEST(call_over_a_unix_socket_raises_the_serving_process)
{
	int ends[2];

	MUST(socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
	call_is_served_ahead_of_a_middle_thread(&(struct channel){
		.request = { ends[0], ends[1] },
		.reply = { ends[1], ends[0] },
	});
}

static long job_poll(struct actor *self, void *object, long fd)
{
	return or_errno(poll(&(struct pollfd){ .fd = fd, .events = POLLIN }, 1, -1));
}

LENDING_TEST(sleep_lends_only_between_entering_and_leaving)
{
	struct actor *helper = thread_at(LOW), *caller = thread_at(HIGH);
	long id = call(caller, job_add_scope_helper, NULL, helper->tid);
	int ends[2];

	MUST(pipe(ends));
	for (int round = 0; round < 2; round++) {
		await_asleep(caller);
		EXPECT_PRIORITY_NOW(helper, LOW);
		CHECK_EQ(call(caller, job_enter_scope, NULL, id), 0);
		block(caller, job_poll, NULL, ends[0]);
		EXPECT_PRIORITY_NOW(helper, HIGH);
		interrupt(caller);
		CHECK_EQ(finish(caller), -EINTR);
		CHECK_EQ(call(caller, job_leave_scope, NULL, id), 0);
	}
	await_asleep(caller);
	EXPECT_PRIORITY_NOW(helper, LOW);
}

LENDING_TEST(caller_that_runs_or_is_preempted_lends_nothing)
{
	struct actor *helper = thread_at(LOW), *caller = competitor_at(HIGH);

	enter_scope_helped_by(caller, helper);
	EXPECT_PRIORITY(helper, HIGH);
	start(caller, job_spin, NULL, 0);
	EXPECT_PRIORITY_NOW(helper, LOW);
	start(competitor_at(TOP), job_spin, NULL, 0);
	EXPECT_PRIORITY_NOW(helper, LOW);
}

LENDING_TEST(scopes_overlap_and_end_in_any_order)
{
	struct actor *outer = thread_at(LOW), *inner = thread_at(LOW), *caller = thread_at(HIGH);
	long outer_id = enter_scope_helped_by(caller, outer);

	enter_scope_helped_by(caller, inner);
	EXPECT_PRIORITY(outer, HIGH);
	EXPECT_PRIORITY(inner, HIGH);
	CHECK_EQ(call(caller, job_leave_scope, NULL, outer_id), 0);
	EXPECT_PRIORITY(inner, HIGH);
	EXPECT_PRIORITY(outer, LOW);
}

LENDING_TEST(mutex_owner_inherits_instead_of_the_scope_helper)
{
	struct actor *helper = thread_at(LOW), *owner = thread_at(LOW), *caller = thread_at(HIGH);

	enter_scope_helped_by(caller, helper);
	EXPECT_PRIORITY(helper, HIGH);
	block_on_mutex(caller, mutex_held_by(owner));
	EXPECT_PRIORITY_NOW(owner, HIGH);
	EXPECT_PRIORITY_NOW(helper, LOW);
}

LENDING_TEST(futex_wait_in_a_scope_lends_to_both_kinds_of_helper)
{
	struct actor *of_scope = thread_at(LOW), *of_word = thread_at(LOW), *caller = thread_at(HIGH);

	enter_scope_helped_by(caller, of_scope);
	wait_on(caller, word_helped_by(of_word));
	EXPECT_PRIORITY_NOW(of_scope, HIGH);
	EXPECT_PRIORITY_NOW(of_word, HIGH);
}

LENDING_TEST(scope_passes_on_what_its_caller_inherits)
{
	struct actor *helper = thread_at(LOW), *caller = thread_at(MID), *source;

	enter_scope_helped_by(caller, helper);
	source = waiter_on(word_helped_by(caller), TOP);
	EXPECT_PRIORITY(helper, TOP);
	wake(source);
	EXPECT_PRIORITY(helper, MID);
	set_priority(caller->tid, HIGH);
	EXPECT_PRIORITY(helper, HIGH);
}

LENDING_TEST(loan_does_not_linger_in_a_cycle_of_scopes)
{
	struct actor *first = thread_at(HIGH), *second = thread_at(LOW);

	enter_scope_helped_by(first, second);
	enter_scope_helped_by(second, first);
	await_asleep(second);
	EXPECT_PRIORITY(second, HIGH);
	set_priority(first->tid, LOW);
	EXPECT_PRIORITY(first, LOW);
	EXPECT_PRIORITY(second, LOW);
}

LENDING_TEST(removing_a_scope_helper_ends_its_loan_in_mid_sleep)
{
	struct actor *helper = thread_at(LOW);
	long id = enter_scope_helped_by(thread_at(HIGH), helper);

	EXPECT_PRIORITY(helper, HIGH);
	CHECK_EQ(remove_helpers(NULL, id, 0), 0);
	EXPECT_PRIORITY_NOW(helper, LOW);
}

LENDING_TEST(scope_helper_ends_with_the_thread_that_added_it)
{
	struct actor *helper = thread_at(LOW), *caller = thread_at(HIGH);

	enter_scope_helped_by(caller, helper);
	EXPECT_PRIORITY(helper, HIGH);
	end_actor(caller);
	EXPECT_PRIORITY_NOW(helper, LOW);
	EXPECT_OBJECTS(0);
}
