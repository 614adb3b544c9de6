/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Rules 2 and 3 are about who has the CPU. In a scene, low-priority workers and
 * a middle thread spin on the CPU of a high-priority waiter. A worker acts only
 * once /proc shows it at the lent priority. The middle thread counts its spins,
 * and the count must be the same after each wait as before it.
 */
#ifndef SCENE_H
#define SCENE_H

#include "harness.h"

struct scene;

typedef long scene_step(struct scene *scene);

struct scene {
	/* The test sets these. */
	scene_step *wait;	/* what the waiter does */
	long result;		/* that it must get */
	scene_step *acts[2];	/* what each worker does in turn; the second is optional */
	struct actor *normal;	/* optional: a round in which this spinner runs does not count */

	/* new_scene() sets these. Nothing has helpers yet. */
	struct actor *waiter, *workers[2], *middle;
	uint32_t *word, *second_word;
	int lent;

	long scope;
	atomic_int turn;
};

struct scene *new_scene(scene_step *wait, scene_step *act, long result);
/* Plays several rounds, and checks that the workers are left at their own priorities. */
void play(struct scene *scene);

/* Ways for the first worker to help the waiter */
struct scene *directly(struct scene *scene);
struct scene *through_a_helper(struct scene *scene);
struct scene *through_a_mutex(struct scene *scene);
struct scene *in_a_scope(struct scene *scene);

/* A wait that is to time out is short, and any other is long. */
long timeout_of(const struct scene *scene);

scene_step wait_plainly, wait_for_either_word, wait_to_be_requeued;
scene_step wake_the_waiter, signal_the_waiter, carry_on;

#endif
