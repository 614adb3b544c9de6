/* SPDX-License-Identifier: GPL-2.0 */
/* Runs a function in a process of its own, under a watchdog, and gets one verdict from it. */
#ifndef SUPERVISE_H
#define SUPERVISE_H

#include <errno.h>
#include <string.h>

/* Exit codes, as kselftest reads them */
#define EXIT_USAGE 2
#define EXIT_SKIP 4

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))

enum verdict {
	PASSED,
	FAILED,		/* a check did not hold */
	SKIPPED,
	BROKEN,		/* the set-up failed, or a crash, a hang or a kernel warning */
};

struct outcome {
	enum verdict verdict;
	char reason[400];
};

/*
 * @body hangs if it goes @watchdog_seconds without returning or calling
 * heartbeat(). Every process that it started is gone on return, or it has not passed.
 */
struct outcome supervise(void (*body)(void), int watchdog_seconds);
void heartbeat(void);

/* Any thread or child process of the body may give the verdict. The first one counts. */
__attribute__((noreturn, format(printf, 4, 5)))
void conclude(enum verdict verdict, const char *file, int line, const char *format, ...);

/* Has @describe, which may also tidy up, called before this process gives any verdict but PASSED. */
void on_failure(void (*describe)(void));

#define FAIL(...) conclude(FAILED, __FILE__, __LINE__, __VA_ARGS__)
#define SKIP(...) conclude(SKIPPED, NULL, 0, __VA_ARGS__)
#define GIVE_UP(...) conclude(BROKEN, __FILE__, __LINE__, __VA_ARGS__)

#define CHECK(condition) ((condition) ? (void)0 : FAIL("not true: %s", #condition))

#define CHECK_EQ(actual, expected) do {						\
	long actual_ = (actual), expected_ = (expected);			\
										\
	if (actual_ != expected_)						\
		FAIL("%s is %ld, not %s (%ld)", #actual, actual_, #expected, expected_); \
} while (0)

/* For set-up calls that return -1 and set errno. */
#define MUST(call) ({								\
	__auto_type result_ = (call);						\
										\
	if ((long)result_ == -1)						\
		GIVE_UP("%s: %s", #call, strerror(errno));			\
	result_;								\
})

/* Prints one TAP result, and returns the exit code that goes with it. */
int print_result(int number, const char *name, const struct outcome *outcome);

/* Reads a number from the command line, or exits with a message. */
unsigned long long number_option(const char *name, const char *text,
				 unsigned long long min, unsigned long long max);

#endif
