// SPDX-License-Identifier: GPL-2.0
/* Rule 8, for rmmod. Nothing else may have the device open. The runner restores the module. */
#include "harness.h"

#define RELOADS 5

static void unload(void)
{
	long error;

	MUST(close(device));
	POLL(!(error = unload_module()), GENEROUS_MS);
	CHECK_EQ(error, 0);
	CHECK_EQ(or_errno(access(DEVICE_PATH, F_OK)), -ENOENT);
}

static void load(int module, const char *parameters)
{
	CHECK_EQ(load_module(module, parameters), 0);
	open_device();
}

LENDING_TEST(rmmod_is_refused_while_a_file_is_open)
{
	struct actor *helper = thread_at(LOW);

	waiter_on(word_helped_by(helper), HIGH);
	EXPECT_PRIORITY_NOW(helper, HIGH);
	CHECK_EQ(unload_module(), -EWOULDBLOCK);
	EXPECT_PRIORITY_NOW(helper, HIGH);
}

LENDING_TEST(waiter_sleeps_through_repeated_rmmod_and_insmod)
{
	struct actor *helper = thread_at(LOW);
	uint32_t *word = private_word();
	struct actor *waiter = waiter_on(word, HIGH);
	int module = open_module();

	for (int i = 0; i < RELOADS; i++) {
		help(word, helper);
		EXPECT_PRIORITY_NOW(helper, HIGH);
		unload();
		EXPECT_PRIORITY_NOW(helper, LOW);
		load(module, "");
		EXPECT_PRIORITY_NOW(helper, LOW);
		CHECK_EQ(device_info().objects, 0);
	}
	wake(waiter);
}

LENDING_TEST(former_users_carry_on_and_exit_without_the_module)
{
	struct actor *helper = thread_at(LOW), *caller = thread_at(HIGH), *holder = thread_at(LOW);
	struct actor *waiter = waiter_on(word_helped_by(helper), MID);
	int module = open_module();

	enter_scope_helped_by(caller, helper);
	hold_ceiling(holder, page_of(holder), HIGH);
	EXPECT_PRIORITY(helper, HIGH);
	unload();
	wake(waiter);
	wait_on(caller, private_word());
	wait_on(holder, private_word());
	EXPECT_PRIORITY_NOW(helper, LOW);
	EXPECT_PRIORITY_NOW(holder, LOW);
	end_actor(helper);
	end_actor(caller);
	end_actor(holder);
	load(module, "");
}

TEST(max_objects_can_be_given_at_insmod)
{
	uint32_t *words = private_word();
	int module = open_module();

	unload();
	load(module, "max_objects=3");
	CHECK_EQ(device_info().max_objects, 3);
	CHECK_EQ(read_number(MAX_OBJECTS_PATH), 3);
	for (int i = 0; i < 3; i++)
		CHECK(add_helper(&words[i], gettid()) > 0);
	CHECK_EQ(add_helper(&words[3], gettid()), -EDQUOT);
}
