//! A wait on a condition variable, before and after the sleep. `c/cond.c` does the sleeping.

use std::ffi::{c_int, c_void};
use std::sync::atomic::Ordering::Relaxed;

use libc::{clockid_t, timespec};

use crate::cond::{wake_most_urgent, Cond};
use crate::kernel::{self, address};
use crate::mutex::Mutex;
use crate::thread::Thread;
use crate::{glibc, learn};

/// `enum picv_call`.
const TIMEDWAIT: c_int = 1;
const CLOCKWAIT: c_int = 2;

/// `struct picv_wait`. The fields from `glibcs` on start as zeros.
#[repr(C)]
pub struct Wait<'a> {
    cond: Cond,
    mutex: &'a Mutex,
    thread: &'a Thread,
    deadline: Option<&'a timespec>,
    call: c_int,
    clock: clockid_t,
    /// glibc's version of the call, if the wait is left to it.
    glibcs: *mut c_void,
    /// What the sequence word must hold for the sleep to begin.
    sequence: u32,
    deferrals: u32,
    lowered_ceiling: bool,
}

impl Wait<'_> {
    #[cold]
    fn leave_to_glibc(&mut self) {
        self.glibcs = match (self.call, self.cond.is_old) {
            (CLOCKWAIT, _) => glibc::CLOCKWAIT.address(),
            (TIMEDWAIT, false) => glibc::TIMEDWAIT.address(),
            (TIMEDWAIT, true) => glibc::OLD_TIMEDWAIT.address(),
            (_, false) => glibc::WAIT.address(),
            (_, true) => glibc::OLD_WAIT.address(),
        };
        self.lowered_ceiling = self.mutex.before_glibcs_wait(self.thread);
    }

    fn back_from_glibc(&self) {
        if self.lowered_ceiling {
            self.mutex.after_glibcs_wait(self.thread);
        }
    }

    /// A deferred wake is for every waiter, and may arrive after a deadline that its signal beat.
    fn is_owed_a_wake(&self) -> bool {
        (self.cond.whole()).is_some_and(|whole| whole.deferrals.load(Relaxed) != self.deferrals)
    }
}

/// Unlocks the mutex, unless the wait is glibc's. After an error there is nothing to undo.
#[no_mangle]
pub extern "C" fn picv_wait_begin(wait: &mut Wait) -> c_int {
    let cond = wait.cond;
    wait.thread.refresh();
    if cond.is_glibcs() {
        wait.leave_to_glibc();
        return 0;
    }
    if !kernel::is_usable(wait.clock) || wait.deadline.is_some_and(|time| !kernel::is_valid(time)) {
        return libc::EINVAL;
    }
    if let Some(whole) = cond.whole() {
        whole.mutex.store(address(wait.mutex), Relaxed);
        wait.deferrals = whole.deferrals.load(Relaxed);
        if wait.call == TIMEDWAIT {
            wait.clock = whole.clock.load(Relaxed) as clockid_t;
        }
    }
    wait.sequence = cond.core().enter();
    learn::about_to_wait(cond.our_words(), wait.thread);
    let error = wait.mutex.unlock(wait.thread);
    if error != 0 {
        cond.core().leave();
    }
    error
}

/// Locks again. `result` is that of glibc's call, or the errno value of the sleep.
#[no_mangle]
pub extern "C" fn picv_wait_end(wait: &Wait, result: c_int) -> c_int {
    if !wait.glibcs.is_null() {
        wait.back_from_glibc();
        return result;
    }
    // The kernel calls a time before 1970 invalid.
    let timed_out = matches!(result, libc::ETIMEDOUT | libc::EINVAL) && !wait.is_owed_a_wake();
    wait.cond.core().leave();
    match wait.mutex.lock(wait.thread) {
        0 if timed_out => libc::ETIMEDOUT,
        error => error,
    }
}

/// Locks again, as the program's cleanup handlers expect.
#[no_mangle]
pub extern "C" fn picv_wait_cancelled(wait: &Wait) {
    if !wait.glibcs.is_null() {
        return wait.back_from_glibc();
    }
    let core = wait.cond.core();
    // This thread may have taken a wake, which another must then get.
    if core.sequence.load(Relaxed) != wait.sequence && core.waiters() > 1 {
        wake_most_urgent(address(&core.sequence));
    }
    core.leave();
    wait.mutex.lock(wait.thread);
}
