/* The mutex calls. They have no version, so they stand in for every version of glibc's. */
#include "core.h"

/* Its first two fields are epochs, which must match none. */
__thread struct picv_thread picv_self __attribute__((tls_model("initial-exec"))) = { { UINT64_MAX } };

__attribute__((constructor)) static void start(void)
{
	picv_start();
}

EXPORT int pthread_mutex_init(pthread_mutex_t *mutex, const pthread_mutexattr_t *attributes)
{
	return picv_mutex_init(mutex, attributes);
}

EXPORT int pthread_mutex_lock(pthread_mutex_t *mutex)
{
	return picv_lock(mutex, &picv_self);
}

EXPORT int pthread_mutex_trylock(pthread_mutex_t *mutex)
{
	return picv_trylock(mutex, &picv_self);
}

EXPORT int pthread_mutex_timedlock(pthread_mutex_t *mutex, const struct timespec *deadline)
{
	return picv_clocklock(mutex, CLOCK_REALTIME, deadline, &picv_self);
}

EXPORT int pthread_mutex_clocklock(pthread_mutex_t *mutex, clockid_t clock,
				   const struct timespec *deadline)
{
	return picv_clocklock(mutex, clock, deadline, &picv_self);
}

EXPORT int pthread_mutex_unlock(pthread_mutex_t *mutex)
{
	return picv_unlock(mutex, &picv_self);
}

EXPORT int pthread_mutex_getprioceiling(const pthread_mutex_t *mutex, int *ceiling)
{
	return picv_get_ceiling(mutex, ceiling);
}

EXPORT int pthread_mutex_setprioceiling(pthread_mutex_t *mutex, int ceiling, int *old)
{
	return picv_set_ceiling(mutex, ceiling, old, &picv_self);
}

/* Programs linked before glibc 2.34 may use these names. */
EXPORT int __pthread_mutex_init(pthread_mutex_t *mutex, const pthread_mutexattr_t *attributes)
{
	return picv_mutex_init(mutex, attributes);
}

EXPORT int __pthread_mutex_lock(pthread_mutex_t *mutex)
{
	return picv_lock(mutex, &picv_self);
}

EXPORT int __pthread_mutex_trylock(pthread_mutex_t *mutex)
{
	return picv_trylock(mutex, &picv_self);
}

EXPORT int __pthread_mutex_unlock(pthread_mutex_t *mutex)
{
	return picv_unlock(mutex, &picv_self);
}

EXPORT int mtx_lock(mtx_t *mutex)
{
	return c11_result(picv_lock(mutex, &picv_self));
}

EXPORT int mtx_trylock(mtx_t *mutex)
{
	return c11_result(picv_trylock(mutex, &picv_self));
}

EXPORT int mtx_timedlock(mtx_t *mutex, const struct timespec *deadline)
{
	return c11_result(picv_clocklock(mutex, CLOCK_REALTIME, deadline, &picv_self));
}

EXPORT int mtx_unlock(mtx_t *mutex)
{
	return c11_result(picv_unlock(mutex, &picv_self));
}
