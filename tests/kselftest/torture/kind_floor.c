// SPDX-License-Identifier: GPL-2.0
/* Holds deadline floors, with true and forged timestamps, while it runs, sleeps and locks. */
#include "torture.h"

static void step(struct worker *self)
{
	volatile struct picv_page *page = self->page;

	pick_reservation(self);
	bind_page(self->page);
	page->floor = pick_timeout(self);
	page->floor_deadline = pick(self, 8) ? clock_ns(CLOCK_MONOTONIC) + page->floor :
					       random_next(&self->random) >> pick(self, 64);
	work_briefly(self);
	if (pick(self, 2))
		futex_wait(pick_word(self, SHARED), SHARED, pick_timeout(self));
	else
		run_section(self, PICV_PROTOCOL_OMIP + pick(self, PROTOCOLS), GLOBAL);
	page->floor_deadline = 0;
	page->floor = 0;
	sync_page();
}

DEFINE_KIND(floor, .step = step, .for_mortals = true)
