//! Priority inheritance between processes.
//!
//! A held lock is on its owner's robust list, so the kernel marks it when the owner is killed,
//! before the owner's id can be reused.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::pi_word::PiWord;
use super::raw::{fast_paths_find_caller, Acquired, Caller, RawLock};
use crate::error::{Error, Result};
use crate::futex::Sharing;
use crate::robust_list::{Link, Room};
use crate::thread::{self, Thread};
use crate::wait::Wait;

/// A lock in shared memory, whose owner inherits from its waiters.
#[derive(Debug)]
#[repr(C)]
pub struct RawSharedMutex {
    word: PiWord,
    room: Room,
    /// The link as its owner listed it, since the owner may unlock through another mapping.
    listed_as: AtomicUsize,
}

impl RawSharedMutex {
    /// Makes an unlocked mutex at `place`.
    ///
    /// # Safety
    ///
    /// `place` must be aligned, writable and not in use. The mutex must not be moved, nor be
    /// unmapped by a process that holds it. Others that map it must change it only as a mutex.
    pub unsafe fn init(place: *mut Self) {
        // SAFETY: the caller vouches for `place`, and all zeros is unlocked.
        unsafe { place.write_bytes(0, 1) };
    }

    /// Runs `take` with the lock marked as pending, and lists the lock if it succeeds.
    #[inline(always)]
    fn listing<T, E>(
        &self,
        thread: &Thread,
        take: impl FnOnce() -> std::result::Result<T, E>,
    ) -> std::result::Result<T, E> {
        let link = thread.robust.link_of(self);
        // SAFETY: callers have joined the list. The link is in `room`, which stays mapped while
        // the lock is held.
        unsafe {
            thread.robust.pending(link, || {
                let taken = take()?;
                self.listed_as.store(link.0, Relaxed);
                thread.robust.insert(link);
                Ok(taken)
            })
        }
    }

    /// Runs `release` with the lock pending and off the list, and lists it again if that fails.
    ///
    /// # Safety
    ///
    /// The calling thread must hold the lock.
    #[inline(always)]
    unsafe fn unlisting(&self, thread: &Thread, release: impl FnOnce() -> bool) -> bool {
        let link = Link(self.listed_as.load(Relaxed));
        // SAFETY: the holder has joined the list, and listed this link.
        unsafe {
            thread.robust.pending(link, || {
                thread.robust.remove(link);
                let released = release();
                if !released {
                    thread.robust.insert(link);
                }
                released
            })
        }
    }
}

// SAFETY: as for `RawMutex`.
unsafe impl RawLock for RawSharedMutex {
    fast_paths_find_caller!();

    #[inline(always)]
    fn acquire_fast_as(&self, caller: Caller) -> Option<Acquired> {
        let thread = caller.thread();
        if !thread.robust.is_joined() {
            return None;
        }
        let take = || {
            self.word
                .try_lock(thread.cached_tid())
                .then_some(Acquired::Clean)
                .ok_or(())
        };
        self.listing(thread, take).ok()
    }

    #[cold]
    fn acquire_slow(&self, wait: &Wait) -> Result<Acquired> {
        thread::with(|thread| {
            // In this order: the fast paths take a joined list to mean a cached id.
            let tid = thread.tid();
            thread.robust.join()?;
            self.listing(thread, || self.word.lock(tid, Sharing::Shared, wait))
        })
    }

    #[inline(always)]
    fn unlock_fast_as(&self, caller: Caller) -> bool {
        let thread = caller.thread();
        let tid = thread.cached_tid();
        if tid == 0 || !self.word.is_simply_held_by(tid) {
            return false;
        }
        // SAFETY: this thread holds the lock.
        unsafe { self.unlisting(thread, || self.word.try_unlock(tid)) }
    }

    #[cold]
    fn unlock_slow(&self) -> Result<()> {
        thread::with(|thread| {
            let tid = thread.tid();
            if !thread.robust.is_joined() || self.word.owner() != tid {
                return Err(Error::NotOwner);
            }
            let mut outcome = Ok(());
            let release = || {
                outcome = self.word.unlock(tid, Sharing::Shared);
                outcome.is_ok()
            };
            // SAFETY: this thread holds the lock.
            unsafe { self.unlisting(thread, release) };
            outcome
        })
    }

    fn is_locked(&self) -> bool {
        self.word.owner() != 0
    }
}
