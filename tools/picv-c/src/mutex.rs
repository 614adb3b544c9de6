//! One mutex type for every protocol. A protocol is a kind, a line of `with_kinds!` and an
//! initialiser.

use std::ffi::c_int;

use libc::{clockid_t, timespec};
use picv::raw::{RawCeiling, RawLock, RawMutex, RawSharedMutex};
use picv::{Error, Result, Wait};

use crate::status::{give, invalid, lock_status, status, INVALID};
use crate::{fast_path, is_shared, multiprocessor, time};

// The first two are fixed by the header's static initialisers.
pub(crate) const INHERIT: u64 = 0;
pub(crate) const CEILING: u64 = 1;
pub(crate) const SHARED_INHERIT: u64 = 2;
pub(crate) const SHARED_CEILING: u64 = 3;
pub(crate) const FLOOR: u64 = 4;
pub(crate) const SHARED_FLOOR: u64 = 5;
pub(crate) const SRP: u64 = 6;
pub(crate) const SHARED_SRP: u64 = 7;
pub(crate) const OMIP: u64 = 8;
pub(crate) const VXR: u64 = 9;
pub(crate) const FMLP: u64 = 10;
pub(crate) const KINDS: usize = 11;
const DESTROYED: u64 = u64::MAX;

/// A mutex of any protocol. Its fields are private, and it must not be copied.
#[repr(C)]
pub struct picv_mutex_t {
    pub(crate) kind: u64,
    pub(crate) state: [u32; 30],
}

/// The raw lock inside a mutex that is not null.
#[inline(always)]
pub(crate) fn raw<R>(mutex: *mut picv_mutex_t) -> *mut R {
    const OFFSET: usize = std::mem::offset_of!(picv_mutex_t, state);
    const { assert!(OFFSET + size_of::<R>() <= size_of::<picv_mutex_t>()) };
    const { assert!(align_of::<R>() <= align_of::<picv_mutex_t>()) };
    mutex.wrapping_byte_add(OFFSET).cast()
}

#[inline(always)]
pub(crate) unsafe fn kind(mutex: *mut picv_mutex_t) -> u64 {
    if mutex.is_null() {
        return DESTROYED;
    }
    // SAFETY: the crate's contract.
    unsafe { (*mutex).kind }
}

/// Calls a macro with every kind and its raw lock, after the given arguments.
macro_rules! with_kinds {
    ($macro:ident!($($argument:tt)*)) => {
        $macro!($($argument)*,
            CEILING => picv::raw::RawCeiling,
            INHERIT => picv::raw::RawMutex,
            SHARED_INHERIT => picv::raw::RawSharedMutex,
            SHARED_CEILING => picv::raw::RawCeiling<picv::raw::RawSharedMutex>,
            FLOOR => picv::raw::RawFloor,
            SHARED_FLOOR => picv::raw::RawFloor<picv::raw::RawSharedMutex>,
            SRP => picv::raw::RawSrp,
            SHARED_SRP => picv::raw::RawSrp<picv::raw::RawSharedMutex>,
            OMIP => picv::raw::RawOmip,
            VXR => picv::raw::RawVxr,
            FMLP => picv::raw::RawFmlp)
    };
}
pub(crate) use with_kinds;

/// Evaluates `$action` with `$lock` as the mutex's raw lock, or gives EINVAL.
macro_rules! with_lock {
    ($mutex:ident, |$lock:ident| $action:expr) => {
        $crate::mutex::with_kinds!(with_lock!($mutex, |$lock| $action))
    };
    ($mutex:ident, |$lock:ident| $action:expr, $($kind:ident => $raw:ty),*) => {
        // SAFETY: the crate's contract.
        match unsafe { $crate::mutex::kind($mutex) } {
            $($crate::mutex::$kind => {
                // SAFETY: the kind says which lock the state is.
                let $lock = unsafe { &*$crate::mutex::raw::<$raw>($mutex) };
                $action
            })*
            _ => $crate::status::invalid(),
        }
    };
}
pub(crate) use with_lock;

macro_rules! with_ceiling_lock {
    ($mutex:ident, |$lock:ident| $action:expr) => {
        with_lock!($mutex, |$lock| $action,
            CEILING => RawCeiling,
            SHARED_CEILING => RawCeiling<RawSharedMutex>)
    };
}

/// Runs `make`, which builds the raw lock and gives its kind.
pub(crate) unsafe fn init(mutex: *mut picv_mutex_t, make: impl FnOnce() -> Result<u64>) -> c_int {
    if mutex.is_null() {
        return invalid();
    }
    // SAFETY: the crate's contract.
    status(make().map(|kind| unsafe { (*mutex).kind = kind }))
}

/// Makes a mutex whose owner inherits from its waiters. `flags` is 0 or PICV_SHARED.
#[no_mangle]
pub unsafe extern "C" fn picv_mutex_init(mutex: *mut picv_mutex_t, flags: u32) -> c_int {
    // SAFETY: the crate's contract; `init` checks for null first.
    unsafe {
        init(mutex, || {
            if is_shared(flags)? {
                RawSharedMutex::init(raw(mutex));
                return Ok(SHARED_INHERIT);
            }
            raw::<RawMutex>(mutex).write(RawMutex::new());
            Ok(INHERIT)
        })
    }
}

/// Makes a mutex with a priority ceiling from 1 to 99. `flags` is 0 or PICV_SHARED.
#[no_mangle]
pub unsafe extern "C" fn picv_mutex_init_ceiling(
    mutex: *mut picv_mutex_t,
    ceiling: c_int,
    flags: u32,
) -> c_int {
    // SAFETY: the crate's contract; `init` checks for null first.
    unsafe {
        init(mutex, || {
            if is_shared(flags)? {
                return RawCeiling::init(raw(mutex), ceiling as u32).map(|()| SHARED_CEILING);
            }
            raw::<RawCeiling>(mutex).write(RawCeiling::new(ceiling as u32)?);
            Ok(CEILING)
        })
    }
}

/// Ends a mutex's life. EBUSY if it is held.
#[no_mangle]
pub unsafe extern "C" fn picv_mutex_destroy(mutex: *mut picv_mutex_t) -> c_int {
    let free = |locked: bool| status((!locked).then_some(()).ok_or(Error::WouldBlock));
    match with_lock!(mutex, |lock| free(lock.is_locked())) {
        // SAFETY: the crate's contract.
        0 => unsafe {
            multiprocessor::release_kernel_state(mutex);
            init(mutex, || Ok(DESTROYED))
        },
        errno => errno,
    }
}

/// Takes a mutex. After EOWNERDEAD the caller holds it, but its last owner died inside. EDEADLK on
/// a relock. With a ceiling: EINVAL if the caller's priority is above it, and EPERM if it is beyond
/// RLIMIT_RTPRIO.
#[no_mangle]
pub unsafe extern "C" fn picv_mutex_lock(mutex: *mut picv_mutex_t) -> c_int {
    // SAFETY: the crate's contract.
    unsafe { fast_path::lock(mutex) }
}

/// As picv_mutex_lock(), but EBUSY instead of waiting.
#[no_mangle]
pub unsafe extern "C" fn picv_mutex_trylock(mutex: *mut picv_mutex_t) -> c_int {
    with_lock!(mutex, |lock| lock_status(lock.acquire(&Wait::Never)))
}

/// As picv_mutex_lock(), but ETIMEDOUT once `clock` (CLOCK_MONOTONIC or CLOCK_REALTIME) reads
/// `deadline`.
#[no_mangle]
pub unsafe extern "C" fn picv_mutex_clocklock(
    mutex: *mut picv_mutex_t,
    clock: clockid_t,
    deadline: *const timespec,
) -> c_int {
    let wait = time::until(clock, object!(deadline));
    with_lock!(mutex, |lock| lock_status(
        wait.and_then(|wait| lock.acquire(&wait))
    ))
}

/// Releases a mutex, in any order. EPERM if the caller does not hold it.
#[no_mangle]
pub unsafe extern "C" fn picv_mutex_unlock(mutex: *mut picv_mutex_t) -> c_int {
    // SAFETY: the crate's contract.
    unsafe { fast_path::unlock(mutex) }
}

/// Reads a mutex's ceiling. EINVAL if it has none.
#[no_mangle]
pub unsafe extern "C" fn picv_mutex_getceiling(
    mutex: *mut picv_mutex_t,
    ceiling: *mut c_int,
) -> c_int {
    let ceiling = object!(out ceiling);
    with_ceiling_lock!(mutex, |lock| give(
        ceiling,
        lock.ceiling().try_into().or(Err(INVALID))
    ))
}

/// Sets the ceiling for later holders, without waiting. `old` may be null.
#[no_mangle]
pub unsafe extern "C" fn picv_mutex_setceiling(
    mutex: *mut picv_mutex_t,
    ceiling: c_int,
    old: *mut c_int,
) -> c_int {
    let mut unwanted = 0;
    let old = if old.is_null() {
        &raw mut unwanted
    } else {
        old
    };
    let old = object!(out old);
    with_ceiling_lock!(mutex, |lock| give(
        old,
        lock.set_ceiling(ceiling as u32).map(|c| c as c_int)
    ))
}
