// SPDX-License-Identifier: GPL-2.0
/* Holds PI mutexes, nested in any order, and waits while it does. */
#include "torture.h"

static void hold(struct worker *self, int depth)
{
	int key = pick_key(self);
	uint32_t *mutex = pick_mutex(self, key);
	long error = futex_lock_pi(mutex, key, pick_timeout(self));

	/* The owner died with it. Private ones are mended when their page is replaced. */
	if (error == -ESRCH && key == SHARED)
		*mutex = 0;
	if (!error && depth && pick(self, 2))
		hold(self, depth - 1);
	else if (!error)
		futex_wait(pick_word(self, key), key, pick_timeout(self));
	release_mutex(mutex, key);
}

static void step(struct worker *self)
{
	hold(self, 2);
}

DEFINE_KIND(mutex, .step = step, .for_mortals = true)
