// SPDX-License-Identifier: GPL-2.0
/* Waits in every way that a futex allows. */
#include "torture.h"

static void step(struct worker *self)
{
	int key = pick_key(self);
	uint32_t *words[] = { pick_word(self, key), pick_word(self, key), pick_word(self, key) };
	uint32_t *mutex = pick_mutex(self, key);

	switch (pick(self, 5)) {
	case 0:
		futex_wait_any(words, ARRAY_SIZE(words), key, pick_timeout(self));
		break;
	case 1:
		futex_wait_requeue_pi(words[0], mutex, key, pick_timeout(self));
		release_mutex(mutex, key);
		break;
	default:
		futex_wait(words[0], key, pick_timeout(self));
	}
}

/* Two, since the others need waiters to race with. */
DEFINE_KIND(waiter, .step = step, .for_mortals = true)
DEFINE_KIND(second_waiter, .step = step, .for_mortals = true)
