//! Data and guards, over any locking protocol.

mod boxed;
mod ceiling;
mod deadline;
mod fmlp;
mod gate;
mod inherit;
mod migratory;
mod nest;
mod pi_word;
mod raw;
mod robust;

use std::cell::UnsafeCell;
use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

pub use boxed::Boxed;
pub use ceiling::RawCeiling;
pub(crate) use ceiling::{admits, check_caller};
pub use deadline::{
    Dfp, FloorMutex, RawDeadline, RawFloor, RawSrp, SharedFloorMutex, SharedSrpMutex, Srp, SrpMutex,
};
pub use fmlp::{FmlpMutex, RawFmlp, SharedFmlpMutex};
pub(crate) use gate::Token;
pub use inherit::RawMutex;
pub use migratory::{
    Omip, OmipMutex, Queueing, RawMigratory, RawOmip, RawVxr, SharedOmipMutex, SharedVxrMutex, Vxr,
    VxrMutex,
};
pub(crate) use nest::Nest;
pub use raw::{Acquired, Caller, RawLock};
pub use robust::RawSharedMutex;

use crate::error::{LockError, LockResult, Result};
use crate::wait::Wait;

/// A mutex whose owner inherits the priority of its waiters.
pub type Mutex<T> = Lock<RawMutex, T>;
/// The guard of a [`Mutex`].
pub type MutexGuard<'a, T> = Guard<'a, RawMutex, T>;
/// A mutex whose holder is not preempted by threads at or below its ceiling.
pub type CeilingMutex<T> = Lock<RawCeiling, T>;
/// The guard of a [`CeilingMutex`].
pub type CeilingMutexGuard<'a, T> = Guard<'a, RawCeiling, T>;
/// A [`Mutex`] in memory that processes share, at any address.
pub type SharedMutex<T> = Lock<RawSharedMutex, T>;
/// A [`CeilingMutex`] in memory that processes share, at any address.
pub type SharedCeilingMutex<T> = Lock<RawCeiling<RawSharedMutex>, T>;

/// Data guarded by the protocol `R`. A panic unlocks it, and does not poison it.
#[repr(C)]
pub struct Lock<R, T: ?Sized> {
    raw: R,
    data: UnsafeCell<T>,
}

// SAFETY: the lock gives the data to one thread at a time.
unsafe impl<R: RawLock + Sync, T: ?Sized + Send> Sync for Lock<R, T> {}

impl<R, T> Lock<R, T> {
    /// Guards `value` with `raw`.
    pub const fn from_raw(raw: R, value: T) -> Self {
        Self {
            raw,
            data: UnsafeCell::new(value),
        }
    }

    /// Gives up the lock for its data.
    pub fn into_inner(self) -> T {
        self.data.into_inner()
    }

    /// # Safety
    ///
    /// `place` must be valid for `'a`, and `init_raw` must write the raw lock if it succeeds.
    unsafe fn init_with<'a>(
        place: *mut Self,
        value: T,
        init_raw: impl FnOnce(*mut R) -> Result<()>,
    ) -> Result<&'a Self> {
        // SAFETY: the caller vouches for `place`, and both fields are written.
        unsafe {
            init_raw(&raw mut (*place).raw)?;
            (&raw mut (*place).data).write(UnsafeCell::new(value));
            Ok(&*place)
        }
    }
}

impl<R: RawLock, T: ?Sized> Lock<R, T> {
    /// Takes the lock. A relock fails with [`Deadlock`](crate::Error::Deadlock).
    #[inline(always)]
    pub fn lock(&self) -> LockResult<Guard<'_, R, T>> {
        self.acquire(&Wait::Forever)
    }

    /// Takes the lock, or fails with [`WouldBlock`](crate::Error::WouldBlock).
    #[inline]
    pub fn try_lock(&self) -> LockResult<Guard<'_, R, T>> {
        self.acquire(&Wait::Never)
    }

    /// Takes the lock within a `Duration` or by an `Instant`, or fails with
    /// [`TimedOut`](crate::Error::TimedOut).
    #[inline]
    pub fn lock_timeout(&self, wait: impl Into<Wait>) -> LockResult<Guard<'_, R, T>> {
        match self.raw.acquire_fast() {
            Some(acquired) => self.guard(Ok(acquired)),
            None => self.guard(self.raw.acquire_slow(&wait.into())),
        }
    }

    /// The data, which needs no locking while it is borrowed exclusively.
    pub fn get_mut(&mut self) -> &mut T {
        self.data.get_mut()
    }

    #[inline(always)]
    fn acquire(&self, wait: &Wait) -> LockResult<Guard<'_, R, T>> {
        self.guard(self.raw.acquire(wait))
    }

    #[inline(always)]
    fn guard(&self, outcome: Result<Acquired>) -> LockResult<Guard<'_, R, T>> {
        let guard = || Guard {
            lock: self,
            not_send: PhantomData,
        };
        match outcome {
            Ok(Acquired::Clean) => Ok(guard()),
            Ok(Acquired::OwnerDied) => Err(LockError::OwnerDied(guard())),
            Err(error) => Err(LockError::Failed(error)),
        }
    }
}

impl<T> Mutex<T> {
    /// An unlocked mutex.
    pub const fn new(value: T) -> Self {
        Self::from_raw(RawMutex::new(), value)
    }
}

impl<T: Default> Default for Mutex<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T> From<T> for Mutex<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T> CeilingMutex<T> {
    /// An unlocked mutex. Its ceiling, from 1 to 99, is the highest priority among its users.
    pub fn new(ceiling: u32, value: T) -> Result<Self> {
        Ok(Self::from_raw(RawCeiling::new(ceiling)?, value))
    }

    /// As [`Self::new`], for a `static`: the ceiling is checked when compiling.
    pub const fn with_ceiling<const CEILING: u32>(value: T) -> Self {
        Self::from_raw(RawCeiling::with_ceiling::<CEILING>(), value)
    }
}

impl<L: RawLock, T: ?Sized> Lock<RawCeiling<L>, T> {
    /// The ceiling.
    pub fn ceiling(&self) -> u32 {
        self.raw.ceiling()
    }

    /// Sets the ceiling for later holders, and returns the old one. It never waits.
    pub fn set_ceiling(&self, ceiling: u32) -> Result<u32> {
        self.raw.set_ceiling(ceiling)
    }
}

impl<T> SharedMutex<T> {
    /// Makes a mutex at `place`. Other processes cast their own address of it to a reference.
    ///
    /// # Safety
    ///
    /// `place` must be aligned, writable and not in use. It must stay mapped for `'a`, and while
    /// this process holds the lock. `T` must mean the same in every process: no pointers.
    pub unsafe fn init<'a>(place: *mut Self, value: T) -> &'a Self {
        // SAFETY: the caller vouches for `place`, and both fields are written.
        unsafe {
            RawSharedMutex::init(&raw mut (*place).raw);
            (&raw mut (*place).data).write(UnsafeCell::new(value));
            &*place
        }
    }
}

impl<T> SharedCeilingMutex<T> {
    /// Makes a mutex at `place`, with a ceiling from 1 to 99.
    ///
    /// # Safety
    ///
    /// As for [`SharedMutex::init`].
    pub unsafe fn init<'a>(place: *mut Self, ceiling: u32, value: T) -> Result<&'a Self> {
        // SAFETY: the caller vouches for `place`, and both fields are written.
        unsafe {
            RawCeiling::init(&raw mut (*place).raw, ceiling)?;
            (&raw mut (*place).data).write(UnsafeCell::new(value));
            Ok(&*place)
        }
    }
}

impl<R, T: ?Sized> fmt::Debug for Lock<R, T> {
    // Locking to show the data would swallow the report of a dead owner.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lock").finish_non_exhaustive()
    }
}

/// Access to a lock's data. Dropping it unlocks, which only the owning thread may do:
///
/// ```compile_fail
/// static COUNT: picv::Mutex<u32> = picv::Mutex::new(0);
/// let guard = COUNT.lock().unwrap();
/// std::thread::spawn(move || drop(guard));
/// ```
#[must_use = "the lock is released when its guard is dropped"]
pub struct Guard<'a, R: RawLock, T: ?Sized> {
    lock: &'a Lock<R, T>,
    not_send: PhantomData<*const ()>,
}

// SAFETY: a shared guard gives only `&T`.
unsafe impl<R: RawLock + Sync, T: ?Sized + Sync> Sync for Guard<'_, R, T> {}

impl<'a, R: RawLock, T: ?Sized> Guard<'a, R, T> {
    /// Hands the held lock to `action`, which must unlock it and report on taking it back.
    #[inline]
    pub(crate) fn suspend(self, action: impl FnOnce(&R) -> Result<Acquired>) -> LockResult<Self> {
        let lock = self.lock;
        std::mem::forget(self);
        lock.guard(action(&lock.raw))
    }
}

impl<R: RawLock, T: ?Sized> Deref for Guard<'_, R, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the guard holds the lock.
        unsafe { &*self.lock.data.get() }
    }
}

impl<R: RawLock, T: ?Sized> DerefMut for Guard<'_, R, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the guard holds the lock, and is borrowed exclusively.
        unsafe { &mut *self.lock.data.get() }
    }
}

impl<R: RawLock, T: ?Sized> Drop for Guard<'_, R, T> {
    #[inline(always)]
    fn drop(&mut self) {
        // It fails only in a forked child, for a shared lock that is still the parent's.
        let _ = self.lock.raw.unlock();
    }
}

impl<R: RawLock, T: ?Sized + fmt::Debug> fmt::Debug for Guard<'_, R, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

impl<R: RawLock, T: ?Sized + fmt::Display> fmt::Display for Guard<'_, R, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}
