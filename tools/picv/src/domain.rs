//! The threads among which the FMLP+ boosts segments.

use std::cell::Cell;
use std::hash::{BuildHasher, RandomState};
use std::marker::PhantomData;
use std::ops::Deref;
use std::ptr;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::Arc;

use crate::clock::monotonic_ns;
use crate::clusters::Clusters;
use crate::device::{argument, request_error, Device};
use crate::error::{Error, Result};
use crate::fork::Generation;
use crate::sys;
use crate::thread::{self, Thread};

/// The threads of one process that are scheduled under the FMLP+. Clones are the same domain.
///
/// Every thread that a boosted holder could push aside should join, whether or not it takes locks.
///
/// ```no_run
/// let domain = picv::Domain::new(&picv::Clusters::global(2)?, 80)?;
/// let count = picv::FmlpMutex::new(&domain, 0)?;
/// // In each thread, once it has its priority and its cluster's CPUs:
/// let _member = domain.join()?;
/// *count.lock()? += 1;
/// # Ok::<(), picv::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Domain(Arc<SharedDomain>);

/// A [`Domain`] in memory that processes share, at any address.
#[derive(Debug)]
#[repr(C)]
pub struct SharedDomain {
    /// Hands out the tickets that order segments.
    clock: AtomicU32,
    boost: u32,
    /// Names it in its locks, which may be mapped apart from it. Never zero.
    pub(crate) id: u64,
    pub(crate) clusters: Clusters,
}

/// The calling thread's place in a domain. Dropping it leaves the domain.
///
/// A child of `fork` is no member, and its copy does nothing.
#[derive(Debug)]
#[must_use = "the thread leaves the domain when this is dropped"]
pub struct Membership {
    made_in: Generation,
    _keeps_clock: Option<Domain>,
    not_send: PhantomData<*const ()>,
}

impl Domain {
    /// A domain without members. Boosted threads run at real-time priority `boost`, which must be
    /// above that of every member; boosted deadline threads run ahead of other deadline threads.
    pub fn new(clusters: &Clusters, boost: u32) -> Result<Self> {
        Ok(Self(Arc::new(SharedDomain::new(clusters, boost)?)))
    }

    /// Makes the calling thread a member. Its CPUs must be exactly one cluster.
    pub fn join(&self) -> Result<Membership> {
        self.0.admit(Some(self.clone()))
    }
}

impl Deref for Domain {
    type Target = SharedDomain;

    fn deref(&self) -> &SharedDomain {
        &self.0
    }
}

impl SharedDomain {
    fn new(clusters: &Clusters, boost: u32) -> Result<Self> {
        if !(1..=99).contains(&boost) {
            return Err(Error::BoostOutOfRange);
        }
        Ok(Self {
            clock: AtomicU32::new(0),
            boost,
            // A child of `fork` has its parent's random keys.
            id: RandomState::new().hash_one((std::process::id(), monotonic_ns())) | 1,
            clusters: clusters.clone(),
        })
    }

    /// Makes a domain at `place`. Other processes cast their own address of it to a reference.
    ///
    /// # Safety
    ///
    /// `place` must be aligned, writable and not in use. It must stay mapped while the reference
    /// is used, and while a thread of this process is a member.
    pub unsafe fn init(place: *mut Self, clusters: &Clusters, boost: u32) -> Result<&'static Self> {
        let domain = Self::new(clusters, boost)?;
        // SAFETY: the caller vouches for `place`.
        unsafe {
            place.write(domain);
            Ok(&*place)
        }
    }

    /// As [`Domain::join`].
    pub fn join(&'static self) -> Result<Membership> {
        self.admit(None)
    }

    /// The priority of boosted threads.
    pub fn boost(&self) -> u32 {
        self.boost
    }

    fn admit(&self, owner: Option<Domain>) -> Result<Membership> {
        crate::prepare_thread()?;
        let masks = self.clusters.masks();
        let mut join = argument!(picv_join_domain {
            addr: self.clock.as_ptr() as u64,
            boost: self.boost,
            nr_clusters: self.clusters.count() as u32,
            clusters: masks.as_ptr() as u64,
        });
        // SAFETY: the argument matches the request, and the clock outlasts the membership.
        unsafe { Device::get()?.request(sys::PICV_JOIN_DOMAIN, &mut join) }.map_err(join_error)?;
        thread::with(|thread| {
            thread.segments.domain.set(self.id);
            thread.segments.clock.set(&self.clock);
        });
        Ok(Membership {
            made_in: Generation::current(),
            _keeps_clock: owner,
            not_send: PhantomData,
        })
    }
}

fn join_error(errno: i32) -> Error {
    match errno {
        libc::EBUSY => Error::AlreadyMember,
        libc::ERANGE => Error::BoostOutOfRange,
        libc::EACCES => Error::BoostNotAllowed,
        libc::EXDEV => Error::OutsideCluster,
        libc::ENOSPC => Error::DomainFull,
        libc::EEXIST => Error::OtherSettings,
        libc::EPERM => Error::OtherUser,
        _ => request_error(errno),
    }
}

impl Drop for Membership {
    fn drop(&mut self) {
        if let (true, Some(device)) = (self.made_in.is_current(), Device::if_open()) {
            thread::with(|thread| thread.segments.forget_domain());
            // SAFETY: the request takes no argument. It fails only if the thread is no member.
            let _ = unsafe { device.call(sys::PICV_LEAVE_DOMAIN, ptr::null_mut::<()>()) };
        }
    }
}

/// What a thread needs to tell its domain of its segments.
pub(crate) struct Segments {
    /// The id of its domain, or zero.
    pub(crate) domain: Cell<u64>,
    /// That domain's clock, or null.
    clock: Cell<*const AtomicU32>,
}

impl Segments {
    pub(crate) const fn new() -> Self {
        Self {
            domain: Cell::new(0),
            clock: Cell::new(ptr::null()),
        }
    }

    pub(crate) fn forget_domain(&self) {
        self.domain.set(0);
        self.clock.set(ptr::null());
    }
}

/// Starts a request segment, or an independent one. A holder may have left its domain.
#[inline(always)]
pub(crate) fn start_segment(thread: &Thread, request: bool) {
    // SAFETY: the clock is valid until the membership is dropped, which clears the pointer.
    let clock = unsafe { thread.segments.clock.get().as_ref() };
    let ticket = clock.map_or(0, |clock| clock.fetch_add(1, SeqCst));
    let kind = if request {
        sys::PICV_SEGMENT_REQUEST
    } else {
        0
    };
    thread.page.set_segment(ticket << 1 | kind);
}
