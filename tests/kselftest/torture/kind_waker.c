// SPDX-License-Identifier: GPL-2.0
/* Ends and moves waits: by wake, requeue and signal. */
#include <limits.h>
#include <signal.h>

#include "torture.h"

static void step(struct worker *self)
{
	int key = pick_key(self), count = pick(self, 3) ? 1 : INT_MAX;
	uint32_t *word = pick_word(self, key), *other = pick_word(self, key);

	switch (pick(self, 7)) {
	case 0:
		futex_wake(word, key, count);
		break;
	case 1:
		wake_one(word, key);
		break;
	case 2:
		futex_wake_op(word, other, key);
		break;
	case 3:
		futex_requeue_pi(word, pick_mutex(self, key), key);
		break;
	case 4:
		syscall(SYS_tkill, pick_target(self), SIGUSR1);
		break;
	default:
		futex_requeue(word, other, key, count);
	}
}

DEFINE_KIND(waker, .step = step, .for_mortals = true)
