// SPDX-License-Identifier: GPL-2.0
/* Nests the kernel's ceiling mutexes and an rt_mutex, while their ceilings change. */
#include <sys/ioctl.h>

#include "torture.h"
#include "../../driver/picv_test.h"

#define CEILING_LOCKS 3

static const uint32_t ways_to_lock[] = {
	PICV_TEST_LOCK, PICV_TEST_TRYLOCK, PICV_TEST_LOCK_INTERRUPTIBLE,
	PICV_TEST_LOCK_KILLABLE, PICV_TEST_LOCK_TIMED,
};

static void step(struct worker *self)
{
	struct picv_test_step steps[CEILING_LOCKS + 5] = {}, *next = steps, *first_lock;
	struct picv_test_program program = { .steps = (uintptr_t)steps };

	/* Mostly high, because a caller above the ceiling is refused. */
	*next++ = (struct picv_test_step){
		.op = PICV_TEST_SET_CEILING,
		.lock = pick(self, CEILING_LOCKS),
		.value = MAX_PRIORITY - pick(self, pick(self, 4) ? 4 : MAX_PRIORITY),
	};
	/* Always in this order, for lockdep. */
	first_lock = next;
	for (uint32_t lock = pick(self, CEILING_LOCKS); lock < CEILING_LOCKS; lock++)
		*next++ = (struct picv_test_step){
			.op = ways_to_lock[pick(self, ARRAY_SIZE(ways_to_lock))],
			.lock = lock,
			.value = pick_timeout(self),
		};
	if (pick(self, 2))
		*next++ = (struct picv_test_step){ .op = PICV_TEST_LOCK, .lock = PICV_TEST_INHERIT };
	*next++ = (struct picv_test_step){ .op = PICV_TEST_RUN, .value = pick(self, 500) * US };
	/* Perhaps out of order, or not held. The driver releases the rest. */
	*next++ = (struct picv_test_step){ .op = PICV_TEST_UNLOCK, .lock = pick(self, CEILING_LOCKS) };
	if (pick(self, 2))
		*next++ = (struct picv_test_step){ .op = PICV_TEST_SLEEP, .value = pick(self, 5) * MS };

	program.count = next - steps;
	if (!ioctl(driver, PICV_TEST_EXECUTE, &program) && !first_lock->result)
		totals->driver_sections++;
}

DEFINE_KIND(driver, .step = step, .for_mortals = true)
