// SPDX-License-Identifier: GPL-2.0
/* Asks kmemleak, where the kernel has it. */
#include <stdio.h>

#include "torture.h"

#define KMEMLEAK "/sys/kernel/debug/kmemleak"
/* It reports an object once that is five seconds old and has not changed between two scans. */
#define MIN_AGE (5 * SECONDS)

void check_for_leaks(void)
{
	static char report[8192];

	if (access(KMEMLEAK, W_OK)) {
		printf("# kmemleak: not in debugfs, so not scanned\n");
		return;
	}
	set_priority(0, NORMAL);
	for (int scan = 0; scan < 2; scan++) {
		if (scan)
			sleep_ns(MIN_AGE);
		CHECK_EQ(write_text(KMEMLEAK, "scan"), 0);
		heartbeat();
	}
	CHECK(read_text(KMEMLEAK, report, sizeof(report)) >= 0);
	for (char *line = strtok(report, "\n"); line; line = strtok(NULL, "\n"))
		printf("# %s\n", line);
	fflush(stdout);
	if (*report)
		FAIL("kmemleak found leaks: see " KMEMLEAK);
	printf("# kmemleak: nothing found\n");
}
