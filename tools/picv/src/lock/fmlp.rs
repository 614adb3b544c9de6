//! The generalized FMLP+: a FIFO lock whose holder is boosted within its own cluster.

use super::boxed::Boxed;
use super::gate::Gate;
use super::raw::{fast_paths_find_caller, Acquired, Caller, RawLock};
use super::Lock;
use crate::domain::{start_segment, SharedDomain};
use crate::error::{Error, Result};
use crate::sys;
use crate::thread::{self, Thread};
use crate::wait::Wait;

/// A mutex for the members of a [`Domain`](crate::Domain), granted in the order of request. A
/// thread can hold one at a time.
pub type FmlpMutex<T> = Lock<Boxed<RawFmlp>, T>;
/// An [`FmlpMutex`] in memory that processes share, at any address.
pub type SharedFmlpMutex<T> = Lock<RawFmlp, T>;

/// A lock under the FMLP+. It stays where it was made.
#[derive(Debug)]
#[repr(C)]
pub struct RawFmlp {
    gate: Gate,
    domain: u64,
}

impl RawFmlp {
    fn unattached(domain: &SharedDomain) -> Self {
        Self {
            gate: Gate::new(sys::PICV_PROTOCOL_FMLP, &domain.clusters, 0),
            domain: domain.id,
        }
    }

    /// An unlocked mutex for one process.
    pub fn boxed(domain: &SharedDomain) -> Result<Boxed<Self>> {
        let lock = Box::new(Self::unattached(domain));
        lock.attach().map(|()| Boxed(lock))
    }

    /// Makes an unlocked mutex at `place`, which is in memory that processes share if `shared`.
    ///
    /// # Safety
    ///
    /// As for [`RawMigratory::init`](super::RawMigratory::init).
    pub unsafe fn init(place: *mut Self, domain: &SharedDomain, shared: bool) -> Result<()> {
        let mut lock = Self::unattached(domain);
        lock.gate.mark_shared(shared);
        // SAFETY: the caller vouches for `place`.
        let lock = unsafe {
            place.write(lock);
            &*place
        };
        // An earlier one at this address may have had other settings.
        lock.detach();
        lock.attach()
    }

    /// Does now what this process's first contended call would do, and allocate for.
    pub fn attach(&self) -> Result<()> {
        self.gate.attach()
    }

    /// Frees what the kernel keeps for this process. Call it before unmapping the mutex.
    pub fn detach(&self) {
        self.gate.detach();
    }

    #[inline(always)]
    fn check_caller(&self, thread: &Thread) -> Result<()> {
        if thread.segments.domain.get() != self.domain {
            Err(Error::NotMember)
        } else if thread.page.is_in_request() {
            Err(Error::NestedRequest)
        } else {
            Ok(())
        }
    }
}

#[inline(always)]
fn end_request(thread: &Thread) {
    start_segment(thread, false);
    thread.page.sync_if_asked();
}

// SAFETY: as for `RawMigratory`.
unsafe impl RawLock for RawFmlp {
    fast_paths_find_caller!();

    #[inline(always)]
    fn acquire_fast_as(&self, caller: Caller) -> Option<Acquired> {
        let thread = caller.thread();
        if self.check_caller(thread).is_err() || self.gate.holder() != 0 {
            return None;
        }
        start_segment(thread, true);
        if !self.gate.try_lock(thread.token.cached()) {
            end_request(thread);
            return None;
        }
        // A co-boost ends with the segment that had it.
        thread.page.sync_if_asked();
        Some(Acquired::Clean)
    }

    #[cold]
    fn acquire_slow(&self, wait: &Wait) -> Result<Acquired> {
        thread::with(|thread| {
            let token = thread.token.get()?;
            // A relock is refused as with any other mutex, and leaves the segment alone.
            if self.gate.holder() == token {
                return self.gate.lock(token, wait);
            }
            self.check_caller(thread)?;
            start_segment(thread, true);
            let outcome = self.gate.lock(token, wait);
            match outcome {
                Ok(_) => thread.page.sync_if_asked(),
                Err(_) => end_request(thread),
            }
            outcome
        })
    }

    #[inline(always)]
    fn unlock_fast_as(&self, caller: Caller) -> bool {
        let thread = caller.thread();
        let released = self.gate.try_unlock(thread.token.cached());
        if released {
            end_request(thread);
        }
        released
    }

    #[cold]
    fn unlock_slow(&self) -> Result<()> {
        thread::with(|thread| self.gate.unlock(thread).map(|()| end_request(thread)))
    }

    fn is_locked(&self) -> bool {
        self.gate.holder() != 0
    }
}

impl<T> FmlpMutex<T> {
    /// An unlocked mutex for the members of `domain`.
    pub fn new(domain: &SharedDomain, value: T) -> Result<Self> {
        Ok(Self::from_raw(RawFmlp::boxed(domain)?, value))
    }
}

impl<T> SharedFmlpMutex<T> {
    /// Makes a mutex at `place`, for the members of `domain`.
    ///
    /// # Safety
    ///
    /// As for [`SharedMutex::init`](crate::SharedMutex::init).
    pub unsafe fn init<'a>(place: *mut Self, domain: &SharedDomain, value: T) -> Result<&'a Self> {
        // SAFETY: the caller vouches for `place`.
        unsafe { Self::init_with(place, value, |raw| RawFmlp::init(raw, domain, true)) }
    }

    /// Does now what this process's first contended call would do, and allocate for.
    pub fn attach(&self) -> Result<()> {
        self.raw.attach()
    }

    /// Frees what the kernel keeps for this process. Call it before unmapping the mutex.
    pub fn detach(&self) {
        self.raw.detach();
    }
}
