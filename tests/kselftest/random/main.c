// SPDX-License-Identifier: GPL-2.0
/* Changes a graph of threads at random, and compares /proc with the model after each step. */
#include <getopt.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

#include "actor.h"
#include "device.h"
#include "steps.h"
#include "supervise.h"

#define WATCHDOG_SECONDS 120
#define STEPS_PER_REPORT 10000

static const char usage[] =
	"usage: picv_random [--seed N] [--steps N] [--mechanism-off]\n"
	"  --seed           default 1\n"
	"  --steps          default 3000\n"
	"  --mechanism-off  registers no helpers or pages, so the run should fail\n";

static uint64_t seed = 1;
static unsigned long steps = 3000, step;

/* A step may fail between a node's death and its replacement, so this uses the last reading. */
static int actual[NODES];

static void print_state(void)
{
	printf("# seed %lu, step %lu. The last changes:\n", seed, step);
	print_recent_steps();
	print_model(&model, actual);
	fflush(stdout);
}

static bool agrees(const int expected[NODES])
{
	read_priorities(actual);
	return !memcmp(actual, expected, sizeof(actual));
}

static bool anyone_inherits(const int expected[NODES])
{
	for (int node = 0; node < NODES; node++)
		if (expected[node] > MAX(model.nodes[node].own, model.nodes[node].ceiling))
			return true;
	return false;
}

static void run_steps(void)
{
	unsigned long inheriting = 0, cyclic = 0, late = 0;
	int expected[NODES];

	/* Below every node, it seldom has to wait for one, and it raises none through a kernel lock. */
	CHECK_EQ(try_set_policy(0, SCHED_IDLE, 0), 0);
	open_device();
	create_graph(seed);
	on_failure(print_state);

	for (step = 1; step <= steps; step++) {
		take_step();
		expected_priorities(&model, expected);
		if (!agrees(expected)) {
			late++;
			if (!POLL(agrees(expected), mechanism_off ? 20 : GENEROUS_MS))
				FAIL("the priorities differ from the model's");
		}
		inheriting += anyone_inherits(expected);
		cyclic += has_cycle(&model);
		heartbeat();
		if (step % STEPS_PER_REPORT == 0) {
			printf("# %lu steps\n", step);
			fflush(stdout);
		}
	}
	print_step_counts();
	printf("# of %lu steps: %lu left a thread inheriting, %lu left a cycle, %lu settled late\n",
	       steps, inheriting, cyclic, late);
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "seed", required_argument, NULL, 's' },
		{ "steps", required_argument, NULL, 'n' },
		{ "mechanism-off", no_argument, NULL, 'o' },
		{ "help", no_argument, NULL, 'h' },
		{},
	};
	struct outcome outcome;
	int option;

	while ((option = getopt_long(argc, argv, "h", options, NULL)) != -1) {
		switch (option) {
		case 's':
			seed = number_option("--seed", optarg, 0, UINT64_MAX);
			break;
		case 'n':
			steps = number_option("--steps", optarg, 1, LONG_MAX);
			break;
		case 'o':
			mechanism_off = true;
			break;
		default:
			fputs(usage, option == 'h' ? stdout : stderr);
			return option == 'h' ? EXIT_SUCCESS : EXIT_USAGE;
		}
	}
	if (optind < argc) {
		fputs(usage, stderr);
		return EXIT_USAGE;
	}

	printf("TAP version 13\n1..1\n# seed %lu, %lu steps, CPUs: %d\n", seed, steps, cpu_count());
	outcome = supervise(run_steps, WATCHDOG_SECONDS);
	return print_result(1, "random_graphs_agree_with_reachability", &outcome);
}
