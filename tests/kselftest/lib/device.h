/* SPDX-License-Identifier: GPL-2.0 */
/* The ioctls of /dev/picv, and the module behind it. Errors are returned as -errno. */
#ifndef DEVICE_H
#define DEVICE_H

#include "system.h"

#define DEVICE_PATH "/dev/picv"
#define DRIVER_PATH "/dev/picv_test"
#define MAX_OBJECTS_PATH "/sys/module/picv/parameters/max_objects"

/* The file that the calls below use */
extern int device;

/* While set, helpers and pages are not registered, and the calls only pretend to succeed. */
extern bool mechanism_off;

/* Opens a new file, leaving the previous one open. Skips the test if there is no device. */
void open_device(void);

long request(unsigned long number, void *argument);
struct picv_info device_info(void);

/* Return the helper's id. */
long add_helper_with(const void *address, uint32_t bytes, pid_t tid, uint32_t flags);
long add_helper(const uint32_t *word, pid_t tid);
long add_scope_helper(pid_t tid);

long remove_helpers(const void *address, uint64_t id, pid_t tid);
long enter_scope(uint64_t id);
long leave_scope(uint64_t id);
long wake_one(uint32_t *word, int key);
long get_priority(pid_t tid, struct picv_priority *priority);
long get_waits(pid_t tid, struct picv_waits *waits);
long bind_page(struct picv_page *page);
long sync_page(void);

/* The thread's side of the page: a system call only if the kernel has applied more. */
long publish_ceiling(struct picv_page *page, uint32_t ceiling);

/* Loads picv_test.ko if need be. */
int open_test_driver(void);

/* Opens $PICV_MODULES/picv.ko, or skips the test. */
int open_module(void);
long load_module(int module, const char *parameters);
long unload_module(void);

/* For a supervisor: puts the module back as it was, however a test has ended. */
void remember_module(void);
void restore_module(void);

#endif
