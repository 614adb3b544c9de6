/* What the Rust part exports. Each function is described where it is defined. */
#define _GNU_SOURCE
#include <errno.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <threads.h>

#define EXPORT __attribute__((visibility("default")))

#pragma GCC visibility push(hidden)

/* The other TLS models go through __tls_get_addr(), which is slow and may allocate. */
struct picv_thread {
	uint64_t room[8];
};
extern __thread struct picv_thread picv_self __attribute__((tls_model("initial-exec")));

struct picv_cond {
	void *place;
	bool is_old;
};

enum picv_call { WAIT, TIMEDWAIT, CLOCKWAIT };

struct picv_wait {
	struct picv_cond cond;
	void *mutex;
	struct picv_thread *thread;
	const struct timespec *deadline;
	enum picv_call call;
	clockid_t clock;
	union {
		void *any;
		int (*wait)(void *, void *);
		int (*timedwait)(void *, void *, const struct timespec *);
		int (*clockwait)(void *, void *, clockid_t, const struct timespec *);
	} glibcs;
	uint32_t sequence;
	uint32_t deferrals;
	bool lowered_ceiling;
};

void picv_start(void);
int picv_descriptor_within(unsigned int first, unsigned int last);

int picv_mutex_init(void *mutex, const pthread_mutexattr_t *attributes);
int picv_lock(void *mutex, struct picv_thread *thread);
int picv_trylock(void *mutex, struct picv_thread *thread);
int picv_clocklock(void *mutex, clockid_t clock, const struct timespec *deadline,
		   struct picv_thread *thread);
int picv_unlock(void *mutex, struct picv_thread *thread);
int picv_get_ceiling(const void *mutex, int *ceiling);
int picv_set_ceiling(void *mutex, int ceiling, int *old, struct picv_thread *thread);

int picv_cond_init(struct picv_cond cond, const pthread_condattr_t *attributes,
		   struct picv_thread *thread);
int picv_cond_destroy(struct picv_cond cond, struct picv_thread *thread);
int picv_notify(struct picv_cond cond, bool all, struct picv_thread *thread);
int picv_wait_begin(struct picv_wait *wait);
int picv_wait_end(const struct picv_wait *wait, int result);
void picv_wait_cancelled(void *wait);

#pragma GCC visibility pop

/* glibc's C11 objects are its pthread ones, but their calls do not pass through ours. */
static inline int c11_result(int error)
{
	switch (error) {
	case 0:
		return thrd_success;
	case EBUSY:
		return thrd_busy;
	case ETIMEDOUT:
		return thrd_timedout;
	default:
		return thrd_error;
	}
}
