// SPDX-License-Identifier: GPL-2.0
/* Takes OMIP locks, mostly from one CPU, so that holders migrate. */
#include "torture.h"

static void step(struct worker *self)
{
	run_section(self, PICV_PROTOCOL_OMIP, pick_cluster(self));
}

/* Two, so that queues form. */
DEFINE_KIND(omip, .step = step, .for_mortals = true)
DEFINE_KIND(second_omip, .step = step, .for_mortals = true)
