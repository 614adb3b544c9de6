// SPDX-License-Identifier: GPL-2.0
/* Changes any thread's priority, policy and CPU. */
#include "torture.h"

static void step(struct worker *self)
{
	static const int normal_policies[] = { SCHED_OTHER, SCHED_OTHER, SCHED_BATCH, SCHED_IDLE };
	pid_t tid = pick_target(self);

	switch (pick(self, 8)) {
	case 0:
		reserve_briefly(self, tid);
		break;
	case 1:
	case 2:
		try_set_policy(tid, normal_policies[pick(self, ARRAY_SIZE(normal_policies))],
			       pick(self, 10) - 5);
		break;
	case 3:
		move_thread(tid, cpu_bits(pick(self, 3) ? ANY_CPU : pick(self, cpu_count())));
		break;
	default:
		try_set_policy(tid, pick(self, 3) ? SCHED_FIFO : SCHED_RR, 1 + pick(self, MAX_PRIORITY));
	}
}

DEFINE_KIND(policy, .step = step, .for_mortals = true)
