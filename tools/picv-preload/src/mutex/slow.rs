//! Locking and unlocking in every case.

use std::ffi::c_int;
use std::sync::atomic::fence;
use std::sync::atomic::Ordering::{Relaxed, Release};

use libc::{clockid_t, timespec};

use super::contend::Outcome;
use super::{ceiling, kind, Mutex};
use crate::glibc;
use crate::kernel::{self, KeepErrno};
use crate::thread::Thread;

/// How long a lock call may wait.
#[derive(Clone, Copy)]
pub enum Limit<'a> {
    Never,
    Until(clockid_t, &'a timespec),
    Forever,
}

#[cold]
#[inline(never)]
pub fn lock_forever(mutex: &Mutex, thread: &Thread) -> c_int {
    mutex.lock_slowly(thread, Limit::Forever, true)
}

impl Mutex {
    /// A ceiling applies only if `protect`.
    pub(super) fn lock_slowly(&self, thread: &Thread, limit: Limit, protect: bool) -> c_int {
        let mut setbacks = 0;
        loop {
            let kind = self.adopt();
            if !kind::is_adopted(kind) {
                return self.lock_by_glibc(limit);
            }
            thread.refresh();
            if kind::checks_its_owner(kind) && self.is_held_by(thread) {
                thread.last_locked.set(0);
                return self.relock(kind, limit);
            }
            let has_ceiling = kind & kind::CEILING != 0;
            // Zero counts as a ceiling that raises nothing.
            let ceiling = || self.ceiling.load(Relaxed) * u8::from(protect);
            if has_ceiling {
                match self.try_at(ceiling(), thread) {
                    Ok(true) => break,
                    Ok(false) => {}
                    Err(error) => return error,
                }
            } else if self.take_word(thread) {
                break;
            }
            match limit {
                Limit::Never => return libc::EBUSY,
                Limit::Until(_, deadline) if !kernel::is_valid(deadline) => return libc::EINVAL,
                _ => {}
            }
            // It waits without the ceiling, so that waiters queue by their own priorities.
            match self.contend(kind, thread, limit, &mut setbacks) {
                Outcome::Granted => {
                    if has_ceiling {
                        self.publish(ceiling(), thread);
                    }
                    break;
                }
                Outcome::TimedOut => return libc::ETIMEDOUT,
                Outcome::Again => {}
            }
        }
        self.note_locked(thread);
        0
    }

    fn lock_by_glibc(&self, limit: Limit) -> c_int {
        let mutex = self.for_glibc();
        // SAFETY: it is a `pthread_mutex_t`.
        unsafe {
            match limit {
                Limit::Never => glibc::TRYLOCK.get()(mutex),
                Limit::Until(clock, deadline) => glibc::CLOCKLOCK.get()(mutex, clock, deadline),
                Limit::Forever => glibc::LOCK.get()(mutex),
            }
        }
    }

    fn relock(&self, kind: u32, limit: Limit) -> c_int {
        match (kind & kind::TYPE, limit) {
            (kind::RECURSIVE, _) => match self.depth.load(Relaxed).checked_add(1) {
                Some(depth) => {
                    self.depth.store(depth, Relaxed);
                    0
                }
                None => libc::EAGAIN,
            },
            (_, Limit::Never) => libc::EBUSY,
            _ => libc::EDEADLK,
        }
    }

    fn try_at(&self, ceiling: u8, thread: &Thread) -> Result<bool, c_int> {
        let _errno = KeepErrno::new();
        if ceiling != 0 {
            ceiling::check_caller(ceiling, thread)?;
        }
        let ceilings = thread.ceilings();
        ceilings.raise(ceiling);
        let taken = self.take_word(thread);
        if taken {
            self.held_at.store(ceiling, Relaxed);
        } else {
            ceilings.lower(ceiling);
        }
        Ok(taken)
    }

    /// Returns false, with the mutex still held, if the word does not name the caller.
    fn release(&self, kind: u32, thread: &Thread) -> bool {
        let (held_at, sleepers) = (self.held_at.load(Relaxed), self.deferred.swap(0, Relaxed));
        self.note_unlocked(thread);
        // The kernel's write to the word is no release as far as Rust knows.
        fence(Release);
        let released = self.free_word(thread) || kernel::unlock_pi(&self.word);
        if sleepers != 0 {
            kernel::wake_all(sleepers);
        }
        if !released {
            self.note_locked(thread);
        } else if kind & kind::CEILING != 0 {
            thread.ceilings().lower(held_at);
        }
        released
    }
}

/// For a fast path that noted the unlock, and then found waiters.
#[cold]
#[inline(never)]
pub fn unlock_after_all(mutex: &Mutex, thread: &Thread) -> c_int {
    mutex.note_locked(thread);
    unlock(mutex, thread)
}

#[inline(never)]
pub fn unlock(mutex: &Mutex, thread: &Thread) -> c_int {
    loop {
        thread.last_locked.set(0);
        let kind = mutex.kind();
        if !kind::is_adopted(kind) {
            // SAFETY: it is a `pthread_mutex_t`.
            return unsafe { glibc::UNLOCK.get()(mutex.for_glibc()) };
        }
        thread.refresh();
        let (owner, depth) = (mutex.owner.load(Relaxed), mutex.depth.load(Relaxed));
        if owner == thread.tid() {
            if depth > 1 {
                mutex.depth.store(depth - 1, Relaxed);
                return 0;
            }
            if mutex.release(kind, thread) {
                return 0;
            }
        }
        if kind & kind::STRICT != 0 {
            return libc::EPERM;
        } else if owner != 0 && owner == thread.tid_before_fork.get() {
            mutex.take_over(thread);
        } else if kind & kind::CEILING != 0 {
            return libc::EPERM;
        } else {
            mutex.hand_back("a thread other than its owner unlocks it");
        }
    }
}
