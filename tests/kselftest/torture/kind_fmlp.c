// SPDX-License-Identifier: GPL-2.0
/* Takes FMLP+ locks as a member of a domain. */
#include "torture.h"

static void step(struct worker *self)
{
	enum clustering clustering = pick_cluster(self);

	enter_domain(self, clustering);
	run_section(self, PICV_PROTOCOL_FMLP, clustering);
	work_briefly(self);
	if (!pick(self, 4))
		leave_domain();
}

DEFINE_KIND(fmlp, .step = step, .for_mortals = true)
