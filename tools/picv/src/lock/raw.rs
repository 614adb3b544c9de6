//! What a locking protocol must provide.

use std::ptr::NonNull;

use crate::error::Result;
use crate::thread::{self, Thread};
use crate::wait::Wait;

/// The state in which a lock was taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Acquired {
    /// The last owner unlocked it.
    Clean,
    /// The last owner died holding it.
    OwnerDied,
}

/// The calling thread, to which it is confined. Finding it is dear in a shared library, which can
/// keep it instead.
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub struct Caller(NonNull<Thread>);

impl Caller {
    /// Finds it.
    #[inline(always)]
    pub fn current() -> Self {
        thread::with(|thread| Self(thread.into()))
    }

    #[inline(always)]
    pub(crate) fn thread(&self) -> &Thread {
        // SAFETY: this is the thread that made it, whose storage lasts as long as it does.
        unsafe { self.0.as_ref() }
    }
}

/// Defines the two fast paths, for a lock that has them as `acquire_fast_as` and `unlock_fast_as`.
macro_rules! fast_paths_find_caller {
    () => {
        #[inline(always)]
        fn acquire_fast(&self) -> Option<Acquired> {
            self.acquire_fast_as(Caller::current())
        }

        #[inline(always)]
        fn unlock_fast(&self) -> bool {
            self.unlock_fast_as(Caller::current())
        }
    };
}
pub(super) use fast_paths_find_caller;

/// A locking protocol. [`Lock`](crate::Lock) adds data and guards to any of them, and
/// [`Condvar`](crate::Condvar) works with any.
///
/// # Safety
///
/// From a successful acquisition until that thread unlocks or dies, no other acquisition may
/// succeed. Acquiring must synchronise with the unlock before it.
pub unsafe trait RawLock {
    /// Takes the lock if that needs no system call.
    fn acquire_fast(&self) -> Option<Acquired>;

    /// Takes the lock, after [`Self::acquire_fast`] did not.
    fn acquire_slow(&self, wait: &Wait) -> Result<Acquired>;

    /// Releases the lock if that is simple, and otherwise changes nothing and returns false.
    fn unlock_fast(&self) -> bool;

    /// Releases the lock, after [`Self::unlock_fast`] did not.
    fn unlock_slow(&self) -> Result<()>;

    /// Whether some thread, alive or dead, holds the lock.
    fn is_locked(&self) -> bool;

    /// [`Self::acquire_fast`], for a lock that would otherwise have to find its caller.
    #[inline(always)]
    fn acquire_fast_as(&self, _: Caller) -> Option<Acquired> {
        self.acquire_fast()
    }

    /// [`Self::unlock_fast`], likewise.
    #[inline(always)]
    fn unlock_fast_as(&self, _: Caller) -> bool {
        self.unlock_fast()
    }

    /// Takes the lock, waiting no longer than `wait` allows.
    #[inline(always)]
    fn acquire(&self, wait: &Wait) -> Result<Acquired> {
        match self.acquire_fast() {
            Some(acquired) => Ok(acquired),
            None => self.acquire_slow(wait),
        }
    }

    /// Takes the lock, waiting for as long as it takes.
    #[inline(always)]
    fn lock(&self) -> Result<Acquired> {
        self.acquire(&Wait::Forever)
    }

    /// Releases the lock, or fails with [`NotOwner`](crate::Error::NotOwner).
    #[inline(always)]
    fn unlock(&self) -> Result<()> {
        if self.unlock_fast() {
            return Ok(());
        }
        self.unlock_slow()
    }

    /// Takes the lock back after a wait on a condition, when it is too late to refuse the caller.
    #[inline]
    fn relock(&self) -> Result<Acquired> {
        self.lock()
    }

    /// The address of the [`RawMutex`](crate::raw::RawMutex) underneath, if there is one. Its
    /// unlock delivers the notifications that a helper made while holding it.
    fn mutex_address(&self) -> Option<usize> {
        None
    }
}
