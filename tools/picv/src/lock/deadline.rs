//! The Deadline Floor Protocol and the Stack Resource Policy, for SCHED_DEADLINE threads.
//!
//! As with a priority ceiling, the holder only publishes what it holds. The inheriting lock
//! underneath keeps exclusion when the protocol cannot: if the holder is throttled, sleeps, changes
//! policy or is on another CPU.

use std::marker::PhantomData;
use std::sync::atomic::{AtomicU64, AtomicU8, Ordering::Relaxed};
use std::time::Duration;

use super::inherit::RawMutex;
use super::nest::Nest;
use super::raw::{fast_paths_find_caller, Acquired, Caller, RawLock};
use super::robust::RawSharedMutex;
use super::Lock;
use crate::claims::Claim;
use crate::error::{Error, Result};
use crate::level::nanoseconds;
use crate::page::{unlikely, Page};
use crate::thread;
use crate::wait::Wait;

/// A lock whose holder's deadline is at most its floor after the lock call.
pub type RawFloor<L = RawMutex> = RawDeadline<Dfp, L>;
/// A lock that keeps jobs at or below its preemption level from starting.
pub type RawSrp<L = RawMutex> = RawDeadline<Srp, L>;

/// A mutex under the Deadline Floor Protocol. Its floor is the shortest relative deadline among its
/// users.
///
/// ```no_run
/// let state = picv::FloorMutex::new(std::time::Duration::from_millis(5), 0)?;
/// *state.lock()? += 1;
/// # Ok::<(), picv::Error>(())
/// ```
pub type FloorMutex<T> = Lock<RawFloor, T>;
/// A mutex under the Stack Resource Policy. Its level is the highest among its users', given as a
/// relative deadline: shorter is higher.
pub type SrpMutex<T> = Lock<RawSrp, T>;
/// A [`FloorMutex`] in memory that processes share, at any address.
pub type SharedFloorMutex<T> = Lock<RawFloor<RawSharedMutex>, T>;
/// An [`SrpMutex`] in memory that processes share, at any address.
pub type SharedSrpMutex<T> = Lock<RawSrp<RawSharedMutex>, T>;

/// The Deadline Floor Protocol.
#[derive(Debug)]
pub enum Dfp {}
/// The Stack Resource Policy.
#[derive(Debug)]
pub enum Srp {}

/// Where the two protocols differ. It cannot be named outside the crate.
pub trait Rule {
    /// The error for a caller more urgent than the lock.
    const TOO_URGENT: Error;
    /// The caller's own figure, to compare with the lock's.
    fn own(page: &Page) -> u64;
    /// Whether the caller is a deadline thread, and no more urgent than `limit`, which is not zero.
    fn reaches(page: &Page, limit: u64) -> bool;
    /// The time of a claim made now, if the protocol has a use for it.
    fn now(page: &Page) -> u64;
    fn claim(limit: u64, now: u64) -> Claim;
    fn nest(page: &Page) -> &Nest;
    fn published(page: &Page) -> Claim;
    fn publish(page: &Page, tightest: Claim);
}

impl Rule for Dfp {
    const TOO_URGENT: Error = Error::DeadlineBelowFloor;

    #[inline(always)]
    fn own(page: &Page) -> u64 {
        page.relative_deadline()
    }

    #[inline(always)]
    fn reaches(page: &Page, floor: u64) -> bool {
        floor <= page.relative_deadline()
    }

    #[inline(always)]
    fn now(page: &Page) -> u64 {
        page.now()
    }

    #[inline(always)]
    fn claim(floor: u64, now: u64) -> Claim {
        Claim {
            relative: floor,
            absolute: now.wrapping_add(floor),
        }
    }

    #[inline(always)]
    fn nest(page: &Page) -> &Nest {
        &page.floors
    }

    #[inline(always)]
    fn published(page: &Page) -> Claim {
        page.floor()
    }

    #[inline(always)]
    fn publish(page: &Page, tightest: Claim) {
        page.set_floor(tightest.relative, tightest.absolute);
    }
}

impl Rule for Srp {
    const TOO_URGENT: Error = Error::LevelAboveCeiling;

    #[inline(always)]
    fn own(page: &Page) -> u64 {
        page.level()
    }

    #[inline(always)]
    fn reaches(page: &Page, ceiling: u64) -> bool {
        page.relative_deadline() != 0 && page.level() >= ceiling
    }

    #[inline(always)]
    fn now(_: &Page) -> u64 {
        0
    }

    #[inline(always)]
    fn claim(ceiling: u64, _: u64) -> Claim {
        Claim {
            relative: ceiling,
            absolute: 0,
        }
    }

    #[inline(always)]
    fn nest(page: &Page) -> &Nest {
        &page.srp_ceilings
    }

    #[inline(always)]
    fn published(page: &Page) -> Claim {
        Self::claim(page.srp_ceiling(), 0)
    }

    #[inline(always)]
    fn publish(page: &Page, tightest: Claim) {
        page.set_srp_ceiling(tightest.relative);
    }
}

/// What [`RawFloor`] and [`RawSrp`] have in common.
#[derive(Debug)]
#[repr(C)]
pub struct RawDeadline<P, L = RawMutex> {
    /// The floor or the level, in nanoseconds.
    limit: AtomicU64,
    /// Where the holder keeps its claim.
    slot: AtomicU8,
    inner: L,
    rule: PhantomData<P>,
}

/// A page that is not bound has no deadline.
fn check_caller<P: Rule>(page: &Page, limit: u64) -> Result<()> {
    let (deadline, own) = (page.relative_deadline(), P::own(page));
    if deadline == 0 {
        Err(Error::NotDeadlineThread)
    } else if own < limit {
        Err(P::TOO_URGENT)
    } else if !page.is_privileged() && limit < own.max(deadline) {
        // The kernel would ignore the claim, and here it matters.
        Err(Error::UrgencyNotAllowed)
    } else if P::nest(page).is_full() {
        Err(Error::TooManyHeld)
    } else {
        Ok(())
    }
}

/// Gives the claim's slot, if there is room.
#[inline(always)]
fn claim<P: Rule>(page: &Page, claim: Claim) -> Option<u8> {
    if P::published(page).relative == 0 {
        P::publish(page, claim);
        return Some(Nest::OUTERMOST);
    }
    unlikely();
    let (slot, tightest) = P::nest(page).add(P::published(page), claim)?;
    P::publish(page, tightest);
    Some(slot)
}

#[inline(always)]
fn release<P: Rule>(page: &Page, slot: u8) {
    if P::nest(page).is_in_use() {
        return release_nested::<P>(slot, page);
    }
    release_lone::<P>(page);
}

#[inline(always)]
fn release_lone<P: Rule>(page: &Page) {
    P::publish(page, Nest::NOTHING);
    page.sync_own_if_asked();
}

// In this order, the page does not compete with the caller's lock for the first argument register.
#[cold]
#[inline(never)]
extern "C" fn release_nested<P: Rule>(slot: u8, page: &Page) {
    P::publish(page, P::nest(page).remove(slot));
    page.sync_own_if_asked();
}

#[cold]
extern "C" fn withdraw<P: Rule>(page: &Page, slot: u8) {
    release::<P>(page, slot);
}

impl<P: Rule> RawDeadline<P> {
    /// An unlocked mutex with this floor or level.
    pub fn new(limit: Duration) -> Result<Self> {
        Ok(Self {
            limit: AtomicU64::new(nanoseconds(limit)?),
            slot: AtomicU8::new(0),
            inner: RawMutex::new(),
            rule: PhantomData,
        })
    }
}

impl<P: Rule> RawDeadline<P, RawSharedMutex> {
    /// Makes an unlocked mutex at `place`, for use between processes.
    ///
    /// # Safety
    ///
    /// As for [`RawSharedMutex::init`].
    pub unsafe fn init(place: *mut Self, limit: Duration) -> Result<()> {
        let limit = nanoseconds(limit)?;
        // SAFETY: the caller vouches for `place`.
        unsafe {
            (&raw mut (*place).limit).write(AtomicU64::new(limit));
            (&raw mut (*place).slot).write(AtomicU8::new(0));
            RawSharedMutex::init(&raw mut (*place).inner);
        }
        Ok(())
    }
}

impl<P: Rule, L: RawLock> RawDeadline<P, L> {
    /// The floor or level.
    pub fn limit(&self) -> Duration {
        Duration::from_nanos(self.limit.load(Relaxed))
    }

    /// Sets the floor or level for later holders, and returns the old one. It never waits.
    pub fn set_limit(&self, limit: Duration) -> Result<Duration> {
        let old = self.limit.swap(nanoseconds(limit)?, Relaxed);
        Ok(Duration::from_nanos(old))
    }

    /// Tries the inner lock once the claim in `slot` is made, and withdraws that if it fails.
    #[inline(always)]
    fn try_claimed(&self, caller: Caller, slot: u8) -> Option<Acquired> {
        let acquired = self.inner.acquire_fast_as(caller);
        match acquired {
            Some(_) => self.slot.store(slot, Relaxed),
            None => withdraw::<P>(&caller.thread().page, slot),
        }
        acquired
    }

    /// Waits without the claim, so that waiters queue by their own deadlines.
    fn take(&self, page: &Page, wait: &Wait) -> Result<Acquired> {
        let claim_now = || claim::<P>(page, P::claim(self.limit.load(Relaxed), P::now(page)));
        if let Some(acquired) =
            claim_now().and_then(|slot| self.try_claimed(Caller::current(), slot))
        {
            return Ok(acquired);
        }
        let acquired = self.inner.acquire_slow(wait)?;
        let slot = claim_now().expect("the caller has room");
        self.slot.store(slot, Relaxed);
        Ok(acquired)
    }
}

// SAFETY: every acquisition and unlock is one of the inner lock.
unsafe impl<P: Rule, L: RawLock> RawLock for RawDeadline<P, L> {
    fast_paths_find_caller!();

    #[inline(always)]
    fn acquire_fast_as(&self, caller: Caller) -> Option<Acquired> {
        // The common case of `check_caller`, in fewer instructions. `claim` checks for room.
        let page = &caller.thread().page;
        if !page.is_privileged() {
            return None;
        }
        // The clock comes first, so that the limit need not be saved across the call.
        let now = P::now(page);
        let wanted = P::claim(self.limit.load(Relaxed), now);
        let reaches = || P::reaches(page, wanted.relative);
        // An outermost lock runs straight through.
        if reaches() && P::published(page).relative == 0 {
            P::publish(page, wanted);
            return self.try_claimed(caller, Nest::OUTERMOST);
        }
        unlikely();
        if !reaches() {
            return None;
        }
        self.try_claimed(caller, claim::<P>(page, wanted)?)
    }

    #[cold]
    fn acquire_slow(&self, wait: &Wait) -> Result<Acquired> {
        thread::with(|thread| {
            let check = || check_caller::<P>(&thread.page, self.limit.load(Relaxed));
            thread.tid();
            // The page may be unbound, or the privilege newer than it.
            check().or_else(|_| thread.page.refresh().and_then(|()| check()))?;
            self.take(&thread.page, wait)
        })
    }

    #[inline(always)]
    fn unlock_fast_as(&self, caller: Caller) -> bool {
        let page = &caller.thread().page;
        let unlock = || self.inner.unlock_fast_as(caller);
        if P::nest(page).is_in_use() {
            unlikely();
            let slot = self.slot.load(Relaxed);
            return unlock().then(|| release_nested::<P>(slot, page)).is_some();
        }
        unlock().then(|| release_lone::<P>(page)).is_some()
    }

    #[cold]
    fn unlock_slow(&self) -> Result<()> {
        let slot = self.slot.load(Relaxed);
        self.inner.unlock_slow()?;
        thread::with(|thread| release::<P>(&thread.page, slot));
        Ok(())
    }

    fn is_locked(&self) -> bool {
        self.inner.is_locked()
    }

    fn relock(&self) -> Result<Acquired> {
        thread::with(|thread| match P::nest(&thread.page).is_full() {
            true => Err(Error::TooManyHeld),
            false => self.take(&thread.page, &Wait::Forever),
        })
    }

    #[inline]
    fn mutex_address(&self) -> Option<usize> {
        self.inner.mutex_address()
    }
}

impl<P: Rule, T> Lock<RawDeadline<P>, T> {
    /// An unlocked mutex with this floor or level, which must not be zero.
    pub fn new(limit: Duration, value: T) -> Result<Self> {
        Ok(Self::from_raw(RawDeadline::new(limit)?, value))
    }
}

impl<P: Rule, T> Lock<RawDeadline<P, RawSharedMutex>, T> {
    /// Makes a mutex at `place`, with this floor or level.
    ///
    /// # Safety
    ///
    /// As for [`SharedMutex::init`](crate::SharedMutex::init).
    pub unsafe fn init<'a>(place: *mut Self, limit: Duration, value: T) -> Result<&'a Self> {
        // SAFETY: the caller vouches for `place`.
        unsafe { Self::init_with(place, value, |raw| RawDeadline::init(raw, limit)) }
    }
}

impl<L: RawLock, T: ?Sized> Lock<RawFloor<L>, T> {
    /// The deadline floor.
    pub fn floor(&self) -> Duration {
        self.raw.limit()
    }

    /// Sets the floor for later holders, and returns the old one. It never waits.
    pub fn set_floor(&self, floor: Duration) -> Result<Duration> {
        self.raw.set_limit(floor)
    }
}

impl<L: RawLock, T: ?Sized> Lock<RawSrp<L>, T> {
    /// The preemption level, as the relative deadline that would have it.
    pub fn preemption_level(&self) -> Duration {
        self.raw.limit()
    }

    /// Sets the level for later holders, and returns the old one. It never waits.
    pub fn set_preemption_level(&self, level: Duration) -> Result<Duration> {
        self.raw.set_limit(level)
    }
}
