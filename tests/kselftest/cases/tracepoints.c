// SPDX-License-Identifier: GPL-2.0
/* lend_start and lend_end mark each loan. */
#include <stdio.h>
#include <sys/mount.h>
#include <sys/stat.h>

#include "harness.h"

#define TRACEFS "/sys/kernel/tracing"
/* A buffer of its own leaves any other tracing on the machine alone. */
#define INSTANCE TRACEFS "/instances/picv_selftest"

/* The tracepoints show the scheduler's own scale, on which lower is more urgent. */
#define KERNEL_PRIO(priority) (99 - (priority))

static char trace[64 * 1024];
static const char *cursor;

static void start_tracing(void)
{
	if (access(TRACEFS "/instances", F_OK)) {
		MUST(unshare(CLONE_NEWNS));
		MUST(mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL));
		if (mount("tracefs", TRACEFS, "tracefs", 0, NULL))
			SKIP("the kernel has no tracefs");
	}
	rmdir(INSTANCE);
	MUST(mkdir(INSTANCE, 0700));
	CHECK_EQ(write_text(INSTANCE "/trace_clock", "counter"), 0);
	CHECK_EQ(write_text(INSTANCE "/events/lend/enable", "1"), 0);
}

static void stop_tracing(void)
{
	CHECK(read_text(INSTANCE "/trace", trace, sizeof(trace)) > 0);
	MUST(rmdir(INSTANCE));
	cursor = trace;
}

/* Returns the next event about @helper, from its name on, or an empty string. */
static const char *next_event(const struct actor *helper)
{
	static char event[128];
	const char *line;
	pid_t tid;

	while ((line = strstr(cursor, " lend_"))) {
		cursor = strchrnul(line, '\n');
		snprintf(event, sizeof(event), "%.*s", (int)(cursor - line - 1), line + 1);
		if (sscanf(event, "%*s lender=%*d helper=%d", &tid) == 1 && tid == helper->tid)
			return event;
	}
	return "";
}

static void expect_event(const char *name, const struct actor *lender, const struct actor *helper,
			 int priority, int hops)
{
	const char *actual = next_event(helper);
	char expected[128];

	snprintf(expected, sizeof(expected), "%s: lender=%d helper=%d prio=%d hops=%d",
		 name, lender->tid, helper->tid, KERNEL_PRIO(priority), hops);
	if (strcmp(actual, expected))
		FAIL("the next event is '%s', not '%s'", actual, expected);
}

LENDING_TEST(each_loan_has_one_start_and_one_end)
{
	struct actor *helper, *mid, *top;
	uint32_t *word;

	start_tracing();
	helper = thread_at(LOW);
	word = word_helped_by(helper);
	mid = waiter_on(word, MID);
	top = waiter_on(word, TOP);
	wake(waiter_on(private_word(), TOP));
	wake(top);
	wake(mid);
	stop_tracing();

	expect_event("lend_start", mid, helper, MID, 1);
	expect_event("lend_end", mid, helper, MID, 1);
	expect_event("lend_start", top, helper, TOP, 1);
	expect_event("lend_end", top, helper, TOP, 1);
	expect_event("lend_start", mid, helper, MID, 1);
	expect_event("lend_end", mid, helper, MID, 1);
	CHECK(!*next_event(helper));
}

LENDING_TEST(loan_down_a_chain_names_the_neighbour_and_ends_when_its_source_dies)
{
	struct actor *last, *relay;

	start_tracing();
	last = thread_at(LOW);
	relay = waiter_on(word_helped_by(last), NORMAL);
	end_actor(waiter_on(word_helped_by(relay), HIGH));
	stop_tracing();

	expect_event("lend_start", relay, last, HIGH, 2);
	expect_event("lend_end", relay, last, HIGH, 2);
	CHECK(!*next_event(last));
}
