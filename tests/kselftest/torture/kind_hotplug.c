// SPDX-License-Identifier: GPL-2.0
/* Takes the second CPU offline and back, as often as the round allows. */
#include "torture.h"

static void step(struct worker *self)
{
	int left;

	sleep_ns(pick_timeout(self));
	if (geteuid() || cpu_count() < 2 || pick(self, 8))
		return;
	left = atomic_exchange(&world->unplugs_left, 0);
	if (!left)
		return;
	fail_nth(0);
	world->unplugged = true;
	/* Linux refuses while the deadline threads need both CPUs. */
	if (try_set_online(1, false)) {
		world->unplugs_left = left;
		return;
	}
	totals->unplugs++;
	sleep_ns(pick_timeout(self));
	CHECK_EQ(try_set_online(1, true), 0);
	world->unplugs_left = left - 1;
}

DEFINE_KIND(hotplug, .step = step)
