/* Lending and ceilings from C, judged by /proc. It needs the patched kernel, and root. */
#include "check.h"

#include <linux/futex.h>
#include <stdatomic.h>
#include <sys/syscall.h>

enum { LOW = 10, MIDDLE = 30, HIGH = 50, MAIN = 80 };

static void become(int priority)
{
	struct sched_param parameters = { .sched_priority = priority };

	OK(sched_setscheduler(0, SCHED_FIFO, &parameters));
}

static void read_proc(pid_t tid, const char *name, char *line, int size)
{
	FILE *file;

	snprintf(line, size, "/proc/%d/task/%d/%s", tid, tid, name);
	file = fopen(line, "r");
	EXPECT(file && fgets(line, size, file), 1);
	fclose(file);
}

/* The effective real-time priority, from field 18 of stat. */
static int priority_of(pid_t tid)
{
	char line[1024], *field;

	read_proc(tid, "stat", line, sizeof(line));
	field = strrchr(line, ')');
	for (int number = 2; number < 18; number++)
		field = strchr(field + 1, ' ');
	return -1 - atoi(field);
}

/* Until the thread is off its CPU, inside the system call `number`. */
static void await_sleep_in(pid_t tid, long number)
{
	char call[256], stat[1024];

	for (;; usleep(500)) {
		read_proc(tid, "stat", stat, sizeof(stat));
		read_proc(tid, "syscall", call, sizeof(call));
		if (strrchr(stat, ')')[2] == 'S' && call[0] != 'r' && atol(call) == number)
			return;
	}
}

struct task {
	pthread_t thread;
	void (*body)(void);
	int priority;
	atomic_int tid;
};

static void *task_main(void *argument)
{
	struct task *task = argument;

	become(task->priority);
	task->tid = picv_gettid();
	task->body();
	return NULL;
}

/* Starts `body`, and returns once it sleeps in the system call `number`. */
static pid_t start(struct task *task, int priority, void (*body)(void), long number)
{
	*task = (struct task){ .body = body, .priority = priority };
	OK(pthread_create(&task->thread, NULL, task_main, task));
	while (!task->tid)
		usleep(500);
	await_sleep_in(task->tid, number);
	return task->tid;
}

static void finish(struct task *task)
{
	OK(pthread_join(task->thread, NULL));
}

static int gate[2];

static void wait_at_gate(void)
{
	char byte;

	EXPECT(read(gate[0], &byte, 1), 1);
}

static void open_gate(void)
{
	EXPECT(write(gate[1], "", 1), 1);
}

static pid_t idle_process(void)
{
	pid_t child = fork();

	if (!child) {
		become(LOW);
		for (;;)
			syscall(SYS_ppoll, NULL, 0, NULL, NULL, 0);
	}
	await_sleep_in(child, SYS_ppoll);
	return child;
}

/* A low-priority process, for the tests that need any helper at all. */
static pid_t helper;

static struct {
	pthread_mutex_t mutex;
	pthread_cond_t cond;
	sem_t sem;
	uint32_t word;
	int ready;
} *libc;

static void wait_on_pthread_cond(void)
{
	OK(pthread_mutex_lock(&libc->mutex));
	while (!libc->ready)
		OK(pthread_cond_wait(&libc->cond, &libc->mutex));
	libc->ready = 0;
	OK(pthread_mutex_unlock(&libc->mutex));
}

static void pthread_cond_lends(int sharing)
{
	pthread_condattr_t attributes;
	picv_priority_t seen;
	struct task waiter;

	OK(pthread_condattr_init(&attributes));
	OK(pthread_condattr_setpshared(&attributes, sharing));
	OK(pthread_cond_init(&libc->cond, &attributes));
	EXPECT(pthread_cond_helpers_add(&libc->cond, 0x3fffffff), ESRCH);
	EXPECT(pthread_cond_helpers_del(&libc->cond, helper), ENOENT);
	OK(pthread_cond_helpers_add(&libc->cond, helper));
	EXPECT(pthread_cond_helpers_add(&libc->cond, helper), EEXIST);

	/* Several rounds, since glibc alternates between two words. */
	for (int round = 0; round < 4; round++) {
		start(&waiter, HIGH, wait_on_pthread_cond, SYS_futex);
		EXPECT(priority_of(helper), HIGH);
		OK(picv_get_priority(helper, &seen));
		EXPECT(seen.effective, HIGH);
		EXPECT(seen.base, LOW);
		EXPECT(seen.cause, PICV_CAUSE_LOAN);
		EXPECT(seen.from, waiter.tid);
		OK(round % 2 ? pthread_cond_helpers_del(&libc->cond, helper) :
			       picv_pthread_cond_helpers_clear(&libc->cond));
		EXPECT(priority_of(helper), LOW);
		OK(pthread_cond_helpers_add(&libc->cond, helper));
		EXPECT(priority_of(helper), HIGH);

		OK(pthread_mutex_lock(&libc->mutex));
		libc->ready = 1;
		OK(pthread_mutex_unlock(&libc->mutex));
		OK(pthread_cond_signal(&libc->cond));
		finish(&waiter);
		EXPECT(priority_of(helper), LOW);
	}
	OK(picv_pthread_cond_helpers_clear(&libc->cond));
	OK(pthread_cond_destroy(&libc->cond));
}

static void wait_on_sem(void)
{
	OK(sem_wait(&libc->sem));
}

static void wait_on_word(void)
{
	OK(syscall(SYS_futex, &libc->word, FUTEX_WAIT, 0, NULL));
}

static void semaphore_and_word_lend(void)
{
	struct task on_sem, on_word;

	OK(sem_init(&libc->sem, 0, 0));
	OK(picv_sem_helpers_add(&libc->sem, helper));
	OK(picv_helpers_add(&libc->word, sizeof(libc->word), helper));
	start(&on_word, MIDDLE, wait_on_word, SYS_futex);
	start(&on_sem, HIGH, wait_on_sem, SYS_futex);
	EXPECT(priority_of(helper), HIGH);
	OK(picv_sem_helpers_del(&libc->sem, helper));
	EXPECT(priority_of(helper), MIDDLE);
	OK(picv_helpers_del(&libc->word, helper));
	EXPECT(priority_of(helper), LOW);
	OK(sem_post(&libc->sem));
	EXPECT(syscall(SYS_futex, &libc->word, FUTEX_WAKE, 1), 1);
	finish(&on_sem);
	finish(&on_word);
}

static struct {
	picv_mutex_t mutex;
	picv_cond_t cond;
} *ours;

static void wait_once(void)
{
	OK(picv_mutex_lock(&ours->mutex));
	OK(picv_cond_wait(&ours->cond, &ours->mutex));
	OK(picv_mutex_unlock(&ours->mutex));
}

static void cond_lends_and_wakes_by_priority(int ceiling, uint32_t flags)
{
	struct task early, late;

	OK(ceiling ? picv_mutex_init_ceiling(&ours->mutex, ceiling, flags) :
		     picv_mutex_init(&ours->mutex, flags));
	OK(picv_cond_init(&ours->cond, flags));
	OK(picv_cond_helpers_add(&ours->cond, helper));
	start(&early, MIDDLE, wait_once, SYS_futex);
	start(&late, HIGH, wait_once, SYS_futex);
	EXPECT(priority_of(helper), HIGH);
	OK(picv_cond_signal(&ours->cond));
	finish(&late);
	EXPECT(priority_of(helper), MIDDLE);
	OK(picv_cond_helpers_del(&ours->cond, helper));
	EXPECT(priority_of(helper), LOW);

	/* Straight after the broadcast, as POSIX allows. */
	OK(picv_cond_broadcast(&ours->cond));
	OK(picv_cond_destroy(&ours->cond));
	finish(&early);
}

static void hold_until_gate(void)
{
	OK(picv_mutex_lock(&ours->mutex));
	wait_at_gate();
	OK(picv_mutex_unlock(&ours->mutex));
	EXPECT(priority_of(picv_gettid()), LOW);
}

static void lock_and_unlock(void)
{
	OK(picv_mutex_lock(&ours->mutex));
	OK(picv_mutex_unlock(&ours->mutex));
}

static void owner_inherits(uint32_t flags)
{
	struct task owner, waiter;

	OK(picv_mutex_init(&ours->mutex, flags));
	EXPECT(priority_of(start(&owner, LOW, hold_until_gate, SYS_read)), LOW);
	start(&waiter, HIGH, lock_and_unlock, SYS_futex);
	EXPECT(priority_of(owner.tid), HIGH);
	open_gate();
	finish(&owner);
	finish(&waiter);
}

static void holder_runs_at_the_ceiling(uint32_t flags)
{
	struct task holder;

	OK(picv_mutex_init_ceiling(&ours->mutex, HIGH, flags));
	EXPECT(picv_mutex_lock(&ours->mutex), EINVAL);
	EXPECT(strstr(picv_last_error(), "80, is above the lock's ceiling, 50") != NULL, 1);
	EXPECT(priority_of(start(&holder, LOW, hold_until_gate, SYS_read)), HIGH);
	open_gate();
	finish(&holder);
}

static void read_in_scope(void)
{
	picv_scope_t *scope;

	OK(picv_scope_create(&scope, &helper, 1));
	OK(picv_scope_enter(scope));
	EXPECT(picv_scope_enter(scope), EALREADY);
	wait_at_gate();
	OK(picv_scope_leave(scope));
	wait_on_sem();
	picv_scope_destroy(scope);
}

static void scope_lends_from_a_pipe(void)
{
	struct task reader;

	start(&reader, HIGH, read_in_scope, SYS_read);
	EXPECT(priority_of(helper), HIGH);
	open_gate();
	await_sleep_in(reader.tid, SYS_futex);
	EXPECT(priority_of(helper), LOW);
	OK(sem_post(&libc->sem));
	finish(&reader);
}

static picv_queue_t *queue;

static void produce(void)
{
	picv_producer_t *producer;

	OK(picv_producer_create(&producer, queue));
	wait_at_gate();
	OK(picv_producer_push(producer, (void *)7, 0, NULL));
	EXPECT(priority_of(picv_gettid()), LOW);
	picv_producer_destroy(producer);
}

static void consume(void)
{
	picv_consumer_t *consumer;
	void *item;

	OK(picv_consumer_create(&consumer, queue));
	OK(picv_consumer_pop(consumer, &item, NULL));
	EXPECT(item, 7);
	picv_consumer_destroy(consumer);
}

static void consumer_lends_to_producer(uint32_t flags, int wanted)
{
	struct task producer, consumer;

	OK(picv_queue_create(&queue, 1, flags));
	start(&producer, LOW, produce, SYS_read);
	start(&consumer, HIGH, consume, SYS_futex);
	EXPECT(priority_of(producer.tid), wanted);
	open_gate();
	finish(&producer);
	finish(&consumer);
	picv_queue_destroy(queue);
}

static picv_client_t *client;
static picv_server_t *server;

static void serve(void)
{
	void *request;

	OK(picv_server_start(server));
	wait_at_gate();
	for (int wanted = HIGH; wanted >= MIDDLE; wanted -= HIGH - MIDDLE) {
		OK(picv_server_receive(server, &request, NULL));
		EXPECT(request, wanted);
		EXPECT(priority_of(picv_gettid()), wanted);
		OK(picv_server_reply(server, request));
	}
	EXPECT(priority_of(picv_gettid()), LOW);
	picv_server_destroy(server);
}

static void call(void)
{
	long priority = priority_of(picv_gettid());
	picv_client_t *mine;
	void *reply;

	OK(picv_client_clone(&mine, client));
	OK(picv_client_call(mine, (void *)priority, &reply, NULL));
	EXPECT(reply, priority);
	picv_client_destroy(mine);
}

static void server_takes_the_most_urgent_caller(void)
{
	struct task serving, early, late;

	OK(picv_channel_create(&client, &server, 0));
	start(&serving, LOW, serve, SYS_read);
	start(&early, MIDDLE, call, SYS_futex);
	start(&late, HIGH, call, SYS_futex);
	EXPECT(priority_of(serving.tid), HIGH);
	open_gate();
	finish(&serving);
	finish(&early);
	finish(&late);
	picv_client_destroy(client);
}

static void end_helper(void)
{
	kill(helper, SIGKILL);
}

int main(void)
{
	picv_info_t before, after;

	OK(picv_prepare_thread());
	OK(picv_get_info(&before));
	become(MAIN);
	OK(pipe(gate));
	libc = shared_memory(sizeof(*libc));
	ours = shared_memory(sizeof(*ours));
	OK(pthread_mutex_init(&libc->mutex, NULL));
	helper = idle_process();
	atexit(end_helper);

	RUN(pthread_cond_lends(PTHREAD_PROCESS_PRIVATE));
	RUN(pthread_cond_lends(PTHREAD_PROCESS_SHARED));
	RUN(semaphore_and_word_lend());
	RUN(cond_lends_and_wakes_by_priority(0, 0));
	RUN(cond_lends_and_wakes_by_priority(0, PICV_SHARED));
	RUN(cond_lends_and_wakes_by_priority(60, 0));
	RUN(cond_lends_and_wakes_by_priority(60, PICV_SHARED));
	RUN(owner_inherits(0));
	RUN(owner_inherits(PICV_SHARED));
	RUN(holder_runs_at_the_ceiling(0));
	RUN(holder_runs_at_the_ceiling(PICV_SHARED));
	RUN(scope_lends_from_a_pipe());
	RUN(consumer_lends_to_producer(0, HIGH));
	RUN(consumer_lends_to_producer(PICV_NO_HELPERS, LOW));
	RUN(server_takes_the_most_urgent_caller());
	OK(picv_get_info(&after));
	EXPECT(after.abi_version, 1);
	EXPECT(after.max_helpers, before.max_helpers);
	puts("all passed");
	return 0;
}
