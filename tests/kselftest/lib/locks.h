/* SPDX-License-Identifier: GPL-2.0 */
/* The thread's side of OMIP, VXR and FMLP+ locks and of domains. Errors are returned as -errno. */
#ifndef LOCKS_H
#define LOCKS_H

#include "cpus.h"
#include "device.h"

struct clusters {
	uint32_t count;
	uint64_t cpus[PICV_MAX_CLUSTERS];
	uint64_t fifo;		/* a bit for each that queues in plain FIFO order */
};

struct clusters cluster_per_cpu(void);
struct clusters one_cluster(void);

long get_token(void);
/* With the mechanism off, every lock is a plain FIFO queue that lends nothing. */
long attach_lock(uint32_t *word, uint32_t protocol, struct clusters clusters);
long detach_lock(uint32_t *word);

/* The bare requests. A timeout is in nanoseconds from now, or FOREVER. */
long lock_in_kernel(uint32_t *word, long timeout);
long unlock_in_kernel(uint32_t *word);
/* These try a compare-and-swap first. */
long take_lock(uint32_t *word, uint32_t token, long timeout);
long release_lock(uint32_t *word, uint32_t token);

/* With the mechanism off, these only pretend to succeed. */
long join_domain(uint32_t *clock, uint32_t boost, struct clusters clusters);
long leave_domain(void);
void start_segment(struct picv_page *page, uint32_t *clock, bool is_request);

#endif
