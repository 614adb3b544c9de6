/* The deadline and multiprocessor protocols, and migratory helpers. It needs two CPUs. */
#include "check.h"

#include <sched.h>
#include <stdatomic.h>
#include <sys/syscall.h>

#define MS 1000000ULL

static const uint64_t both_cpus = 3;

static void reserve(uint64_t deadline_ns)
{
	struct {
		uint32_t size, policy;
		uint64_t flags;
		uint32_t nice, priority;
		uint64_t runtime, deadline, period;
	} attributes = { sizeof(attributes), 6, 0, 0, 0, 10 * MS, deadline_ns, 100 * MS };

	OK(syscall(SYS_sched_setattr, 0, &attributes, 0));
}

static void place(int cpu, int priority)
{
	struct sched_param parameters = { .sched_priority = priority };
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	CPU_SET(cpu, &cpus);
	OK(sched_setaffinity(0, sizeof(cpus), &cpus));
	OK(sched_setscheduler(0, SCHED_FIFO, &parameters));
}

static void *as_a_deadline_thread(void *mutexes)
{
	picv_mutex_t *floor = mutexes, *srp = floor + 1;
	uint64_t ns;

	EXPECT(picv_mutex_lock(floor), EINVAL);
	EXPECT(picv_getpreemptionlevel(&ns), EINVAL);
	reserve(50 * MS);
	OK(picv_mutex_lock(floor));
	OK(picv_mutex_lock(srp));
	OK(picv_mutex_unlock(floor));
	OK(picv_mutex_unlock(srp));
	OK(picv_setpreemptionlevel(15 * MS));
	EXPECT(picv_mutex_lock(srp), EINVAL);
	OK(picv_setpreemptionlevel(0));
	OK(picv_getpreemptionlevel(&ns));
	EXPECT(ns, 50 * MS);
	return NULL;
}

static void floors_and_levels(uint32_t flags)
{
	picv_mutex_t *floor = shared_memory(2 * sizeof(*floor)), *srp = floor + 1;
	uint64_t ns;

	EXPECT(picv_mutex_init_floor(floor, 0, flags), EINVAL);
	OK(picv_mutex_init_floor(floor, 5 * MS, flags));
	OK(picv_mutex_init_srp(srp, 6 * MS, flags));
	OK(picv_mutex_setdeadlinefloor(floor, 10 * MS, &ns));
	EXPECT(ns, 5 * MS);
	OK(picv_mutex_getdeadlinefloor(floor, &ns));
	EXPECT(ns, 10 * MS);
	OK(picv_mutex_setpreemptionlevel(srp, 20 * MS, NULL));
	OK(picv_mutex_getpreemptionlevel(srp, &ns));
	EXPECT(ns, 20 * MS);
	EXPECT(picv_mutex_getdeadlinefloor(srp, &ns), EINVAL);
	elsewhere(as_a_deadline_thread, floor);
	OK(picv_mutex_destroy(floor));
	OK(picv_mutex_destroy(srp));
}

static void bad_clusters(void)
{
	const uint64_t overlapping[] = { 3, 2 }, empty[] = { 1, 0 };
	picv_queueing_t queueing = { .clusters = overlapping, .count = 2 };
	picv_domain_t domain = { 0 };
	picv_mutex_t mutex;

	EXPECT(picv_mutex_init_omip(&mutex, &queueing, 0), ENOTUNIQ);
	EXPECT(strcmp(picv_last_error(), "CPU 1 is in two clusters"), 0);
	queueing.clusters = empty;
	EXPECT(picv_mutex_init_vxr(&mutex, &queueing, 0), ENODATA);
	queueing.count = 0;
	EXPECT(picv_mutex_init_vxr(&mutex, &queueing, 0), EINVAL);
	EXPECT(picv_mutex_init_fmlp(&mutex, &domain, 0), EINVAL);
	EXPECT(picv_domain_init(&domain, &both_cpus, 1, 100), ERANGE);
}

struct counter {
	picv_domain_t domain;
	picv_mutex_t mutex;
	volatile long count;
};

enum protocol { OMIP, VXR, FMLP };

#define PROCESSES 3
#define ROUNDS 150

static void count_up(struct counter *counter, enum protocol protocol)
{
	if (protocol == FMLP) {
		EXPECT(picv_mutex_lock(&counter->mutex), ENOENT);
		OK(picv_domain_join(&counter->domain));
	}
	for (int round = 0; round < ROUNDS; round++) {
		OK(picv_mutex_lock(&counter->mutex));
		long seen = counter->count;

		if (round % 8 == 0)
			usleep(100);
		counter->count = seen + 1;
		OK(picv_mutex_unlock(&counter->mutex));
	}
	EXPECT(picv_domain_leave(), protocol == FMLP ? 0 : ENOENT);
}

static void processes_exclude_each_other(enum protocol protocol)
{
	picv_queueing_t queueing = { .clusters = &both_cpus, .count = 1, .spin_ns = 20000 };
	struct counter *counter = shared_memory(sizeof(*counter));
	int status;

	OK(picv_domain_init(&counter->domain, &both_cpus, 1, 60));
	if (protocol == FMLP)
		OK(picv_mutex_init_fmlp(&counter->mutex, &counter->domain, PICV_SHARED));
	else if (protocol == VXR)
		OK(picv_mutex_init_vxr(&counter->mutex, &queueing, PICV_SHARED));
	else
		OK(picv_mutex_init_omip(&counter->mutex, &queueing, PICV_SHARED));

	for (int child = 0; child < PROCESSES; child++) {
		if (fork() == 0) {
			count_up(counter, protocol);
			_exit(0);
		}
	}
	while (wait(&status) > 0)
		OK(status);
	EXPECT(counter->count, PROCESSES * ROUNDS);
	OK(picv_mutex_destroy(&counter->mutex));
}

/* A hog keeps CPU 0 from a helper until the waiter, on CPU 1, is done. */
enum wait_point { CONDITION, SEMAPHORE, SCOPE, QUEUE, CHANNEL };

static struct {
	enum wait_point point;
	atomic_int helper, hogging, done, helped_on;
	picv_mutex_t mutex;
	picv_cond_t cond;
	sem_t sem;
	int pipe[2];
	picv_queue_t *queue;
	picv_client_t *client;
	picv_server_t *server;
} scene;

static void *helper(void *unused)
{
	picv_producer_t *producer = NULL;
	void *request;

	place(0, 10);
	if (scene.point == QUEUE)
		OK(picv_producer_create(&producer, scene.queue));
	if (scene.point == CHANNEL)
		OK(picv_server_start(scene.server));
	scene.helper = picv_gettid();
	while (!scene.hogging)
		;
	OK(picv_mutex_lock(&scene.mutex));
	scene.helped_on = sched_getcpu();
	OK(picv_mutex_unlock(&scene.mutex));
	if (scene.point == CONDITION) {
		OK(picv_cond_signal(&scene.cond));
	} else if (scene.point == SEMAPHORE) {
		OK(sem_post(&scene.sem));
	} else if (scene.point == QUEUE) {
		OK(picv_producer_push(producer, NULL, 0, NULL));
	} else if (scene.point == CHANNEL) {
		OK(picv_server_receive(scene.server, &request, NULL));
		OK(picv_server_reply(scene.server, NULL));
	} else {
		EXPECT(write(scene.pipe[1], "", 1), 1);
	}
	return unused;
}

static void *hog(void *unused)
{
	place(0, 30);
	scene.hogging = 1;
	while (!scene.done)
		;
	return unused;
}

static void *waiter(void *unused)
{
	pthread_t threads[2];
	picv_scope_t *scope = NULL;
	picv_consumer_t *consumer = NULL;
	void *item;
	char byte;

	place(1, 20);
	OK(pthread_create(&threads[0], NULL, helper, NULL));
	while (!scene.helper)
		usleep(1000);

	pid_t tid = scene.helper;

	/* Before the hog starts: allocating could wait for a kernel thread that it starves. */
	if (scene.point == CONDITION)
		OK(picv_cond_helpers_add_migratory(&scene.cond, tid));
	else if (scene.point == SEMAPHORE)
		OK(picv_helpers_add_migratory(&scene.sem, sizeof(scene.sem), tid));
	else if (scene.point == QUEUE)
		OK(picv_consumer_create(&consumer, scene.queue));
	else if (scene.point == SCOPE)
		OK(picv_scope_create_migratory(&scope, &tid, 1));

	OK(pthread_create(&threads[1], NULL, hog, NULL));
	while (!scene.hogging)
		usleep(1000);

	EXPECT(scene.helped_on, -1);
	if (scene.point == CONDITION) {
		OK(picv_mutex_lock(&scene.mutex));
		while (scene.helped_on < 0)
			OK(picv_cond_wait(&scene.cond, &scene.mutex));
		OK(picv_mutex_unlock(&scene.mutex));
	} else if (scene.point == SEMAPHORE) {
		OK(sem_wait(&scene.sem));
	} else if (scene.point == QUEUE) {
		OK(picv_consumer_pop(consumer, &item, NULL));
	} else if (scene.point == CHANNEL) {
		OK(picv_client_call(scene.client, NULL, &item, NULL));
	} else {
		OK(picv_scope_enter(scope));
		EXPECT(read(scene.pipe[0], &byte, 1), 1);
		OK(picv_scope_leave(scope));
	}
	scene.done = 1;
	OK(pthread_join(threads[0], NULL));
	OK(pthread_join(threads[1], NULL));
	if (scope)
		picv_scope_destroy(scope);
	return unused;
}

static void a_preempted_helper_moves_to_its_waiter(enum wait_point point)
{
	scene.point = point;
	scene.helper = scene.hogging = scene.done = 0;
	scene.helped_on = -1;
	OK(sem_init(&scene.sem, 0, 0));
	OK(pipe(scene.pipe));
	OK(picv_queue_create(&scene.queue, 1, PICV_MIGRATORY));
	OK(picv_channel_create(&scene.client, &scene.server, PICV_MIGRATORY));
	elsewhere(waiter, NULL);
	EXPECT(scene.helped_on, 1);
}

int main(void)
{
	/* A page fault would need an interrupt thread. */
	OK(mlockall(MCL_CURRENT));
	RUN(floors_and_levels(0));
	RUN(floors_and_levels(PICV_SHARED));
	RUN(bad_clusters());
	RUN(processes_exclude_each_other(OMIP));
	RUN(processes_exclude_each_other(VXR));
	RUN(processes_exclude_each_other(FMLP));
	RUN(a_preempted_helper_moves_to_its_waiter(CONDITION));
	RUN(a_preempted_helper_moves_to_its_waiter(SEMAPHORE));
	RUN(a_preempted_helper_moves_to_its_waiter(SCOPE));
	RUN(a_preempted_helper_moves_to_its_waiter(QUEUE));
	RUN(a_preempted_helper_moves_to_its_waiter(CHANNEL));
	puts("all passed");
	return 0;
}
