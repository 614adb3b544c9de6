// SPDX-License-Identifier: GPL-2.0
/* Unmaps words that have helpers and waiters, and pages that are bound. */
#include <sys/mman.h>

#include "torture.h"

static void *map_at(void *address, int flags)
{
	return mmap(address, PAGE_BYTES, PROT_READ | PROT_WRITE, MAP_ANONYMOUS | flags, -1, 0);
}

static void use_and_unmap(struct worker *self, void *memory, bool unused_by_others)
{
	if (memory == MAP_FAILED)
		return;
	add_helper(memory, pick_target(self));
	if (unused_by_others)
		bind_page(memory + sizeof(struct picv_page));
	futex_requeue(pick_word(self, SHARED), memory, SHARED, 1);
	munmap(memory, PAGE_BYTES);
}

static void step(struct worker *self)
{
	int sharing = pick(self, 2) ? MAP_PRIVATE : MAP_SHARED;

	/* A failed MAP_FIXED could leave a hole, which other memory might then take. */
	fail_nth(0);
	switch (pick(self, 6)) {
	case 0:
		MUST(map_at(private_futexes, MAP_PRIVATE | MAP_FIXED));
		break;
	case 1:
		madvise(private_futexes, PAGE_BYTES, MADV_DONTNEED);
		break;
	case 2:
		/* A second view of the words that everyone uses */
		use_and_unmap(self, mremap(world, 0, PAGE_BYTES, MREMAP_MAYMOVE), false);
		break;
	default:
		use_and_unmap(self, map_at(NULL, sharing), true);
	}
}

DEFINE_KIND(munmap, .step = step)
