// SPDX-License-Identifier: GPL-2.0
/* Closes the device under the other threads, and opens it again. */
#include "torture.h"

static void step(struct worker *self)
{
	struct picv_info info = { .size = sizeof(info) };

	if (world->close_files)
		replace_device(!pick(self, 4));
	/* Objects need time to pile up between closes. */
	else if (request(PICV_GET_INFO, &info) == -ENOTTY || !pick(self, 40))
		replace_device(true);
	sleep_ns(pick_timeout(self));
}

DEFINE_KIND(close, .step = step)
