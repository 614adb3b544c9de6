/*
 * The condition variable calls. Cancellation unwinds the frames of a wait, so it sleeps here and
 * not in Rust. Build with -fexceptions, which makes the cleanup handler free.
 */
#include "core.h"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#define NEW(place) ((struct picv_cond){ place, false })
#define OLD(place) ((struct picv_cond){ place, true })

/*
 * Returns an errno value. It is not inlined: cancellation may strike at any instruction here, and
 * the caller's handler covers only its calls.
 */
__attribute__((noinline)) static int sleep_cancellably(const struct picv_wait *wait)
{
	int operation = FUTEX_WAIT_BITSET_PRIVATE;
	int saved = errno, type, result;

	if (wait->clock == CLOCK_REALTIME)
		operation |= FUTEX_CLOCK_REALTIME;
	pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, &type);
	do {
		result = 0;
		if (syscall(SYS_futex, wait->cond.place, operation, wait->sequence, wait->deadline,
			    NULL, FUTEX_BITSET_MATCH_ANY) < 0)
			result = errno;
	} while (result == EINTR);
	pthread_setcanceltype(type, &type);
	errno = saved;
	return result;
}

static int wait_in_glibc(const struct picv_wait *wait)
{
	void *cond = wait->cond.place;

	switch (wait->call) {
	case WAIT:
		return wait->glibcs.wait(cond, wait->mutex);
	case TIMEDWAIT:
		return wait->glibcs.timedwait(cond, wait->mutex, wait->deadline);
	default:
		return wait->glibcs.clockwait(cond, wait->mutex, wait->clock, wait->deadline);
	}
}

static int wait_on(struct picv_cond cond, void *mutex, enum picv_call call, clockid_t clock,
		   const struct timespec *deadline)
{
	struct picv_wait wait = {
		.cond = cond,
		.mutex = mutex,
		.thread = &picv_self,
		.deadline = deadline,
		.call = call,
		.clock = clock,
	};
	int result = picv_wait_begin(&wait);

	if (result)
		return result;
	pthread_cleanup_push(picv_wait_cancelled, &wait);
	result = wait.glibcs.any ? wait_in_glibc(&wait) : sleep_cancellably(&wait);
	pthread_cleanup_pop(false);
	return picv_wait_end(&wait, result);
}

/* Defines the six calls that glibc has in two versions, whose objects differ in size. */
#define DEFINE_VERSION(prefix, COND, version)                                                    \
	EXPORT int prefix##_init(void *cond, const pthread_condattr_t *attributes)               \
	{                                                                                        \
		return picv_cond_init(COND(cond), attributes, &picv_self);                       \
	}                                                                                        \
	EXPORT int prefix##_destroy(void *cond)                                                  \
	{                                                                                        \
		return picv_cond_destroy(COND(cond), &picv_self);                                \
	}                                                                                        \
	EXPORT int prefix##_signal(void *cond)                                                   \
	{                                                                                        \
		return picv_notify(COND(cond), false, &picv_self);                               \
	}                                                                                        \
	EXPORT int prefix##_broadcast(void *cond)                                                \
	{                                                                                        \
		return picv_notify(COND(cond), true, &picv_self);                                \
	}                                                                                        \
	EXPORT int prefix##_wait(void *cond, void *mutex)                                        \
	{                                                                                        \
		return wait_on(COND(cond), mutex, WAIT, CLOCK_REALTIME, NULL);                   \
	}                                                                                        \
	EXPORT int prefix##_timedwait(void *cond, void *mutex, const struct timespec *deadline)  \
	{                                                                                        \
		return wait_on(COND(cond), mutex, TIMEDWAIT, CLOCK_REALTIME, deadline);          \
	}                                                                                        \
	__asm__(".irp call, init, destroy, signal, broadcast, wait, timedwait\n"                 \
		".symver " #prefix "_\\call, pthread_cond_\\call" version "\n"                   \
		".endr")

DEFINE_VERSION(versioned_old, OLD, "\\()@GLIBC_2.2.5");
DEFINE_VERSION(versioned_new, NEW, "\\()@@GLIBC_2.3.2");

EXPORT int pthread_cond_clockwait(pthread_cond_t *cond, pthread_mutex_t *mutex, clockid_t clock,
				  const struct timespec *deadline)
{
	return wait_on(NEW(cond), mutex, CLOCKWAIT, clock, deadline);
}

EXPORT int cnd_init(cnd_t *cond)
{
	return c11_result(picv_cond_init(NEW(cond), NULL, &picv_self));
}

EXPORT void cnd_destroy(cnd_t *cond)
{
	picv_cond_destroy(NEW(cond), &picv_self);
}

EXPORT int cnd_signal(cnd_t *cond)
{
	return c11_result(picv_notify(NEW(cond), false, &picv_self));
}

EXPORT int cnd_broadcast(cnd_t *cond)
{
	return c11_result(picv_notify(NEW(cond), true, &picv_self));
}

EXPORT int cnd_wait(cnd_t *cond, mtx_t *mutex)
{
	return c11_result(wait_on(NEW(cond), mutex, WAIT, CLOCK_REALTIME, NULL));
}

EXPORT int cnd_timedwait(cnd_t *cond, mtx_t *mutex, const struct timespec *deadline)
{
	return c11_result(wait_on(NEW(cond), mutex, TIMEDWAIT, CLOCK_REALTIME, deadline));
}
