// SPDX-License-Identifier: GPL-2.0
/* Sleeps and blocks inside scopes. */
#include "torture.h"

static void step(struct worker *self)
{
	long ids[] = { add_scope_helper(pick_target(self)), add_scope_helper(pick_target(self)) };
	uint32_t *mutex = pick_mutex(self, SHARED);

	for (size_t i = 0; i < ARRAY_SIZE(ids); i++)
		enter_scope(ids[i]);
	switch (pick(self, 3)) {
	case 0:
		sleep_ns(pick_timeout(self));
		break;
	case 1:
		futex_wait(pick_word(self, SHARED), SHARED, pick_timeout(self));
		break;
	default:
		futex_lock_pi(mutex, SHARED, pick_timeout(self));
		release_mutex(mutex, SHARED);
	}
	for (size_t i = 0; i < ARRAY_SIZE(ids); i++) {
		if (pick(self, 2))
			while (leave_scope(ids[i]) == -EFAULT)
				;
		/* A scope left open would look like a stuck priority, so outlast injected faults. */
		while (ids[i] > 0 && remove_helpers(NULL, ids[i], 0) == -EFAULT)
			;
	}
}

DEFINE_KIND(scope, .step = step, .for_mortals = true)
