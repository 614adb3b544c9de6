//! PTHREAD_PRIO_PROTECT as a deferred ceiling, over an adopted mutex.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use picv::preload::Ceilings;
use picv::Error;

use super::{slow, Mutex};
use crate::thread::Thread;
use crate::{device, log};

#[inline(always)]
pub fn lock(mutex: &Mutex, thread: &Thread) -> c_int {
    let ceiling = mutex.ceiling.load(Relaxed);
    let Some(ceilings) = thread
        .current_ceilings()
        .filter(|page| page.admits(ceiling))
    else {
        return slow::lock_forever(mutex, thread);
    };
    ceilings.raise(ceiling);
    if !mutex.take_word(thread) {
        return withdraw_and_wait(mutex, thread, ceilings, ceiling);
    }
    mutex.held_at.store(ceiling, Relaxed);
    mutex.note_locked(thread);
    0
}

#[cold]
#[inline(never)]
fn withdraw_and_wait(mutex: &Mutex, thread: &Thread, ceilings: Ceilings, ceiling: u8) -> c_int {
    ceilings.lower(ceiling);
    slow::lock_forever(mutex, thread)
}

/// For a mutex that is simply held.
#[inline(always)]
pub fn unlock(mutex: &Mutex, thread: &Thread) -> c_int {
    let ceiling = mutex.held_at.load(Relaxed);
    mutex.note_unlocked(thread);
    if !mutex.free_word(thread) {
        return slow::unlock_after_all(mutex, thread);
    }
    // SAFETY: the word named this thread, so it raised the ceiling.
    unsafe { thread.raised_ceilings() }.lower(ceiling);
    0
}

/// Whether the thread may lock at `ceiling`, with glibc's errors if not.
pub fn check_caller(ceiling: u8, thread: &Thread) -> Result<(), c_int> {
    static SAID: AtomicBool = AtomicBool::new(false);
    let check = || {
        thread.refresh();
        thread.ceilings().check(ceiling)
    };
    match device::with(check) {
        Ok(()) => Ok(()),
        Err(Error::AboveCeiling { .. }) => Err(libc::EINVAL),
        Err(Error::CeilingNotAllowed { .. }) => Err(libc::EPERM),
        // Few programs look at what a lock returns, so going on unlocked would be worse.
        Err(error) => {
            let (caller, cause) = (log::Caller, log::Cause(error));
            log::warn_once(
                &SAID,
                format_args!("{caller} has inheritance in place of ceilings: {cause}"),
            );
            Ok(())
        }
    }
}

impl Mutex {
    /// Raises the ceiling of `thread`, which holds the mutex.
    pub(super) fn publish(&self, ceiling: u8, thread: &Thread) {
        thread.ceilings().raise(ceiling);
        self.held_at.store(ceiling, Relaxed);
    }
}
