/*
 * Takes turns, through process-shared objects, with a copy of itself that has an empty environment
 * and so no picv. Each side makes the objects once.
 */
#include "check.h"

struct table {
	pthread_mutex_t mutex;
	pthread_cond_t changed;
	atomic_bool laid;
	int turn;
};

static void play(struct table *table, int side, bool lays)
{
	if (lays) {
		pthread_mutexattr_t attributes;

		OK(pthread_mutexattr_init(&attributes));
		OK(pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED));
		OK(pthread_mutex_init(&table->mutex, &attributes));
		make_cond(&table->changed, CLOCK_MONOTONIC, PTHREAD_PROCESS_SHARED);
		table->laid = true;
	}
	while (!table->laid)
		usleep(1000);
	for (int i = 0; i < 50; i++) {
		OK(pthread_mutex_lock(&table->mutex));
		while (table->turn % 2 != side)
			OK(pthread_cond_wait(&table->changed, &table->mutex));
		table->turn++;
		OK(pthread_cond_signal(&table->changed));
		OK(pthread_mutex_unlock(&table->mutex));
	}
}

int main(int count, char **arguments)
{
	int side = count > 1;
	struct table *tables;
	pid_t child = 0;

	alarm(120);
	if (!side) {
		OK(dup2(memfd_create("tables", 0), 0));
		OK(ftruncate(0, 4096));
		child = fork();
		if (!child)
			OK(execle(arguments[0], arguments[0], "peer", NULL, (char *[]){ NULL }));
	}
	tables = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED, 0, 0);
	play(&tables[0], side, side == 0);
	play(&tables[1], side, side == 1);
	if (side)
		return 0;
	reap(child);
	EXPECT(tables[0].turn + tables[1].turn, 200);
	puts("passed");
}
