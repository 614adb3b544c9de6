/* SPDX-License-Identifier: GPL-2.0 */
/* What the graph should be, and the priorities that follow from it by plain reachability. */
#ifndef MODEL_H
#define MODEL_H

#include <stdbool.h>

/* Fewer nodes than max_chain, so that no loan is cut short. */
#define NODES 12
#define WORDS 6
#define MUTEXES 4
#define MAX_HELPERS 14
#define NONE -1

enum activity { IDLE, WAITING, LOCKING };

struct node {
	int own;
	int ceiling;
	enum activity activity;
	int object;		/* the word or the mutex */
	int scope_helper;	/* a node, or NONE outside a scope */
};

struct helper {
	long id;
	int first_word;
	int words;
	int node;
};

struct model {
	struct node nodes[NODES];
	int owners[MUTEXES];
	struct helper helpers[MAX_HELPERS];
	int helper_count;
};

void expected_priorities(const struct model *model, int priorities[NODES]);
bool has_cycle(const struct model *model);
bool would_deadlock(const struct model *model, int node, int mutex);
void print_model(const struct model *model, const int actual[NODES]);

#endif
