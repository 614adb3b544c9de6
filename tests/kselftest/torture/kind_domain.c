// SPDX-License-Identifier: GPL-2.0
/* Joins and leaves domains, with or without a deadline, and publishes false segments. */
#include "torture.h"

static void step(struct worker *self)
{
	if (pick(self, 3)) {
		enter_domain(self, pick_cluster(self));
	} else {
		pick_reservation(self);
		enter_domain(self, GLOBAL);
	}
	self->page->segment = random_next(&self->random);
	if (pick(self, 2))
		sync_page();
	work_briefly(self);
	futex_wait(pick_word(self, SHARED), SHARED, pick_timeout(self));
	if (pick(self, 2))
		leave_domain();
	self->page->segment = 0;
	sync_page();
}

DEFINE_KIND(domain, .step = step, .for_mortals = true)
