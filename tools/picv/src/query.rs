//! What the kernel says about itself and about a thread.

use crate::device::{argument, Device};
use crate::error::Result;
use crate::sys;
use crate::thread::Tid;

/// The module's version, features and limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Info {
    /// The version of the ioctl interface.
    pub abi_version: u32,
    /// The `PICV_FEATURE_` bits of [`sys`].
    pub features: u32,
    /// The most helpers of one word, and the most scope helpers of one thread.
    pub max_helpers: u32,
    /// The most bytes that one helper covers.
    pub max_range: u32,
    /// The most edges that a loan crosses.
    pub max_chain: u32,
    /// The most kernel objects of one user: helpers, bound threads, locks and memberships.
    pub max_objects: u32,
    /// How many of those this user has now.
    pub objects: u32,
}

/// Reads the module's version, features and limits, or says why there is no module to ask.
pub fn info() -> Result<Info> {
    let mut info = argument!(picv_info {});
    // SAFETY: the argument matches the request.
    unsafe { Device::get()?.call(sys::PICV_GET_INFO, &mut info) }?;
    Ok(Info {
        abi_version: info.abi_version,
        features: info.features,
        max_helpers: info.max_helpers,
        max_range: info.max_range,
        max_chain: info.max_chain,
        max_objects: info.max_objects,
        objects: info.objects,
    })
}

/// Where a thread's effective priority comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// It is the thread's own.
    Own,
    /// A waiter that the thread helps.
    Loan,
    /// A waiter for a mutex that the thread holds.
    Mutex,
    /// The ceiling of a lock that the thread holds.
    Ceiling,
    /// A cause that is newer than this library.
    Other(u32),
}

/// A thread's priority: 0 for ordinary threads, 1 to 99 for real-time ones, 100 for deadline ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Priority {
    /// What it runs at.
    pub effective: u32,
    /// Its own.
    pub base: u32,
    /// Why it runs at `effective`.
    pub cause: Cause,
    /// The waiter next to it that this comes from, if it is visible.
    pub from: Option<Tid>,
    /// Its effective deadline, on the scheduler's clock.
    pub deadline_ns: Option<u64>,
}

/// Reads the priority of thread `tid`, or of the caller if that is zero.
pub fn priority(tid: Tid) -> Result<Priority> {
    priority_from(Device::get()?, tid)
}

fn priority_from(device: Device, tid: Tid) -> Result<Priority> {
    let mut priority = argument!(picv_priority { tid });
    // SAFETY: the argument matches the request.
    unsafe { device.call(sys::PICV_GET_PRIORITY, &mut priority) }?;
    Ok(Priority {
        effective: priority.effective,
        base: priority.base,
        cause: match priority.cause {
            sys::PICV_CAUSE_OWN => Cause::Own,
            sys::PICV_CAUSE_LOAN => Cause::Loan,
            sys::PICV_CAUSE_MUTEX => Cause::Mutex,
            sys::PICV_CAUSE_CEILING => Cause::Ceiling,
            other => Cause::Other(other),
        },
        from: Some(priority.from_tid).filter(|&tid| tid != 0),
        deadline_ns: Some(priority.deadline_ns).filter(|&deadline| deadline != 0),
    })
}

/// Why one thread waits for another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EdgeKind {
    /// The other is a helper of the futex word that it waits on.
    Helper,
    /// The other is a helper of the scope that it sleeps in.
    Scope,
    /// The other owns the inheriting mutex that it waits for.
    Mutex,
    /// The other holds the OMIP, VXR or FMLP+ lock that it waits for.
    Lock,
    /// A kind that is newer than this library.
    Other(u32),
}

/// A thread that is waited for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Edge {
    /// The thread, if the caller may see it.
    pub tid: Option<Tid>,
    /// Why it is waited for.
    pub kind: EdgeKind,
}

/// Whom a thread waits for, and the ceiling that it holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Waits {
    /// The highest priority ceiling that it holds, whether or not that is in force yet.
    pub ceiling: Option<u32>,
    /// At most [`sys::PICV_MAX_EDGES`] of the threads that it waits for.
    pub edges: Vec<Edge>,
}

/// Reads whom thread `tid` waits for now. Zero is the caller.
pub fn waits(tid: Tid) -> Result<Waits> {
    let mut waits = argument!(picv_waits { tid });
    // SAFETY: the argument matches the request.
    unsafe { Device::get()?.call(sys::PICV_GET_WAITS, &mut waits) }?;
    let edge = |edge: &sys::picv_edge| Edge {
        tid: Some(edge.tid).filter(|&tid| tid != 0),
        kind: match edge.kind {
            sys::PICV_EDGE_HELPER => EdgeKind::Helper,
            sys::PICV_EDGE_SCOPE => EdgeKind::Scope,
            sys::PICV_EDGE_MUTEX => EdgeKind::Mutex,
            sys::PICV_EDGE_LOCK => EdgeKind::Lock,
            other => EdgeKind::Other(other),
        },
    };
    let filled = waits.edges.iter().take(waits.nr_edges as usize);
    Ok(Waits {
        ceiling: Some(waits.ceiling).filter(|&ceiling| ceiling != 0),
        edges: filled.map(edge).collect(),
    })
}

/// A key that sorts more urgent threads first. Without the device it ignores inheritance.
pub(crate) fn urgency_rank(tid: Tid) -> impl Ord {
    let asked = Device::if_available().and_then(|device| priority_from(device, tid).ok());
    let (priority, deadline) = match asked {
        Some(priority) => (priority.effective, priority.deadline_ns),
        None => (own_priority(tid), None),
    };
    (std::cmp::Reverse(priority), deadline)
}

fn own_priority(tid: Tid) -> u32 {
    let mut parameters = libc::sched_param { sched_priority: 0 };
    // SAFETY: `parameters` is writable. A failure leaves it at zero.
    unsafe {
        if libc::sched_getscheduler(tid) & !libc::SCHED_RESET_ON_FORK == libc::SCHED_DEADLINE {
            return sys::PICV_PRIORITY_DEADLINE;
        }
        libc::sched_getparam(tid, &mut parameters);
    }
    parameters.sched_priority as u32
}
