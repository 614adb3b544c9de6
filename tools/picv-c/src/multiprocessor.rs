//! Mutexes for threads in clusters of CPUs: the OMIP, VXR and the FMLP+.

use std::cell::Cell;
use std::ffi::c_int;
use std::mem::ManuallyDrop;
use std::time::Duration;

use picv::raw::{RawFmlp, RawOmip, RawVxr};
use picv::{Clusters, Error, Membership, Queueing, Result, SharedDomain};

use crate::is_shared;
use crate::mutex::{init, kind, picv_mutex_t, raw, with_lock, FMLP, OMIP, VXR};
use crate::status::{invalid, status, INVALID};

/// How threads wait for an OMIP or VXR mutex. Initialise it with zeros, then set what is needed.
#[repr(C)]
pub struct picv_queueing_t {
    /// A mask of CPUs for each cluster.
    pub clusters: *const u64,
    /// The number of clusters.
    pub count: usize,
    /// Null, or how many threads of each cluster use the mutex. A cluster of c CPUs with at most 2c
    /// queues in plain FIFO order.
    pub users: *const usize,
    /// How long a caller that would be the only waiter spins first: at most 1 ms.
    pub spin_ns: u64,
}

/// The threads that are scheduled under the FMLP+. Its fields are private, and it must not be
/// copied. It may lie in memory that processes share, and needs no destroying.
#[repr(C)]
pub struct picv_domain_t {
    ready: u64,
    state: [u64; 15],
}

/// Tells an initialised domain from zeros.
const READY: u64 = 1;

thread_local! {
    // Without a destructor, which would allocate. The kernel ends a membership with its thread.
    static MEMBERSHIP: Cell<Option<ManuallyDrop<Membership>>> = const { Cell::new(None) };
}

unsafe fn read_clusters(masks: *const u64, count: usize) -> Result<Clusters> {
    if masks.is_null() {
        return Err(Error::NoClusters);
    }
    // SAFETY: the crate's contract.
    Clusters::from_masks((0..count).map(|index| unsafe { *masks.add(index) }))
}

unsafe fn read_queueing(settings: &picv_queueing_t) -> Result<Queueing> {
    // SAFETY: the crate's contract.
    let clusters = unsafe { read_clusters(settings.clusters, settings.count) }?;
    let queueing = Queueing::new(&clusters).spin(Duration::from_nanos(settings.spin_ns))?;
    if settings.users.is_null() {
        return Ok(queueing);
    }
    // SAFETY: the crate's contract.
    queueing.users(unsafe { std::slice::from_raw_parts(settings.users, settings.count) })
}

fn state(domain: *mut picv_domain_t) -> *mut SharedDomain {
    const OFFSET: usize = std::mem::offset_of!(picv_domain_t, state);
    const { assert!(OFFSET + size_of::<SharedDomain>() <= size_of::<picv_domain_t>()) };
    domain.wrapping_byte_add(OFFSET).cast()
}

unsafe fn read_domain(domain: *mut picv_domain_t) -> Result<&'static SharedDomain> {
    // SAFETY: the crate's contract, and a ready domain has its state.
    unsafe {
        match !domain.is_null() && (*domain).ready == READY {
            true => Ok(&*state(domain)),
            false => Err(INVALID),
        }
    }
}

/// Makes a mutex under the OMIP. ENODATA for an empty cluster, and ENOTUNIQ for a CPU in two.
/// Waiting for it is EXDEV unless the caller's CPUs are within one cluster.
#[no_mangle]
pub unsafe extern "C" fn picv_mutex_init_omip(
    mutex: *mut picv_mutex_t,
    queueing: *const picv_queueing_t,
    flags: u32,
) -> c_int {
    let queueing = object!(queueing);
    // SAFETY: the crate's contract; `init` checks for null first.
    unsafe {
        init(mutex, || {
            RawOmip::init(raw(mutex), read_queueing(queueing)?, is_shared(flags)?).map(|()| OMIP)
        })
    }
}

/// As picv_mutex_init_omip(), for a virtually exclusive resource: a waiter's delay is bounded even
/// if other SCHED_DEADLINE threads overrun their budgets.
#[no_mangle]
pub unsafe extern "C" fn picv_mutex_init_vxr(
    mutex: *mut picv_mutex_t,
    queueing: *const picv_queueing_t,
    flags: u32,
) -> c_int {
    let queueing = object!(queueing);
    // SAFETY: the crate's contract; `init` checks for null first.
    unsafe {
        init(mutex, || {
            RawVxr::init(raw(mutex), read_queueing(queueing)?, is_shared(flags)?).map(|()| VXR)
        })
    }
}

/// Makes a mutex under the FMLP+. Locking it is ENOENT unless the caller has joined `domain`, and
/// ENOTSUP if the caller holds another FMLP+ mutex.
#[no_mangle]
pub unsafe extern "C" fn picv_mutex_init_fmlp(
    mutex: *mut picv_mutex_t,
    domain: *mut picv_domain_t,
    flags: u32,
) -> c_int {
    // SAFETY: the crate's contract; `init` checks for null first.
    unsafe {
        init(mutex, || {
            RawFmlp::init(raw(mutex), read_domain(domain)?, is_shared(flags)?).map(|()| FMLP)
        })
    }
}

macro_rules! with_attached_lock {
    ($mutex:ident, |$lock:ident| $action:expr) => {
        with_lock!($mutex, |$lock| $action, OMIP => RawOmip, VXR => RawVxr, FMLP => RawFmlp)
    };
}

/// Does now what this process's first contended call on an OMIP, VXR or FMLP+ mutex would do, and
/// allocate for. The process that initialised the mutex has done so already.
#[no_mangle]
pub unsafe extern "C" fn picv_mutex_attach(mutex: *mut picv_mutex_t) -> c_int {
    with_attached_lock!(mutex, |lock| status(lock.attach()))
}

/// Frees what the kernel keeps of such a mutex for this process. Call it before unmapping one that
/// other processes go on using; picv_mutex_destroy() does it too.
#[no_mangle]
pub unsafe extern "C" fn picv_mutex_detach(mutex: *mut picv_mutex_t) -> c_int {
    with_attached_lock!(mutex, |lock| {
        lock.detach();
        0
    })
}

/// Detaches a mutex, if it is of a kind that has anything to detach.
pub(crate) unsafe fn release_kernel_state(mutex: *mut picv_mutex_t) {
    // SAFETY: the crate's contract.
    unsafe {
        if matches!(kind(mutex), OMIP | VXR | FMLP) {
            picv_mutex_detach(mutex);
        }
    }
}

/// Makes a domain of `count` clusters, each a mask of CPUs. Boosted threads run at real-time
/// priority `boost`, which must be above every member's. The domain must outlast its members.
#[no_mangle]
pub unsafe extern "C" fn picv_domain_init(
    domain: *mut picv_domain_t,
    clusters: *const u64,
    count: usize,
    boost: c_int,
) -> c_int {
    if domain.is_null() {
        return invalid();
    }
    // SAFETY: the crate's contract.
    status(unsafe {
        read_clusters(clusters, count)
            .and_then(|clusters| SharedDomain::init(state(domain), &clusters, boost as u32))
            .map(|_| (*domain).ready = READY)
    })
}

/// Makes the calling thread a member, whether or not it takes locks, until it leaves or exits.
/// EXDEV unless its CPUs are exactly one cluster, ERANGE unless the boost is above its priority,
/// EPERM if it may not have the boost, and EALREADY if it is in a domain.
#[no_mangle]
pub unsafe extern "C" fn picv_domain_join(domain: *mut picv_domain_t) -> c_int {
    // SAFETY: the crate's contract.
    let joined = unsafe { read_domain(domain) }.and_then(SharedDomain::join);
    status(joined.map(|membership| MEMBERSHIP.set(Some(ManuallyDrop::new(membership)))))
}

/// Takes the calling thread out of its domain. ENOENT if it joined none.
#[no_mangle]
pub extern "C" fn picv_domain_leave() -> c_int {
    let membership = MEMBERSHIP.take().map(ManuallyDrop::into_inner);
    status(membership.map(drop).ok_or(Error::NotMember))
}
