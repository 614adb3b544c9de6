// SPDX-License-Identifier: GPL-2.0
/* Invites threads to its CPU, as migratory helpers of a word or of a scope. */
#include "torture.h"

static void invite_to_word(struct worker *self)
{
	int key = pick_key(self);
	uint32_t *word = pick_word(self, key);
	long id = add_helper_with(word, sizeof(*word), pick_target(self), PICV_HELPER_MIGRATE);

	futex_wait(word, key, pick_timeout(self));
	if (id > 0 && pick(self, 2))
		remove_helpers(word, id, 0);
}

static void invite_to_scope(struct worker *self)
{
	long id = add_helper_with(NULL, 0, pick_target(self), PICV_HELPER_SCOPE | PICV_HELPER_MIGRATE);

	enter_scope(id);
	sleep_ns(pick_timeout(self));
	while (id > 0 && remove_helpers(NULL, id, 0) == -EFAULT)
		;
}

static void step(struct worker *self)
{
	pick_cluster(self);
	if (pick(self, 3))
		invite_to_word(self);
	else
		invite_to_scope(self);
}

DEFINE_KIND(migrate, .step = step, .for_mortals = true)
