// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include "device.h"
#include "supervise.h"

#define PRETENDED_ID 1

int device = -1;
bool mechanism_off;

void open_device(void)
{
	device = open(DEVICE_PATH, O_RDWR | O_CLOEXEC);
	if (device < 0 && errno == ENOENT)
		SKIP("there is no " DEVICE_PATH ": load picv.ko on a patched kernel");
	if (device < 0 && errno == EACCES)
		SKIP("ordinary users cannot open " DEVICE_PATH ": give it mode 0666");
	if (device < 0)
		GIVE_UP("cannot open " DEVICE_PATH ": %s", strerror(errno));
}

long request(unsigned long number, void *argument)
{
	return or_errno(ioctl(device, number, argument));
}

#define REQUEST(number, type, ...) \
	request(number, &(struct type){ .size = sizeof(struct type), __VA_ARGS__ })

struct picv_info device_info(void)
{
	struct picv_info info = { .size = sizeof(info) };

	MUST(ioctl(device, PICV_GET_INFO, &info));
	return info;
}

long add_helper_with(const void *address, uint32_t bytes, pid_t tid, uint32_t flags)
{
	struct picv_add_helper add = {
		.size = sizeof(add),
		.flags = flags,
		.addr = (uintptr_t)address,
		.len = bytes,
		.tid = tid,
	};

	if (mechanism_off)
		return PRETENDED_ID;
	return request(PICV_ADD_HELPER, &add) ?: (long)add.id;
}

long add_helper(const uint32_t *word, pid_t tid)
{
	return add_helper_with(word, sizeof(*word), tid, 0);
}

long add_scope_helper(pid_t tid)
{
	return add_helper_with(NULL, 0, tid, PICV_HELPER_SCOPE);
}

long remove_helpers(const void *address, uint64_t id, pid_t tid)
{
	if (mechanism_off)
		return 0;
	return REQUEST(PICV_REMOVE_HELPERS, picv_remove_helpers,
		       .addr = (uintptr_t)address, .id = id, .tid = tid);
}

long enter_scope(uint64_t id)
{
	return mechanism_off ? 0 : REQUEST(PICV_ENTER_SCOPE, picv_scope, .id = id);
}

long leave_scope(uint64_t id)
{
	return mechanism_off ? 0 : REQUEST(PICV_LEAVE_SCOPE, picv_scope, .id = id);
}

long wake_one(uint32_t *word, int key)
{
	return REQUEST(PICV_WAKE_ONE, picv_wake,
		       .flags = key == SHARED ? PICV_WAKE_SHARED : 0, .addr = (uintptr_t)word);
}

long get_priority(pid_t tid, struct picv_priority *priority)
{
	*priority = (struct picv_priority){ .size = sizeof(*priority), .tid = tid };
	return request(PICV_GET_PRIORITY, priority);
}

long get_waits(pid_t tid, struct picv_waits *waits)
{
	*waits = (struct picv_waits){ .size = sizeof(*waits), .tid = tid };
	return request(PICV_GET_WAITS, waits);
}

long bind_page(struct picv_page *page)
{
	return mechanism_off ? 0 : REQUEST(PICV_BIND_PAGE, picv_bind_page, .addr = (uintptr_t)page);
}

long sync_page(void)
{
	return mechanism_off ? 0 : request(PICV_SYNC_PAGE, NULL);
}

long publish_ceiling(struct picv_page *page, uint32_t ceiling)
{
	volatile struct picv_page *shared = page;

	shared->ceiling = ceiling;
	return shared->applied > ceiling ? sync_page() : 0;
}

static int open_module_file(const char *name)
{
	const char *folder = getenv("PICV_MODULES");
	char path[PATH_MAX];

	if (!folder)
		SKIP("set PICV_MODULES to the folder that holds %s", name);
	snprintf(path, sizeof(path), "%s/%s", folder, name);
	return MUST(open(path, O_RDONLY | O_CLOEXEC));
}

int open_module(void)
{
	return open_module_file("picv.ko");
}

int open_test_driver(void)
{
	if (access(DRIVER_PATH, F_OK))
		MUST(syscall(SYS_finit_module, open_module_file("picv_test.ko"), "", 0));
	return MUST(open(DRIVER_PATH, O_RDWR | O_CLOEXEC));
}

static long usual_max_objects;
static struct stat usual_node;

long load_module(int module, const char *parameters)
{
	/* The new node is root's alone until udev, if there is one, gets to it. */
	return or_errno(syscall(SYS_finit_module, module, parameters, 0)) ?:
	       or_errno(chown(DEVICE_PATH, usual_node.st_uid, usual_node.st_gid)) ?:
	       or_errno(chmod(DEVICE_PATH, usual_node.st_mode & ALLPERMS));
}

long unload_module(void)
{
	return or_errno(syscall(SYS_delete_module, "picv", O_NONBLOCK));
}

void remember_module(void)
{
	stat(DEVICE_PATH, &usual_node);
	usual_max_objects = read_number(MAX_OBJECTS_PATH);
}

void restore_module(void)
{
	char parameters[48];
	long error;
	int module;

	if (read_number(MAX_OBJECTS_PATH) == usual_max_objects)
		return;
	snprintf(parameters, sizeof(parameters), "max_objects=%ld", usual_max_objects);
	module = open_module();
	unload_module();
	error = load_module(module, parameters);
	if (error)
		GIVE_UP("cannot load picv.ko again: %s", strerror(-error));
	close(module);
}
