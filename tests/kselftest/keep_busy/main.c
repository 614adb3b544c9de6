// SPDX-License-Identifier: GPL-2.0
/* Runs a command while loans start and end beside it, so that the kernel's hooks are live. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>

#include "device.h"
#include "jobs.h"
#include "supervise.h"

#define LENT_PRIORITY 1
#define PERIOD (5 * MS)

static long job_wait_again_and_again(struct actor *self, void *word, long value)
{
	while (!self->stop)
		futex_wait(word, PRIVATE, PERIOD);
	return 0;
}

int main(int argc, char **argv)
{
	struct actor *waiter, *helper;
	uint32_t *word = map_private(sizeof(*word));
	pid_t command;
	int status;

	if (argc < 2) {
		fputs("usage: picv_keep_busy COMMAND [ARGUMENT...]\n", stderr);
		return EXIT_USAGE;
	}
	open_device();
	waiter = spawn_thread();
	helper = spawn_thread();
	set_priority(waiter->tid, LENT_PRIORITY);
	CHECK(add_helper(word, helper->tid) > 0);
	CHECK_EQ(call(waiter, job_bind_page, map_private(sizeof(struct picv_page)), 0), 0);
	start(waiter, job_wait_again_and_again, word, 0);
	CHECK(POLL(priority_of(helper) == LENT_PRIORITY, GENEROUS_MS));

	command = MUST(fork());
	if (!command) {
		execvp(argv[1], argv + 1);
		GIVE_UP("cannot run %s: %s", argv[1], strerror(errno));
	}
	MUST(waitpid(command, &status, 0));

	CHECK(POLL(priority_of(helper) == LENT_PRIORITY, GENEROUS_MS));
	stop_spinning(waiter);
	CHECK(POLL(priority_of(helper) == NORMAL, GENEROUS_MS));
	return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}
