//! Mutexes for SCHED_DEADLINE threads on one CPU: deadline floors and the Stack Resource Policy.

use std::ffi::c_int;
use std::time::Duration;

use picv::raw::{RawFloor, RawSharedMutex, RawSrp};
use picv::Result;

use crate::is_shared;
use crate::mutex::{init, picv_mutex_t, raw, with_lock, FLOOR, SHARED_FLOOR, SHARED_SRP, SRP};
use crate::status::{give, status};

macro_rules! with_floor_lock {
    ($mutex:ident, |$lock:ident| $action:expr) => {
        with_lock!($mutex, |$lock| $action,
            FLOOR => RawFloor,
            SHARED_FLOOR => RawFloor<RawSharedMutex>)
    };
}

macro_rules! with_srp_lock {
    ($mutex:ident, |$lock:ident| $action:expr) => {
        with_lock!($mutex, |$lock| $action,
            SRP => RawSrp,
            SHARED_SRP => RawSrp<RawSharedMutex>)
    };
}

fn nanoseconds(time: Duration) -> u64 {
    time.as_nanos() as u64
}

/// Stores a success in `old`, unless that is null.
fn give_old(old: Option<&mut u64>, result: Result<Duration>) -> c_int {
    status(result.map(|time| old.into_iter().for_each(|old| *old = nanoseconds(time))))
}

/// Makes a mutex under the Deadline Floor Protocol. `floor_ns` is the shortest relative deadline
/// among its users. Locking it is EINVAL unless the caller is a SCHED_DEADLINE thread whose own is
/// no shorter, and EPERM if its own is longer and it lacks CAP_SYS_NICE.
#[no_mangle]
pub unsafe extern "C" fn picv_mutex_init_floor(
    mutex: *mut picv_mutex_t,
    floor_ns: u64,
    flags: u32,
) -> c_int {
    let floor = Duration::from_nanos(floor_ns);
    // SAFETY: the crate's contract; `init` checks for null first.
    unsafe {
        init(mutex, || {
            if is_shared(flags)? {
                return RawFloor::init(raw(mutex), floor).map(|()| SHARED_FLOOR);
            }
            raw::<RawFloor>(mutex).write(RawFloor::new(floor)?);
            Ok(FLOOR)
        })
    }
}

/// Makes a mutex under the Stack Resource Policy. A preemption level is given as the relative
/// deadline that would have it, so shorter is higher; `level_ns` is the highest among the users'.
/// Locking it fails as with a floor.
#[no_mangle]
pub unsafe extern "C" fn picv_mutex_init_srp(
    mutex: *mut picv_mutex_t,
    level_ns: u64,
    flags: u32,
) -> c_int {
    let level = Duration::from_nanos(level_ns);
    // SAFETY: the crate's contract; `init` checks for null first.
    unsafe {
        init(mutex, || {
            if is_shared(flags)? {
                return RawSrp::init(raw(mutex), level).map(|()| SHARED_SRP);
            }
            raw::<RawSrp>(mutex).write(RawSrp::new(level)?);
            Ok(SRP)
        })
    }
}

/// Reads a mutex's deadline floor. EINVAL if it has none.
#[no_mangle]
pub unsafe extern "C" fn picv_mutex_getdeadlinefloor(
    mutex: *mut picv_mutex_t,
    floor_ns: *mut u64,
) -> c_int {
    let floor_ns = object!(out floor_ns);
    with_floor_lock!(mutex, |lock| give(floor_ns, Ok(nanoseconds(lock.limit()))))
}

/// Sets the floor for later holders, without waiting. `old_ns` may be null.
#[no_mangle]
pub unsafe extern "C" fn picv_mutex_setdeadlinefloor(
    mutex: *mut picv_mutex_t,
    floor_ns: u64,
    old_ns: *mut u64,
) -> c_int {
    // SAFETY: the crate's contract.
    let (old, floor) = (unsafe { old_ns.as_mut() }, Duration::from_nanos(floor_ns));
    with_floor_lock!(mutex, |lock| give_old(old, lock.set_limit(floor)))
}

/// Reads a mutex's preemption level. EINVAL if it has none.
#[no_mangle]
pub unsafe extern "C" fn picv_mutex_getpreemptionlevel(
    mutex: *mut picv_mutex_t,
    level_ns: *mut u64,
) -> c_int {
    let level_ns = object!(out level_ns);
    with_srp_lock!(mutex, |lock| give(level_ns, Ok(nanoseconds(lock.limit()))))
}

/// Sets the level for later holders, without waiting. `old_ns` may be null.
#[no_mangle]
pub unsafe extern "C" fn picv_mutex_setpreemptionlevel(
    mutex: *mut picv_mutex_t,
    level_ns: u64,
    old_ns: *mut u64,
) -> c_int {
    // SAFETY: the crate's contract.
    let (old, level) = (unsafe { old_ns.as_mut() }, Duration::from_nanos(level_ns));
    with_srp_lock!(mutex, |lock| give_old(old, lock.set_limit(level)))
}

/// Reads the calling thread's preemption level. EINVAL unless it is a SCHED_DEADLINE thread.
#[no_mangle]
pub unsafe extern "C" fn picv_getpreemptionlevel(level_ns: *mut u64) -> c_int {
    give(
        object!(out level_ns),
        picv::preemption_level().map(nanoseconds),
    )
}

/// Sets the calling SCHED_DEADLINE thread's preemption level. With 0 it follows the thread's
/// relative deadline. EPERM if it is shorter than that, without CAP_SYS_NICE.
#[no_mangle]
pub extern "C" fn picv_setpreemptionlevel(level_ns: u64) -> c_int {
    let level = (level_ns != 0).then(|| Duration::from_nanos(level_ns));
    status(picv::set_preemption_level(level))
}
