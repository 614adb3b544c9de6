// SPDX-License-Identifier: GPL-2.0
/* Takes VXR locks on budgets small enough to run out, and with none. */
#include "torture.h"

static void step(struct worker *self)
{
	if (pick(self, 3)) {
		pick_reservation(self);
		run_section(self, PICV_PROTOCOL_VXR, GLOBAL);
	} else {
		enum clustering clustering = pick_cluster(self);

		/* A pinned holder of the global lock visits its deadline waiters. */
		run_section(self, PICV_PROTOCOL_VXR, pick(self, 2) ? clustering : GLOBAL);
	}
}

DEFINE_KIND(vxr, .step = step, .for_mortals = true)
