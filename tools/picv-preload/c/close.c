/*
 * Daemons close every descriptor, and the helpers and ceilings would end with ours. To these calls
 * it is not open. close() is a cancellation point, which is why it is not in Rust.
 */
#include "core.h"

#include <dlfcn.h>
#include <limits.h>
#include <unistd.h>

static int (*next_close)(int);
static int (*next_close_range)(unsigned int, unsigned int, int);
static void (*next_closefrom)(int);

/* Another library's constructor may close something before this has run as ours. */
__attribute__((constructor)) static void find_next(void)
{
	if (__atomic_load_n(&next_close, __ATOMIC_ACQUIRE))
		return;
	next_close_range = dlsym(RTLD_NEXT, "close_range");
	next_closefrom = dlsym(RTLD_NEXT, "closefrom");
	__atomic_store_n(&next_close, dlsym(RTLD_NEXT, "close"), __ATOMIC_RELEASE);
}

EXPORT int close(int descriptor)
{
	find_next();
	if (picv_descriptor_within(descriptor, descriptor) < 0)
		return next_close(descriptor);
	errno = EBADF;
	return -1;
}

EXPORT int close_range(unsigned int first, unsigned int last, int flags)
{
	int ours = picv_descriptor_within(first, last), result = 0;

	find_next();
	if (ours < 0)
		return next_close_range(first, last, flags);
	if (first < (unsigned int)ours)
		result = next_close_range(first, ours - 1, flags);
	if (result == 0 && last > (unsigned int)ours)
		result = next_close_range(ours + 1, last, flags);
	return result;
}

EXPORT void closefrom(int first)
{
	unsigned int from = first < 0 ? 0 : first;
	int ours = picv_descriptor_within(from, UINT_MAX);

	find_next();
	if (ours >= 0 && (from == (unsigned int)ours || next_close_range(from, ours - 1, 0) == 0))
		first = ours + 1;
	next_closefrom(first);
}
