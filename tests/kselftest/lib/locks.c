// SPDX-License-Identifier: GPL-2.0
#include "locks.h"

struct clusters cluster_per_cpu(void)
{
	struct clusters clusters = { .count = __builtin_popcountll(cpu_bits(ANY_CPU)) };

	for (uint32_t cpu = 0; cpu < clusters.count; cpu++)
		clusters.cpus[cpu] = cpu_bits(cpu);
	return clusters;
}

struct clusters one_cluster(void)
{
	return (struct clusters){ .count = 1, .cpus = { cpu_bits(ANY_CPU) } };
}

long get_token(void)
{
	return request(PICV_GET_TOKEN, NULL);
}

long attach_lock(uint32_t *word, uint32_t protocol, struct clusters clusters)
{
	struct picv_attach_lock attach = {
		.size = sizeof(attach),
		.addr = (uintptr_t)word,
		.protocol = mechanism_off ? PICV_PROTOCOL_FMLP : protocol,
		.nr_clusters = clusters.count,
		.clusters = (uintptr_t)clusters.cpus,
		.fifo_clusters = clusters.fifo,
	};

	return request(PICV_ATTACH_LOCK, &attach);
}

static long lock_request(unsigned long number, uint32_t *word, long timeout)
{
	struct picv_lock lock = {
		.size = sizeof(lock),
		.addr = (uintptr_t)word,
		.timeout_ns = timeout == FOREVER ? 0 : clock_ns(CLOCK_MONOTONIC) + timeout,
	};

	return request(number, &lock);
}

long detach_lock(uint32_t *word)
{
	return lock_request(PICV_DETACH_LOCK, word, FOREVER);
}

long lock_in_kernel(uint32_t *word, long timeout)
{
	return lock_request(PICV_LOCK, word, timeout);
}

long unlock_in_kernel(uint32_t *word)
{
	return lock_request(PICV_UNLOCK, word, FOREVER);
}

long take_lock(uint32_t *word, uint32_t token, long timeout)
{
	return __sync_bool_compare_and_swap(word, 0, token) ? 0 : lock_in_kernel(word, timeout);
}

long release_lock(uint32_t *word, uint32_t token)
{
	return __sync_bool_compare_and_swap(word, token, 0) ? 0 : unlock_in_kernel(word);
}

long join_domain(uint32_t *clock, uint32_t boost, struct clusters clusters)
{
	struct picv_join_domain join = {
		.size = sizeof(join),
		.addr = (uintptr_t)clock,
		.boost = boost,
		.nr_clusters = clusters.count,
		.clusters = (uintptr_t)clusters.cpus,
	};

	return mechanism_off ? 0 : request(PICV_JOIN_DOMAIN, &join);
}

long leave_domain(void)
{
	return mechanism_off ? 0 : request(PICV_LEAVE_DOMAIN, NULL);
}

void start_segment(struct picv_page *page, uint32_t *clock, bool is_request)
{
	uint32_t ticket = __atomic_fetch_add(clock, 1, __ATOMIC_SEQ_CST);

	__atomic_store_n(&page->segment, ticket * 2 + (is_request ? PICV_SEGMENT_REQUEST : 0),
			 __ATOMIC_SEQ_CST);
	if (__atomic_load_n(&page->flags, __ATOMIC_SEQ_CST) & PICV_PAGE_SYNC)
		sync_page();
}
