/* Locks through a library that is loaded once the threads are running, so that each gets its
 * thread-local storage inside its first call. */
#undef NDEBUG
#include <assert.h>
#include <dlfcn.h>
#include <errno.h>
#include <picv.h>

enum { THREADS = 4, ROUNDS = 10000 };

static int (*lock)(picv_mutex_t *), (*unlock)(picv_mutex_t *);
static picv_mutex_t mutex = PICV_MUTEX_INITIALIZER;
static pthread_barrier_t loaded;
static long count;

static void *add(void *unused)
{
	pthread_barrier_wait(&loaded);
	assert(unlock(&mutex) == EPERM);
	for (int i = 0; i < ROUNDS; i++) {
		assert(lock(&mutex) == 0);
		count++;
		assert(unlock(&mutex) == 0);
	}
	return unused;
}

int main(void)
{
	pthread_t threads[THREADS];
	void *library;

	pthread_barrier_init(&loaded, NULL, THREADS + 1);
	for (int i = 0; i < THREADS; i++)
		assert(pthread_create(&threads[i], NULL, add, NULL) == 0);
	library = dlopen("lib/libpicv.so.0", RTLD_NOW);
	assert(library);
	lock = dlsym(library, "picv_mutex_lock");
	unlock = dlsym(library, "picv_mutex_unlock");
	add(NULL);
	for (int i = 0; i < THREADS; i++)
		pthread_join(threads[i], NULL);
	assert(count == (THREADS + 1) * ROUNDS);
}
