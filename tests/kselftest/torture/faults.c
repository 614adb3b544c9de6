// SPDX-License-Identifier: GPL-2.0
/* Fault injection, for the threads that ask for it: Documentation/fault-injection/ in Linux. */
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>

#include "torture.h"

static const char *const injectors[] = { "failslab", "fail_futex", "fail_usercopy" };

/*
 * Threads count down to their faults, in fail-nth. A probability will not do: on PREEMPT_RT,
 * Linux 6.12 draws for it under a sleeping lock, where futexes hold a raw one.
 */
static const struct { const char *name, *value; } settings[] = {
	{ "verbose", "0" },
	{ "ignore-gfp-wait", "N" },
	{ "ignore-private", "N" },
};

static char saved[ARRAY_SIZE(injectors)][ARRAY_SIZE(settings)][24];

static const char *path_of(size_t injector, size_t setting)
{
	static char path[PATH_MAX];

	snprintf(path, sizeof(path), "/sys/kernel/debug/%s/%s", injectors[injector],
		 settings[setting].name);
	return path;
}

int enable_faults(void)
{
	int enabled = 0;

	for (size_t i = 0; i < ARRAY_SIZE(injectors); i++) {
		bool present = !access(path_of(i, 0), W_OK);

		printf("# %s: %s\n", injectors[i], present ? "on" : "not in debugfs, so not injected");
		enabled += present;
		for (size_t j = 0; j < ARRAY_SIZE(settings) && present; j++)
			if (read_text(path_of(i, j), saved[i][j], sizeof(saved[i][j])) > 0 &&
			    write_text(path_of(i, j), settings[j].value)) {
				disable_faults();
				GIVE_UP("cannot set %s", path_of(i, j));
			}
	}
	return enabled;
}

void disable_faults(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(injectors); i++)
		for (size_t j = ARRAY_SIZE(settings); j-- > 0;)
			if (*saved[i][j])
				write_text(path_of(i, j), saved[i][j]);
}

void fail_nth(int nth)
{
	static __thread int fd = -1;
	char text[16];
	int length = snprintf(text, sizeof(text), "%d", nth);

	if (fd < 0 && !nth)
		return;
	if (fd < 0)
		fd = MUST(open("/proc/thread-self/fail-nth", O_WRONLY | O_CLOEXEC));
	/* The last countdown may end in the first write. */
	if (write(fd, text, length) < 0)
		MUST(write(fd, text, length));
}
