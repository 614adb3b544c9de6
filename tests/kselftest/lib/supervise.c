// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "supervise.h"
#include "system.h"

#define WATCHDOG_PRIORITY 99

static int verdict_fd = -1;
static atomic_ulong *heartbeats;
static void (*describe_failure)(void);

void on_failure(void (*describe)(void))
{
	describe_failure = describe;
}

void heartbeat(void)
{
	++*heartbeats;
}

void conclude(enum verdict verdict, const char *file, int line, const char *format, ...)
{
	struct outcome outcome = { .verdict = verdict };
	int used = file ? snprintf(outcome.reason, sizeof(outcome.reason), "%s:%d: ", file, line) : 0;
	va_list args;

	va_start(args, format);
	vsnprintf(outcome.reason + used, sizeof(outcome.reason) - used, format, args);
	va_end(args);
	if (verdict != PASSED && describe_failure)
		describe_failure();
	if (verdict_fd < 0)
		fprintf(stderr, "%s\n", outcome.reason);
	else if (write(verdict_fd, &outcome, sizeof(outcome)) < 0)
		perror("cannot send the verdict");
	_exit(EXIT_FAILURE);
}

static struct outcome outcome_of(enum verdict verdict, const char *reason)
{
	struct outcome outcome = { .verdict = verdict };

	snprintf(outcome.reason, sizeof(outcome.reason), "%s", reason);
	return outcome;
}

static long kernel_complaints(void)
{
	return read_number("/sys/kernel/warn_count") + read_number("/sys/kernel/oops_count");
}

static struct outcome await_verdict(int pipe_fd, pid_t child, int watchdog_seconds)
{
	struct pollfd events[] = {
		{ .fd = pipe_fd, .events = POLLIN },
		{ .fd = MUST(syscall(SYS_pidfd_open, child, 0)), .events = POLLIN },
	};
	struct outcome outcome;
	unsigned long seen;
	int ready;

	do {
		seen = *heartbeats;
		ready = MUST(poll(events, ARRAY_SIZE(events), watchdog_seconds * 1000));
	} while (!ready && seen != *heartbeats);
	close(events[1].fd);

	if (!ready)
		return outcome_of(BROKEN, "hung: ended by the watchdog");
	if (read(pipe_fd, &outcome, sizeof(outcome)) != sizeof(outcome))
		return outcome_of(BROKEN, "ended without a verdict");
	return outcome;
}

static bool reap_everyone(int seconds)
{
	long end = clock_ns(CLOCK_MONOTONIC) + seconds * SECONDS;
	pid_t pid;

	while ((pid = waitpid(-1, NULL, WNOHANG)) >= 0) {
		if (pid)
			continue;
		if (clock_ns(CLOCK_MONOTONIC) > end)
			return false;
		sleep_ns(2 * MS);
	}
	return true;
}

struct outcome supervise(void (*body)(void), int watchdog_seconds)
{
	long complaints = kernel_complaints();
	struct outcome outcome;
	int channel[2];
	pid_t child;

	if (geteuid() || try_set_priority(0, WATCHDOG_PRIORITY))
		return outcome_of(SKIPPED, "needs root, with the right to use SCHED_FIFO");
	if (!heartbeats) {
		heartbeats = map_shared(sizeof(*heartbeats));
		/* A fault on a file may need an interrupt thread that the test is starving. */
		MUST(mlockall(MCL_CURRENT));
		MUST(prctl(PR_SET_CHILD_SUBREAPER, 1));
	}
	MUST(pipe2(channel, O_CLOEXEC | O_NONBLOCK));
	fflush(stdout);

	child = MUST(fork());
	if (!child) {
		verdict_fd = channel[1];
		MUST(setpgid(0, 0));
		MUST(prctl(PR_SET_PDEATHSIG, SIGKILL));
		/* So that it can print from outside the terminal's foreground group. */
		signal(SIGTTOU, SIG_IGN);
		set_priority(0, NORMAL);
		body();
		fflush(stdout);
		conclude(PASSED, NULL, 0, "passed");
	}
	setpgid(child, child);
	outcome = await_verdict(channel[0], child, watchdog_seconds);
	kill(-child, SIGKILL);

	/* A process that hangs in the kernel must not take the verdict with it. */
	if (!reap_everyone(watchdog_seconds) && outcome.verdict == PASSED)
		outcome = outcome_of(BROKEN, "hung: a process outlives SIGKILL");
	set_priority(0, NORMAL);
	close(channel[0]);
	close(channel[1]);

	if (kernel_complaints() != complaints)
		return outcome_of(BROKEN, "the kernel warned: see dmesg");
	return outcome;
}

int print_result(int number, const char *name, const struct outcome *outcome)
{
	switch (outcome->verdict) {
	case PASSED:
		printf("ok %d %s\n", number, name);
		return EXIT_SUCCESS;
	case SKIPPED:
		printf("ok %d %s # SKIP %s\n", number, name, outcome->reason);
		return EXIT_SKIP;
	default:
		printf("# %s\nnot ok %d %s\n", outcome->reason, number, name);
		return EXIT_FAILURE;
	}
}

unsigned long long number_option(const char *name, const char *text,
				 unsigned long long min, unsigned long long max)
{
	unsigned long long value;
	char *end;

	errno = 0;
	value = strtoull(text, &end, 10);
	if (!isdigit((unsigned char)*text) || *end || errno || value < min || value > max) {
		fprintf(stderr, "%s takes a number from %llu to %llu, not '%s'\n",
			name, min, max, text);
		exit(EXIT_USAGE);
	}
	return value;
}
