// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <sys/param.h>

#include "model.h"

/* A set of nodes, one bit each */
typedef unsigned int node_set;

static node_set neighbours(const struct model *model, int from)
{
	const struct node *node = &model->nodes[from];
	node_set set = 0;

	if (node->activity == LOCKING)
		return 1u << model->owners[node->object];
	/* An idle node is asleep too. */
	if (node->scope_helper != NONE)
		set |= 1u << node->scope_helper;
	for (int i = 0; i < model->helper_count && node->activity == WAITING; i++) {
		const struct helper *helper = &model->helpers[i];

		if (node->object >= helper->first_word &&
		    node->object < helper->first_word + helper->words)
			set |= 1u << helper->node;
	}
	return set;
}

/* Warshall's transitive closure */
static void find_reach(const struct model *model, node_set reach[NODES])
{
	for (int from = 0; from < NODES; from++)
		reach[from] = neighbours(model, from);
	for (int via = 0; via < NODES; via++)
		for (int from = 0; from < NODES; from++)
			if (reach[from] & 1u << via)
				reach[from] |= reach[via];
}

void expected_priorities(const struct model *model, int priorities[NODES])
{
	node_set reach[NODES];

	find_reach(model, reach);
	for (int to = 0; to < NODES; to++) {
		priorities[to] = 0;
		for (int from = 0; from < NODES; from++) {
			const struct node *source = &model->nodes[from];

			if (from == to || reach[from] & 1u << to)
				priorities[to] = MAX(priorities[to], MAX(source->own, source->ceiling));
		}
	}
}

bool has_cycle(const struct model *model)
{
	node_set reach[NODES];

	find_reach(model, reach);
	for (int node = 0; node < NODES; node++)
		if (reach[node] & 1u << node)
			return true;
	return false;
}

bool would_deadlock(const struct model *model, int node, int mutex)
{
	int owner = model->owners[mutex];

	while (owner != NONE && owner != node && model->nodes[owner].activity == LOCKING)
		owner = model->owners[model->nodes[owner].object];
	return owner == node;
}

void print_model(const struct model *model, const int actual[NODES])
{
	int expected[NODES];

	expected_priorities(model, expected);
	printf("# node own ceiling expected actual\n");
	for (int i = 0; i < NODES; i++) {
		const struct node *node = &model->nodes[i];

		printf("# %4d %3d %7d %8d %6d %s", i, node->own, node->ceiling, expected[i], actual[i],
		       expected[i] == actual[i] ? "  " : "<-");
		if (node->activity != IDLE)
			printf(" waits on %s %d;", node->activity == WAITING ? "word" : "mutex",
			       node->object);
		if (node->scope_helper != NONE)
			printf(" in a scope with %d;", node->scope_helper);
		for (int mutex = 0; mutex < MUTEXES; mutex++)
			if (model->owners[mutex] == i)
				printf(" owns mutex %d;", mutex);
		for (int to = 0; to < NODES; to++)
			if (neighbours(model, i) & 1u << to)
				printf(" ->%d", to);
		printf("\n");
	}
	for (int i = 0; i < model->helper_count; i++) {
		const struct helper *helper = &model->helpers[i];

		printf("# node %d helps words %d to %d\n", helper->node, helper->first_word,
		       helper->first_word + helper->words - 1);
	}
}
