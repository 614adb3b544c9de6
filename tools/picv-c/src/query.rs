//! The calling thread, other threads' priorities, and the module's limits.

use std::ffi::c_int;

use libc::pid_t;
use picv::{sys, Cause};

use crate::status::{give, status};

/// The priority is the thread's own.
pub const PICV_CAUSE_OWN: u32 = 0;
/// It comes from a waiter that the thread helps.
pub const PICV_CAUSE_LOAN: u32 = 1;
/// It comes from a waiter for a mutex that the thread holds.
pub const PICV_CAUSE_MUTEX: u32 = 2;
/// It is the ceiling of a mutex that the thread holds.
pub const PICV_CAUSE_CEILING: u32 = 3;

// cbindgen needs literals. Causes newer than the library pass through as the kernel's numbers.
const _: () = assert!(
    PICV_CAUSE_OWN == sys::PICV_CAUSE_OWN
        && PICV_CAUSE_LOAN == sys::PICV_CAUSE_LOAN
        && PICV_CAUSE_MUTEX == sys::PICV_CAUSE_MUTEX
        && PICV_CAUSE_CEILING == sys::PICV_CAUSE_CEILING
);

/// The module's version, features and limits.
#[repr(C)]
pub struct picv_info_t {
    /// The version of the ioctl interface.
    pub abi_version: u32,
    /// The PICV_FEATURE_ bits of the ioctl interface.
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
    reserved: [u32; 9],
}

/// A thread's priority: 0 for ordinary threads, 1 to 99 for real-time ones, 100 for deadline ones.
#[repr(C)]
pub struct picv_priority_t {
    /// What it runs at.
    pub effective: c_int,
    /// Its own.
    pub base: c_int,
    /// A PICV_CAUSE_ value.
    pub cause: u32,
    /// The waiter next to it that `effective` comes from, or 0.
    pub from: pid_t,
    /// Its effective deadline on the scheduler's clock, or 0.
    pub deadline_ns: u64,
    reserved: [u64; 5],
}

/// The calling thread's id. Only the first call in a thread enters the kernel.
#[no_mangle]
pub extern "C" fn picv_gettid() -> pid_t {
    picv::current_tid()
}

/// Does now what the calling thread's first lock or signal would do. Call it before real-time work.
#[no_mangle]
pub extern "C" fn picv_prepare_thread() -> c_int {
    status(picv::prepare_thread())
}

/// Reads the module's version, features and limits.
#[no_mangle]
pub unsafe extern "C" fn picv_get_info(info: *mut picv_info_t) -> c_int {
    let convert = |info: picv::Info| picv_info_t {
        abi_version: info.abi_version,
        features: info.features,
        max_helpers: info.max_helpers,
        max_range: info.max_range,
        max_chain: info.max_chain,
        max_objects: info.max_objects,
        objects: info.objects,
        reserved: [0; 9],
    };
    give(object!(out info), picv::info().map(convert))
}

/// Reads the priority of thread `tid`, or of the caller if that is 0.
#[no_mangle]
pub unsafe extern "C" fn picv_get_priority(tid: pid_t, priority: *mut picv_priority_t) -> c_int {
    let convert = |priority: picv::Priority| picv_priority_t {
        effective: priority.effective as c_int,
        base: priority.base as c_int,
        cause: match priority.cause {
            Cause::Own => PICV_CAUSE_OWN,
            Cause::Loan => PICV_CAUSE_LOAN,
            Cause::Mutex => PICV_CAUSE_MUTEX,
            Cause::Ceiling => PICV_CAUSE_CEILING,
            Cause::Other(cause) => cause,
            _ => u32::MAX,
        },
        from: priority.from.unwrap_or(0),
        deadline_ns: priority.deadline_ns.unwrap_or(0),
        reserved: [0; 5],
    };
    give(object!(out priority), picv::priority(tid).map(convert))
}
