// SPDX-License-Identifier: GPL-2.0
/* Publishes ceilings, and garbage, and is preempted or sleeps with them. */
#include "torture.h"

static void step(struct worker *self)
{
	volatile uint32_t *fields = (uint32_t *)self->page;
	uint32_t *mutex = pick_mutex(self, SHARED);

	bind_page(self->page);
	for (size_t i = 1; i < sizeof(*self->page) / sizeof(*fields); i++)
		if (!pick(self, 16))
			fields[i] = random_next(&self->random);
	publish_ceiling(self->page, pick(self, 16) ? (uint32_t)pick(self, MAX_PRIORITY) :
						     (uint32_t)random_next(&self->random));
	switch (pick(self, 3)) {
	case 0:
		sched_yield();
		break;
	case 1:
		futex_wait(pick_word(self, SHARED), SHARED, pick_timeout(self));
		break;
	default:
		futex_lock_pi(mutex, SHARED, pick_timeout(self));
		release_mutex(mutex, SHARED);
	}
	/* The kernel's fields may be garbage, so they cannot tell whether to sync. */
	*self->page = (struct picv_page){};
	sync_page();
}

DEFINE_KIND(page, .step = step, .for_mortals = true)
