//! Keeps a lock at one address, however its owner moves.

use super::raw::{fast_paths_find_caller, Acquired, Caller, RawLock};
use crate::error::Result;
use crate::wait::Wait;

/// A lock that the kernel knows by its address, on the heap, for use in one process.
#[derive(Debug)]
pub struct Boxed<R>(pub(super) Box<R>);

// SAFETY: every call is the inner lock's.
unsafe impl<R: RawLock> RawLock for Boxed<R> {
    fast_paths_find_caller!();

    #[inline(always)]
    fn acquire_fast_as(&self, caller: Caller) -> Option<Acquired> {
        self.0.acquire_fast_as(caller)
    }

    #[inline]
    fn acquire_slow(&self, wait: &Wait) -> Result<Acquired> {
        self.0.acquire_slow(wait)
    }

    #[inline(always)]
    fn unlock_fast_as(&self, caller: Caller) -> bool {
        self.0.unlock_fast_as(caller)
    }

    #[inline]
    fn unlock_slow(&self) -> Result<()> {
        self.0.unlock_slow()
    }

    fn is_locked(&self) -> bool {
        self.0.is_locked()
    }
}
