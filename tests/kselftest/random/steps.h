/* SPDX-License-Identifier: GPL-2.0 */
/* Each step makes one change to real threads, and the same change to the model. */
#ifndef STEPS_H
#define STEPS_H

#include <stdint.h>

#include "model.h"

extern struct model model;

void create_graph(uint64_t seed);
void take_step(void);
void read_priorities(int priorities[NODES]);
void print_recent_steps(void);
void print_step_counts(void);

#endif
