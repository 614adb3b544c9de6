// SPDX-License-Identifier: GPL-2.0
#include "scene.h"

#define ROUNDS 10
#define SHORT_TIMEOUT (2 * MS)
#define NOBODY -1

struct scene *new_scene(scene_step *wait, scene_step *act, long result)
{
	struct scene *scene = map_shared(sizeof(*scene));

	*scene = (struct scene){
		.wait = wait,
		.result = result,
		.acts = { act },
		.waiter = competitor_at(HIGH),
		.workers = { competitor_at(LOW), competitor_at(LOW + 1) },
		.middle = competitor_at(MID),
		.word = private_word(),
		.second_word = private_word(),
		.lent = HIGH,
		.turn = NOBODY,
	};
	return scene;
}

static int worker_count(const struct scene *scene)
{
	return scene->acts[1] ? 2 : 1;
}

static long job_work(struct actor *self, void *object, long index)
{
	struct scene *scene = object;

	while (keep_spinning(self)) {
		if (scene->turn != index || priority_of(self) != scene->lent)
			continue;
		scene->turn++;
		if (scene->acts[index](scene) < 0)
			FAIL("worker %ld could not act", index);
	}
	return 0;
}

static long spins_of(const struct actor *spinner)
{
	return spinner ? spinner->spins : 0;
}

static long job_wait_in_rounds(struct actor *self, void *object, long value)
{
	struct scene *scene = object;
	int rounds = 0;

	if (scene->scope)
		CHECK_EQ(enter_scope(scene->scope), 0);
	for (int attempt = 0; attempt < patience_ms() && rounds < ROUNDS; attempt++) {
		long middle_spins = spins_of(scene->middle), normal_spins = spins_of(scene->normal);
		long result;

		scene->turn = 0;
		result = scene->wait(scene);
		if (spins_of(scene->middle) != middle_spins)
			FAIL("the middle thread ran during wait %d", attempt);
		CHECK_EQ(result, scene->result);
		/* A short timeout may pass before the worker has looked. */
		rounds += scene->turn == worker_count(scene) &&
			  spins_of(scene->normal) == normal_spins;
	}
	scene->turn = NOBODY;
	if (scene->scope)
		CHECK_EQ(leave_scope(scene->scope), 0);
	return rounds;
}

void play(struct scene *scene)
{
	int own[2];

	for (int i = 0; i < worker_count(scene); i++) {
		own[i] = priority_of(scene->workers[i]);
		start(scene->workers[i], job_work, scene, i);
	}
	if (scene->middle) {
		start(scene->middle, job_spin, NULL, 0);
		CHECK(POLL(scene->middle->spins > 0, GENEROUS_MS));
	}
	CHECK_EQ(call(scene->waiter, job_wait_in_rounds, scene, 0), ROUNDS);
	for (int i = 0; i < worker_count(scene); i++)
		EXPECT_PRIORITY(scene->workers[i], own[i]);
}

struct scene *directly(struct scene *scene)
{
	help(scene->word, scene->workers[0]);
	return scene;
}

struct scene *through_a_helper(struct scene *scene)
{
	help(scene->word, waiter_on(word_helped_by(scene->workers[0]), LOW));
	return scene;
}

struct scene *through_a_mutex(struct scene *scene)
{
	struct actor *relay = thread_at(LOW);

	block_on_mutex(relay, mutex_held_by(scene->workers[0]));
	help(scene->word, relay);
	return scene;
}

struct scene *in_a_scope(struct scene *scene)
{
	scene->scope = call(scene->waiter, job_add_scope_helper, NULL, scene->workers[0]->tid);
	CHECK(scene->scope > 0);
	return scene;
}

long timeout_of(const struct scene *scene)
{
	return scene->result == -ETIMEDOUT ? SHORT_TIMEOUT : patience_ms() * MS;
}

long wait_plainly(struct scene *scene)
{
	return futex_wait(scene->word, PRIVATE, timeout_of(scene));
}

long wait_for_either_word(struct scene *scene)
{
	uint32_t *words[] = { scene->word, scene->second_word };

	return futex_wait_any(words, ARRAY_SIZE(words), PRIVATE, timeout_of(scene));
}

/* The second word is the mutex. */
long wait_to_be_requeued(struct scene *scene)
{
	return futex_wait_requeue_pi(scene->word, scene->second_word, PRIVATE, timeout_of(scene)) ?:
	       futex_unlock_pi(scene->second_word, PRIVATE);
}

long wake_the_waiter(struct scene *scene)
{
	return futex_wake(scene->word, PRIVATE, 1);
}

long signal_the_waiter(struct scene *scene)
{
	interrupt(scene->waiter);
	return 0;
}

long carry_on(struct scene *scene)
{
	return 0;
}
