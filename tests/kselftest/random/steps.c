// SPDX-License-Identifier: GPL-2.0
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>

#include "device.h"
#include "jobs.h"
#include "steps.h"
#include "supervise.h"

/* The last nodes are processes, which can be killed. The others are threads. */
#define PROCESSES 3
#define HISTORY 24

struct model model;

static struct actor *actors[NODES];
static long scope_ids[NODES];
static uint32_t *words, *mutexes;
static struct picv_page *pages;
static uint64_t random_state;

static char history[HISTORY][80];
static unsigned long history_length;

__attribute__((format(printf, 1, 2))) static void note(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(history[history_length++ % HISTORY], sizeof(history[0]), format, args);
	va_end(args);
}

void print_recent_steps(void)
{
	for (unsigned long i = history_length > HISTORY ? history_length - HISTORY : 0;
	     i < history_length; i++)
		printf("# %s\n", history[i % HISTORY]);
}

static int pick(int limit)
{
	return random_below(&random_state, limit);
}

static bool is_process(int node)
{
	return node >= NODES - PROCESSES;
}

/* Odd words are private, so processes cannot use them. */
static int key_of(int word)
{
	return word % 2 ? PRIVATE : SHARED;
}

static int pick_word_for(int node)
{
	return is_process(node) ? pick(WORDS) & ~1 : pick(WORDS);
}

/* Few levels, so that there are many ties. */
static int pick_level(void)
{
	return pick(5) ? 5 * (1 + pick(8)) : NORMAL;
}

static bool is_doing(int node, enum activity activity, int object)
{
	return model.nodes[node].activity == activity && model.nodes[node].object == object;
}

static int count_doing(enum activity activity, int object)
{
	int count = 0;

	for (int node = 0; node < NODES; node++)
		count += is_doing(node, activity, object);
	return count;
}

/* Scopes and ceilings act when the node sleeps, so a step ends only then. */
static void expect_result(int node, long result)
{
	CHECK_EQ(finish(actors[node]), result);
	await_asleep(actors[node]);
	model.nodes[node].activity = IDLE;
}

static void run(int node, job_fn *job, void *object, long value, long result)
{
	post(actors[node], job, object, value);
	expect_result(node, result);
}

static int first_to_return(enum activity activity, int object)
{
	for (int node = 0; node < NODES; node++)
		if (is_doing(node, activity, object) && !is_busy(actors[node]))
			return node;
	return NONE;
}

/* The kernel chooses which waiter leaves. With @priorities, it must be among the highest. */
static int await_one_of(enum activity activity, int object, const int *priorities)
{
	int chosen;

	CHECK(POLL((chosen = first_to_return(activity, object)) != NONE, GENEROUS_MS));
	for (int node = 0; node < NODES && priorities; node++) {
		/* A borrowed deadline lapses for a while whenever its owner's budget runs out. */
		bool may_lapse = priorities[node] == DEADLINE && model.nodes[node].own != DEADLINE;

		if (is_doing(node, activity, object) && priorities[node] > priorities[chosen] &&
		    !may_lapse)
			FAIL("node %d at %d was chosen before node %d at %d",
			     chosen, priorities[chosen], node, priorities[node]);
	}
	expect_result(chosen, 0);
	return chosen;
}

static void pass_on_mutex(int mutex, const int *priorities)
{
	model.owners[mutex] = count_doing(LOCKING, mutex) ?
			      await_one_of(LOCKING, mutex, priorities) : NONE;
}

static bool change_priority(int node)
{
	int level = pick_level(), variant = pick(3);
	long error;

	if (!pick(25)) {
		note("node %d gets a deadline", node);
		/* Bandwidth that other nodes gave up is freed a little later. */
		POLL((error = try_set_deadline(actors[node]->tid, 10 * MS, 150 * MS)) != -EBUSY,
		     GENEROUS_MS);
		level = DEADLINE;
	} else {
		note("node %d gets priority %d", node, level);
		error = level == NORMAL ?
			try_set_policy(actors[node]->tid, variant ? SCHED_OTHER : SCHED_BATCH, -variant) :
			try_set_policy(actors[node]->tid, variant ? SCHED_FIFO : SCHED_RR, level);
	}
	CHECK_EQ(error, 0);
	model.nodes[node].own = level;
	return true;
}

static void create_node(int node)
{
	actors[node] = is_process(node) ? spawn_process(0) : spawn_thread();
	model.nodes[node] = (struct node){ .scope_helper = NONE };
	pages[node] = (struct picv_page){};
	change_priority(node);
	/* The others stay unknown to picv until they help, wait or enter a scope. */
	if (node % 3 == 0)
		run(node, job_bind_page, &pages[node], 0, 0);
}

void create_graph(uint64_t seed)
{
	random_state = seed;
	words = map_shared(WORDS * sizeof(*words));
	mutexes = map_shared(MUTEXES * sizeof(*mutexes));
	pages = map_shared(NODES * sizeof(*pages));
	for (int mutex = 0; mutex < MUTEXES; mutex++)
		model.owners[mutex] = NONE;
	for (int node = 0; node < NODES; node++)
		create_node(node);
}

void read_priorities(int priorities[NODES])
{
	for (int node = 0; node < NODES; node++)
		priorities[node] = priority_of(actors[node]);
}

/* Each node has a bit of its own, so that a wake can single it out. */
static long job_wait_as(struct actor *self, void *word, long node)
{
	return futex_wait_bitset(word, key_of((uint32_t *)word - words), FOREVER, 1u << node);
}

static long job_wait_in_vain(struct actor *self, void *word, long timeout)
{
	return futex_wait(word, key_of((uint32_t *)word - words), timeout);
}

static long job_lock_in_vain(struct actor *self, void *mutex, long timeout)
{
	return futex_lock_pi(mutex, SHARED, timeout);
}

static bool begin_wait(int node)
{
	int word = pick_word_for(node);

	note("node %d waits on word %d", node, word);
	block(actors[node], job_wait_as, &words[word], node);
	model.nodes[node].activity = WAITING;
	model.nodes[node].object = word;
	return true;
}

static bool wake_node(int node)
{
	int word = model.nodes[node].object;

	note("node %d is woken", node);
	CHECK_EQ(futex_wake_bitset(&words[word], key_of(word), 1u << node), 1);
	expect_result(node, 0);
	return true;
}

static bool wake_all(int waiter)
{
	int word = model.nodes[waiter].object;

	note("all waiters of word %d are woken", word);
	CHECK_EQ(futex_wake(&words[word], key_of(word), INT_MAX), count_doing(WAITING, word));
	for (int node = 0; node < NODES; node++)
		if (is_doing(node, WAITING, word))
			expect_result(node, 0);
	return true;
}

static bool wake_highest(int waiter)
{
	int word = model.nodes[waiter].object, priorities[NODES];

	note("PICV_WAKE_ONE on word %d", word);
	expected_priorities(&model, priorities);
	CHECK_EQ(wake_one(&words[word], key_of(word)), 1);
	await_one_of(WAITING, word, priorities);
	return true;
}

static bool requeue(int waiter)
{
	int from = model.nodes[waiter].object, to = (pick(WORDS) & ~1) + from % 2;

	note("the waiters of word %d move to word %d", from, to);
	CHECK_EQ(futex_requeue(&words[from], &words[to], key_of(from), INT_MAX),
		 count_doing(WAITING, from));
	for (int node = 0; node < NODES; node++)
		if (is_doing(node, WAITING, from))
			model.nodes[node].object = to;
	return true;
}

/* A priority changes meanwhile, so that it races with the start or the end of the wait. */
static bool time_out(int node)
{
	int word = pick_word_for(node), mutex = pick(MUTEXES);
	long timeout = (50 + pick(500)) * US;

	if (pick(2) && model.owners[mutex] != NONE && !would_deadlock(&model, node, mutex)) {
		note("node %d times out on mutex %d", node, mutex);
		start(actors[node], job_lock_in_vain, &mutexes[mutex], timeout);
	} else {
		note("node %d times out on word %d", node, word);
		start(actors[node], job_wait_in_vain, &words[word], timeout);
	}
	change_priority(pick(NODES));
	expect_result(node, -ETIMEDOUT);
	return true;
}

static bool signal_waiter(int node)
{
	note("node %d is signalled out of its wait", node);
	interrupt(actors[node]);
	expect_result(node, -EINTR);
	return true;
}

static bool signal_locker(int node)
{
	int before = actors[node]->interruptions;

	note("node %d is signalled, and blocks on its mutex again", node);
	interrupt(actors[node]);
	CHECK(POLL(actors[node]->interruptions != before, GENEROUS_MS));
	await_blocked(actors[node]);
	return true;
}

static bool lock(int node)
{
	int mutex = pick(MUTEXES), lockers = 0;

	/* Without this, most nodes end up queued on mutexes and few wait on words. */
	for (int other = 0; other < MUTEXES; other++)
		lockers += count_doing(LOCKING, other);
	if (pick(NODES / 2) < lockers)
		return false;
	note("node %d locks mutex %d", node, mutex);
	if (would_deadlock(&model, node, mutex)) {
		run(node, job_lock, &mutexes[mutex], SHARED, -EDEADLK);
	} else if (model.owners[mutex] == NONE) {
		run(node, job_lock, &mutexes[mutex], SHARED, 0);
		model.owners[mutex] = node;
	} else {
		block(actors[node], job_lock, &mutexes[mutex], SHARED);
		model.nodes[node].activity = LOCKING;
		model.nodes[node].object = mutex;
	}
	return true;
}

static bool unlock(int node)
{
	int mutex = pick(MUTEXES), priorities[NODES];

	if (model.owners[mutex] != node)
		return false;
	note("node %d unlocks mutex %d", node, mutex);
	expected_priorities(&model, priorities);
	run(node, job_unlock, &mutexes[mutex], SHARED, 0);
	/* An owner in a scope stops lending as it wakes to unlock, which may reorder the queue. */
	pass_on_mutex(mutex, model.nodes[node].scope_helper == NONE ? priorities : NULL);
	return true;
}

static bool add_a_helper(int node)
{
	struct helper helper = { .first_word = pick(WORDS), .node = node };

	if (pick(MAX_HELPERS) < model.helper_count)
		return false;
	helper.words = pick(4) ? 1 : 1 + pick(WORDS - helper.first_word);
	note("node %d helps %d words from %d", node, helper.words, helper.first_word);
	helper.id = add_helper_with(&words[helper.first_word], helper.words * sizeof(*words),
				    actors[node]->tid, 0);
	CHECK(helper.id > 0);
	model.helpers[model.helper_count++] = helper;
	return true;
}

static bool remove_a_helper(int unused)
{
	int index = pick(MAX_HELPERS);
	struct helper *helper = &model.helpers[index];

	if (index >= model.helper_count)
		return false;
	note("node %d stops helping from word %d", helper->node, helper->first_word);
	CHECK_EQ(remove_helpers(&words[helper->first_word], helper->id, 0), 0);
	*helper = model.helpers[--model.helper_count];
	return true;
}

static bool change_scope(int node)
{
	int helper = pick(NODES);

	if (model.nodes[node].scope_helper != NONE) {
		note("node %d leaves its scope", node);
		if (pick(2))
			run(node, job_leave_scope, NULL, scope_ids[node], 0);
		CHECK_EQ(remove_helpers(NULL, scope_ids[node], 0), 0);
		model.nodes[node].scope_helper = NONE;
		return true;
	}
	if (pick(4))
		return false;
	note("node %d enters a scope with node %d", node, helper);
	scope_ids[node] = call(actors[node], job_add_scope_helper, NULL, actors[helper]->tid);
	run(node, job_enter_scope, NULL, scope_ids[node], 0);
	model.nodes[node].scope_helper = helper;
	return true;
}

static bool change_ceiling(int node)
{
	int ceiling = pick(2) ? pick_level() : 0;

	if (node % 3)
		return false;
	note("node %d holds ceiling %d", node, ceiling);
	run(node, job_publish_ceiling, &pages[node], ceiling, 0);
	model.nodes[node].ceiling = ceiling;
	return true;
}

static bool kill_and_replace(int node)
{
	note("node %d dies and is replaced", node);
	end_actor(actors[node]);
	model.nodes[node].activity = IDLE;
	for (int mutex = 0; mutex < MUTEXES; mutex++) {
		if (model.owners[mutex] != node)
			continue;
		pass_on_mutex(mutex, NULL);
		if (model.owners[mutex] == NONE)
			mutexes[mutex] = 0;
	}
	for (int i = model.helper_count - 1; i >= 0; i--)
		if (model.helpers[i].node == node)
			model.helpers[i] = model.helpers[--model.helper_count];
	for (int other = 0; other < NODES; other++) {
		if (other == node || model.nodes[other].scope_helper != node)
			continue;
		/* The helper has ended, so this only frees its place in the table. */
		remove_helpers(NULL, scope_ids[other], 0);
		model.nodes[other].scope_helper = NONE;
	}
	create_node(node);
	return true;
}

#define ANYTHING -1

static struct kind {
	const char *name;
	bool (*take)(int node);	/* false if it does not apply now */
	int needs;		/* the node's activity */
	int weight;
	unsigned long count;
} kinds[] = {
#define KIND(take, needs, weight) { #take, take, needs, weight, 0 }
	KIND(begin_wait, IDLE, 44),
	KIND(wake_node, WAITING, 8),
	KIND(wake_all, WAITING, 2),
	KIND(wake_highest, WAITING, 5),
	KIND(requeue, WAITING, 5),
	KIND(signal_waiter, WAITING, 5),
	KIND(time_out, IDLE, 10),
	KIND(lock, IDLE, 30),
	KIND(unlock, IDLE, 150),
	KIND(signal_locker, LOCKING, 3),
	KIND(add_a_helper, ANYTHING, 10),
	KIND(remove_a_helper, ANYTHING, 7),
	KIND(change_scope, IDLE, 12),
	KIND(change_ceiling, IDLE, 16),
	KIND(change_priority, ANYTHING, 12),
	KIND(kill_and_replace, ANYTHING, 1),
#undef KIND
};

static struct kind *pick_kind(void)
{
	struct kind *kind = kinds;
	int total = 0;

	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
		total += kinds[i].weight;
	for (int ticket = pick(total); ticket >= kind->weight; kind++)
		ticket -= kind->weight;
	return kind;
}

void take_step(void)
{
	for (;;) {
		struct kind *kind = pick_kind();
		int node = pick(NODES);

		if (kind->needs != ANYTHING && kind->needs != (int)model.nodes[node].activity)
			continue;
		if (kind->take(node)) {
			kind->count++;
			return;
		}
	}
}

void print_step_counts(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
		printf("# %8lu %s\n", kinds[i].count, kinds[i].name);
}
