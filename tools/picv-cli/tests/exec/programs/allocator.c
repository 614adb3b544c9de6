/* An allocator that uses pthread calls, as jemalloc does, and must not be called from inside one. */
#include "check.h"

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *old, size_t size);
void __libc_free(void *old);

static pthread_mutex_t heap = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static __thread bool inside;

static void touch_the_heap(void)
{
	struct timespec past = { 0, 0 };

	if (inside)
		abort();
	inside = true;
	OK(pthread_mutex_lock(&heap));
	OK(pthread_cond_signal(&changed));
	pthread_cond_timedwait(&changed, &heap, &past);
	OK(pthread_mutex_unlock(&heap));
	inside = false;
}

void *malloc(size_t size)
{
	touch_the_heap();
	return __libc_malloc(size);
}

void *calloc(size_t count, size_t size)
{
	touch_the_heap();
	return __libc_calloc(count, size);
}

void *realloc(void *old, size_t size)
{
	touch_the_heap();
	return __libc_realloc(old, size);
}

void free(void *old)
{
	touch_the_heap();
	__libc_free(old);
}

static void *allocate(void *unused)
{
	for (int i = 0; i < 100; i++) {
		void *volatile block = malloc(1);

		free(block);
	}
	return NULL;
}

static void lock_heap(void)
{
	OK(pthread_mutex_lock(&heap));
}

static void unlock_heap(void)
{
	OK(pthread_mutex_unlock(&heap));
}

/* Before any constructor, so these fork handlers are registered first. */
static void set_up(void)
{
	allocate(NULL);
	OK(pthread_atfork(lock_heap, unlock_heap, unlock_heap));
}
__attribute__((used, section(".preinit_array"))) static void (*early)(void) = set_up;

int main(void)
{
	pthread_t threads[3];
	pid_t child;

	alarm(120);
	for (int i = 0; i < 3; i++)
		threads[i] = start(allocate, NULL);
	for (int i = 0; i < 3; i++)
		finish(threads[i]);
	child = fork();
	finish(start(allocate, NULL));
	if (!child)
		_exit(0);
	reap(child);
	puts("passed");
}
