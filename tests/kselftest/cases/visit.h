/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The scene of migratory inheritance. A holder spins on CPU HOME, a hog preempts
 * it there, and a waiter on CPU AWAY waits for it in one of several ways.
 */
#ifndef VISIT_H
#define VISIT_H

#include "placed.h"

enum { HOME, AWAY };
enum way { BY_HELPER, BY_SCOPE, BY_OMIP, BY_VXR };

struct visit {
	enum way way;
	struct actor *holder, *hog, *waiter;
	uint32_t *word;
	atomic_bool napping;	/* the holder sleeps between its spins */
};

/* All three are idle. */
struct visit *new_visit(enum way way, int holder, int hog, int waiter);
/* The holder spins until it is stopped, lets the waiter go, and returns the CPU it is then on. */
void begin_holding(struct visit *visit);
void preempt_holder(struct visit *visit);
void begin_waiting(struct visit *visit, long timeout);
/* A LOW holder, running on the CPU of its HIGH waiter */
struct visit *visit_under_way(enum way way);
/* Ends the wait, and checks that the holder runs nothing more on the waiter's CPU. */
void end_visit(struct visit *visit);

/* One test for each way */
#define VISIT_TEST(name)							\
	static void name(enum way way);						\
	TWO_CPU_TEST(helper_##name) { name(BY_HELPER); }			\
	TWO_CPU_TEST(scope_##name) { name(BY_SCOPE); }				\
	TWO_CPU_TEST(omip_##name) { name(BY_OMIP); }				\
	static void name(enum way way)

#endif
