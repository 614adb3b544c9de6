//! The OMIP and virtually exclusive resources: locks whose preempted holder moves to a waiter's CPU.

use std::marker::PhantomData;
use std::time::Duration;

use super::boxed::Boxed;
use super::gate::Gate;
use super::raw::{fast_paths_find_caller, Acquired, Caller, RawLock};
use super::Lock;
use crate::clock::monotonic_ns;
use crate::clusters::Clusters;
use crate::error::{Error, Result};
use crate::wait::Wait;
use crate::{sys, thread};

/// A lock under the OMIP.
pub type RawOmip = RawMigratory<Omip>;
/// A lock that is a virtually exclusive resource.
pub type RawVxr = RawMigratory<Vxr>;

/// A mutex for threads in several clusters, which never delays a thread that does not use it.
///
/// ```no_run
/// let log = picv::OmipMutex::new(&picv::Clusters::partitioned(4)?, Vec::new())?;
/// log.lock()?.push("ready");
/// # Ok::<(), picv::Error>(())
/// ```
pub type OmipMutex<T> = Lock<Boxed<RawOmip>, T>;
/// An [`OmipMutex`] for SCHED_DEADLINE threads, which bounds each one's wait even if others overrun
/// their budgets. Threads of other classes get it only when no deadline thread waits.
pub type VxrMutex<T> = Lock<Boxed<RawVxr>, T>;
/// An [`OmipMutex`] in memory that processes share, at any address.
pub type SharedOmipMutex<T> = Lock<RawOmip, T>;
/// A [`VxrMutex`] in memory that processes share, at any address.
pub type SharedVxrMutex<T> = Lock<RawVxr, T>;

/// The O(m) independence-preserving protocol.
#[derive(Debug)]
pub enum Omip {}
/// Virtually exclusive resources.
#[derive(Debug)]
pub enum Vxr {}

/// Where the two protocols differ. It cannot be named outside the crate.
pub trait Discipline {
    const PROTOCOL: u32;
}

impl Discipline for Omip {
    const PROTOCOL: u32 = sys::PICV_PROTOCOL_OMIP;
}

impl Discipline for Vxr {
    const PROTOCOL: u32 = sys::PICV_PROTOCOL_VXR;
}

/// How threads wait for an OMIP or VXR mutex. `&Clusters` converts into the plain kind.
#[derive(Clone, Debug)]
pub struct Queueing {
    clusters: Clusters,
    fifo_clusters: u64,
    spin_ns: u32,
}

impl Queueing {
    /// The longest spin.
    pub const MAX_SPIN: Duration = Duration::from_millis(1);

    /// For any number of users, who sleep at once.
    pub fn new(clusters: &Clusters) -> Self {
        Self {
            clusters: clusters.clone(),
            fifo_clusters: 0,
            spin_ns: 0,
        }
    }

    /// Declares how many threads of each cluster use the lock. A cluster of c CPUs with at most 2c
    /// then queues in plain FIFO order, in which no user gets ahead of a request twice.
    pub fn users(mut self, of_each_cluster: &[usize]) -> Result<Self> {
        if of_each_cluster.len() != self.clusters.count() {
            return Err(Error::UsersPerCluster);
        }
        let clusters = of_each_cluster.iter().zip(self.clusters.masks());
        self.fifo_clusters = clusters
            .enumerate()
            .filter(|(_, (&users, cpus))| users <= 2 * cpus.count_ones() as usize)
            .fold(0, |bits, (cluster, _)| bits | 1 << cluster);
        Ok(self)
    }

    /// Lets a caller that would be the only waiter spin this long first. It can be preempted, and
    /// has no place in the queue meanwhile.
    pub fn spin(mut self, time: Duration) -> Result<Self> {
        if time > Self::MAX_SPIN {
            return Err(Error::SpinTooLong);
        }
        self.spin_ns = time.subsec_nanos();
        Ok(self)
    }
}

impl From<&Clusters> for Queueing {
    fn from(clusters: &Clusters) -> Self {
        Self::new(clusters)
    }
}

/// What [`RawOmip`] and [`RawVxr`] have in common. It stays where it was made.
#[derive(Debug)]
#[repr(C)]
pub struct RawMigratory<P> {
    gate: Gate,
    spin_ns: u32,
    discipline: PhantomData<P>,
}

impl<P: Discipline> RawMigratory<P> {
    fn unattached(queueing: &Queueing) -> Self {
        Self {
            gate: Gate::new(P::PROTOCOL, &queueing.clusters, queueing.fifo_clusters),
            spin_ns: queueing.spin_ns,
            discipline: PhantomData,
        }
    }

    /// An unlocked mutex for one process.
    pub fn boxed(queueing: impl Into<Queueing>) -> Result<Boxed<Self>> {
        let lock = Box::new(Self::unattached(&queueing.into()));
        lock.attach().map(|()| Boxed(lock))
    }

    /// Makes an unlocked mutex at `place`, which is in memory that processes share if `shared`.
    ///
    /// # Safety
    ///
    /// `place` must be aligned, writable and not in use. The mutex must not be moved, and others
    /// that map it must change it only as a mutex.
    pub unsafe fn init(
        place: *mut Self,
        queueing: impl Into<Queueing>,
        shared: bool,
    ) -> Result<()> {
        let mut lock = Self::unattached(&queueing.into());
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

    fn spin(&self, token: u32, wait: &Wait) -> bool {
        let limit_ns = match wait {
            _ if self.spin_ns == 0 => return false,
            Wait::Never => return false,
            Wait::Forever => u128::MAX,
            Wait::Until(time) => time.as_nanos(),
        };
        let until_ns = limit_ns.min((monotonic_ns() + u64::from(self.spin_ns)).into());
        // With a queue the lock is handed over, and is never seen free.
        while !self.gate.has_queue() && u128::from(monotonic_ns()) < until_ns {
            if self.gate.holder() == 0 && self.gate.try_lock(token) {
                return true;
            }
            std::hint::spin_loop();
        }
        false
    }
}

// SAFETY: the word goes from zero or a dead thread's token to the caller's by one atomic step, here
// or in the kernel, and only its owner passes it on.
unsafe impl<P: Discipline> RawLock for RawMigratory<P> {
    fast_paths_find_caller!();

    #[inline(always)]
    fn acquire_fast_as(&self, caller: Caller) -> Option<Acquired> {
        let taken = self.gate.try_lock(caller.thread().token.cached());
        taken.then_some(Acquired::Clean)
    }

    #[cold]
    fn acquire_slow(&self, wait: &Wait) -> Result<Acquired> {
        let token = thread::with(|thread| thread.token.get())?;
        if self.spin(token, wait) {
            return Ok(Acquired::Clean);
        }
        self.gate.lock(token, wait)
    }

    #[inline(always)]
    fn unlock_fast_as(&self, caller: Caller) -> bool {
        self.gate.try_unlock(caller.thread().token.cached())
    }

    #[cold]
    fn unlock_slow(&self) -> Result<()> {
        thread::with(|thread| self.gate.unlock(thread))
    }

    fn is_locked(&self) -> bool {
        self.gate.holder() != 0
    }
}

impl<P: Discipline, T> Lock<Boxed<RawMigratory<P>>, T> {
    /// An unlocked mutex, from `&Clusters` or a [`Queueing`].
    pub fn new(queueing: impl Into<Queueing>, value: T) -> Result<Self> {
        Ok(Self::from_raw(RawMigratory::boxed(queueing)?, value))
    }
}

impl<P: Discipline, T> Lock<RawMigratory<P>, T> {
    /// Makes a mutex at `place`, from `&Clusters` or a [`Queueing`].
    ///
    /// # Safety
    ///
    /// As for [`SharedMutex::init`](crate::SharedMutex::init).
    pub unsafe fn init<'a>(
        place: *mut Self,
        queueing: impl Into<Queueing>,
        value: T,
    ) -> Result<&'a Self> {
        // SAFETY: the caller vouches for `place`.
        unsafe { Self::init_with(place, value, |raw| RawMigratory::init(raw, queueing, true)) }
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
