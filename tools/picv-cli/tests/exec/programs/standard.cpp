// C++'s own types. With an argument it prints a signaller's priority during an urgent wait.
#include <cassert>
#include <chrono>
#include <condition_variable>
#include <cstdio>
#include <fstream>
#include <mutex>
#include <pthread.h>
#include <thread>
#include <unistd.h>

using namespace std::chrono_literals;

static std::mutex mutex;
static std::condition_variable changed;
static int stage;

static void advance()
{
	std::lock_guard lock(mutex);
	stage++;
	changed.notify_all();
}

static void await(int wanted)
{
	std::unique_lock lock(mutex);
	changed.wait(lock, [&] { return stage >= wanted; });
}

static void set_priority(int priority)
{
	sched_param parameters{ priority };
	assert(pthread_setschedparam(pthread_self(), SCHED_FIFO, &parameters) == 0);
}

static void print_loan()
{
	set_priority(80);
	std::thread worker([] {
		set_priority(10);
		advance();
		std::ifstream stat("/proc/thread-self/stat");
		std::string field;
		for (int i = 0; i < 18; i++)
			stat >> field;
		std::printf("%d\n", -1 - std::stoi(field));
		advance();
	});
	await(2);
	worker.join();
}

static void *be_cancelled(void *)
{
	// Its destructor unlocks, if cancellation unwinds through the wait.
	std::unique_lock lock(mutex);
	stage++;
	changed.notify_all();
	for (pthread_cond_t never = PTHREAD_COND_INITIALIZER;;)
		pthread_cond_wait(&never, mutex.native_handle());
}

int main(int count, char **)
{
	if (count > 1) {
		print_loan();
		return 0;
	}
	alarm(120);
	std::thread other([] {
		for (int turn = 1; turn < 200; turn += 2) {
			await(turn);
			advance();
		}
	});
	for (int turn = 2; turn <= 200; turn += 2) {
		advance();
		await(turn);
	}
	other.join();
	{
		std::unique_lock lock(mutex);
		assert(changed.wait_for(lock, 2ms) == std::cv_status::timeout);
		assert(changed.wait_until(lock, std::chrono::system_clock::now() + 2ms) ==
		       std::cv_status::timeout);
	}
	std::recursive_timed_mutex timed;
	std::condition_variable_any any;
	assert(timed.try_lock_for(1ms));
	assert(any.wait_for(timed, 2ms) == std::cv_status::timeout);
	std::thread([&] { assert(!timed.try_lock_for(2ms)); }).join();
	timed.unlock();

	pthread_t cancelled;
	assert(pthread_create(&cancelled, nullptr, be_cancelled, nullptr) == 0);
	await(201);
	assert(pthread_cancel(cancelled) == 0 && pthread_join(cancelled, nullptr) == 0);
	assert(mutex.try_lock());
	std::puts("passed");
}
