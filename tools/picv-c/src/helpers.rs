//! Helpers on objects that are not ours. Each covers the whole object, whatever its layout.

use std::ffi::{c_int, c_void};

use libc::{pid_t, pthread_cond_t, sem_t};
use picv::words;

use crate::status::status;

/// Makes thread `helper` inherit the priority of every thread that waits on `cond`, which may be
/// process-shared. ESRCH if there is no such thread, EPERM if the caller may not change its
/// scheduling, EEXIST if it is a helper already, and ENOSYS, ENODEV or EACCES without /dev/picv.
#[no_mangle]
pub extern "C" fn pthread_cond_helpers_add(cond: *mut pthread_cond_t, helper: pid_t) -> c_int {
    status(words::insert_helper(cond, helper))
}

/// Undoes pthread_cond_helpers_add(), and ends any loan. ENOENT if `helper` is not a helper.
#[no_mangle]
pub extern "C" fn pthread_cond_helpers_del(cond: *mut pthread_cond_t, helper: pid_t) -> c_int {
    status(words::remove_helper(cond, helper))
}

/// Removes every helper that this process added to `cond`. Call it before reusing the memory:
/// pthread_cond_destroy() knows nothing of helpers.
#[no_mangle]
pub extern "C" fn picv_pthread_cond_helpers_clear(cond: *mut pthread_cond_t) -> c_int {
    status(words::clear_helpers(cond))
}

/// As pthread_cond_helpers_add(), for a semaphore.
#[no_mangle]
pub extern "C" fn picv_sem_helpers_add(sem: *mut sem_t, helper: pid_t) -> c_int {
    status(words::insert_helper(sem, helper))
}

/// As pthread_cond_helpers_del(), for a semaphore.
#[no_mangle]
pub extern "C" fn picv_sem_helpers_del(sem: *mut sem_t, helper: pid_t) -> c_int {
    status(words::remove_helper(sem, helper))
}

/// As picv_pthread_cond_helpers_clear(), for a semaphore.
#[no_mangle]
pub extern "C" fn picv_sem_helpers_clear(sem: *mut sem_t) -> c_int {
    status(words::clear_helpers(sem))
}

/// As pthread_cond_helpers_add(), for every futex word in the `len` bytes at `words`.
#[no_mangle]
pub extern "C" fn picv_helpers_add(words: *const c_void, len: usize, helper: pid_t) -> c_int {
    status(words::insert_range_helper(words.cast(), len, helper))
}

/// As picv_helpers_add(), with migratory inheritance: a waiter's priority counts only on the
/// waiter's own CPUs, and the helper moves there while it is preempted on its own. The words may be
/// a whole pthread_cond_t or sem_t.
#[no_mangle]
pub extern "C" fn picv_helpers_add_migratory(
    words: *const c_void,
    len: usize,
    helper: pid_t,
) -> c_int {
    status(words::insert_migratory_helper(words.cast(), len, helper))
}

/// Undoes picv_helpers_add().
#[no_mangle]
pub extern "C" fn picv_helpers_del(words: *const c_void, helper: pid_t) -> c_int {
    status(words::remove_helper(words, helper))
}

/// Removes every helper that this process added at `words`.
#[no_mangle]
pub extern "C" fn picv_helpers_clear(words: *const c_void) -> c_int {
    status(words::clear_helpers(words))
}
