// SPDX-License-Identifier: GPL-2.0
/* Holds SRP ceilings and changes its preemption level, while it runs, yields and sleeps. */
#include "torture.h"

static void step(struct worker *self)
{
	volatile struct picv_page *page = self->page;

	pick_reservation(self);
	bind_page(self->page);
	page->srp_level = pick(self, 2) ? 0 : pick_timeout(self);
	page->srp_ceiling = pick_timeout(self);
	work_briefly(self);
	switch (pick(self, 4)) {
	case 0:
		sched_yield();
		break;
	case 1:
		futex_wait(pick_word(self, SHARED), SHARED, pick_timeout(self));
		break;
	case 2:
		run_section(self, PICV_PROTOCOL_OMIP + pick(self, PROTOCOLS), GLOBAL);
		break;
	}
	page->srp_ceiling = 0;
	sync_page();
}

DEFINE_KIND(srp, .step = step, .for_mortals = true)
