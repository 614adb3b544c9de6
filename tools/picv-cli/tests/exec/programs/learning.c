/* Scenes about who borrows from a waiter. */
#include "stage.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER, not_empty = PTHREAD_COND_INITIALIZER;

enum { CAPACITY = 4 };
static int queued;

static _Noreturn void *drain(void *unused)
{
	for (;;) {
		OK(pthread_mutex_lock(&mutex));
		while (!queued)
			OK(pthread_cond_wait(&not_empty, &mutex));
		OK(pthread_mutex_unlock(&mutex));
		work(1);
		OK(pthread_mutex_lock(&mutex));
		queued--;
		OK(pthread_cond_signal(&cond));
		OK(pthread_mutex_unlock(&mutex));
	}
}

static void log_a_line(void)
{
	OK(pthread_mutex_lock(&mutex));
	while (queued == CAPACITY)
		OK(pthread_cond_wait(&cond, &mutex));
	queued++;
	OK(pthread_cond_signal(&not_empty));
	OK(pthread_mutex_unlock(&mutex));
}

static void *spin(void *unused)
{
	work(200);
	return NULL;
}

/* Prints the microseconds for which the logger waits on the full queue. */
static void logger(const char *name, int earlier_lines)
{
	long began;

	set_priority(80);
	OK(pthread_setname_np(start_at(10, drain, NULL), "drain\033"));
	for (int i = 0; i < earlier_lines; i++)
		log_a_line();
	settle();
	for (int i = 0; i < CAPACITY; i++)
		log_a_line();
	start_at(50, spin, NULL);
	began = now(CLOCK_MONOTONIC);
	log_a_line();
	printf("%s: %ld\n", name, (now(CLOCK_MONOTONIC) - began) / 1000);
}

struct signaller {
	pthread_cond_t *cond;
	int signals;
	pid_t tid;
	sem_t again;
};

static _Noreturn void *signal_on_demand(void *argument)
{
	for (struct signaller *self = argument;; sem_wait(&self->again)) {
		self->tid = gettid();
		for (int i = 0; i < self->signals; i++)
			OK(pthread_cond_signal(self->cond));
	}
}

/* A thread at priority 10 that has signalled so many times, and sleeps. */
static struct signaller *signaller_of(pthread_cond_t *of, int signals)
{
	struct signaller *new = calloc(1, sizeof(*new));

	new->cond = of;
	new->signals = signals;
	start_at(10, signal_on_demand, new);
	settle();
	return new;
}

static _Noreturn void *wait_for_ever(void *on)
{
	OK(pthread_mutex_lock(&mutex));
	for (;;)
		OK(pthread_cond_wait(on, &mutex));
}

static void wait_at_80(pthread_cond_t *on)
{
	start_at(80, wait_for_ever, on);
	settle();
}

static void show(const char *name, struct signaller *signaller)
{
	printf("%s: %d\n", name, effective_priority(signaller->tid));
}

static void stale_helper(void)
{
	struct signaller *stale = signaller_of(&cond, 2), *busy = signaller_of(&cond, 256);

	wait_at_80(&cond);
	show("stale", stale);
	show("busy", busy);
}

static void crowd(void)
{
	struct signaller *all[36];
	int borrowing = 0;

	for (int i = 0; i < 36; i++)
		all[i] = signaller_of(&cond, 1);
	wait_at_80(&cond);
	for (int i = 0; i < 36; i++)
		borrowing += effective_priority(all[i]->tid) == 80;
	printf("crowd: %d\n", borrowing);
	show("oldest of the crowd", all[0]);
	show("newest of the crowd", all[35]);
}

static void *signal_and_end(void *unused)
{
	return (void *)(long)pthread_cond_signal(&cond);
}

static void short_lived_threads(void)
{
	struct signaller *last;

	for (int i = 0; i < 60; i++)
		OK(finish(start(signal_and_end, NULL)));
	last = signaller_of(&cond, 1);
	wait_at_80(&cond);
	show("after ended threads", last);
}

static void reused_memory(void)
{
	struct signaller *former = signaller_of(&cond, 2);

	OK(pthread_cond_destroy(&cond));
	cond = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
	wait_at_80(&cond);
	show("destroyed", former);
}

static void many_condition_variables(void)
{
	static pthread_cond_t others[5000];
	struct signaller *early = signaller_of(&cond, 2), *late;

	wait_at_80(&cond);
	for (int i = 0; i < 5000; i++)
		OK(pthread_cond_signal(&others[i]));
	late = signaller_of(&not_empty, 1);
	wait_at_80(&not_empty);
	show("before many", early);
	show("after many", late);
}

static void in_a_child(struct signaller *parents)
{
	struct signaller *own = signaller_of(&cond, 2);

	wait_at_80(&cond);
	show("in a child", own);
	show("parent's from a child", parents);
}

static void forked(void)
{
	struct signaller *parents = signaller_of(&cond, 2);

	PLAY(in_a_child(parents));
	wait_at_80(&cond);
	show("after a child", parents);
}

static void descriptors_closed(void)
{
	struct signaller *helper = signaller_of(&cond, 2);

	for (int descriptor = 3; descriptor < 1024; descriptor++)
		close(descriptor);
	OK(close_range(3, ~0U, 0));
	closefrom(3);
	EXPECT(dup(0), 3);
	wait_at_80(&cond);
	show("closed", helper);

	OK(syscall(SYS_close_range, 3, ~0U, 0));
	helper->signals = 130;
	sem_post(&helper->again);
	usleep(50000);
	show("closed behind the C library", helper);
}

static void process_shared(void)
{
	pthread_cond_t *shared =
		mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	struct signaller *helper;
	pid_t waiter;

	make_cond(shared, CLOCK_REALTIME, PTHREAD_PROCESS_SHARED);
	helper = signaller_of(shared, 1);
	waiter = fork();
	if (!waiter) {
		set_priority(80);
		wait_for_ever(shared);
	}
	usleep(20000);
	show("process-shared", helper);
	kill(waiter, SIGKILL);
}

int main(void)
{
	take_the_stage();
	PLAY(logger("logger", 1));
	PLAY(logger("first wait", 0));
	PLAY(stale_helper());
	PLAY(crowd());
	PLAY(short_lived_threads());
	PLAY(reused_memory());
	PLAY(many_condition_variables());
	PLAY(forked());
	PLAY(descriptors_closed());
	PLAY(process_shared());
}
