// SPDX-License-Identifier: GPL-2.0

//! A spinlock that spins on PREEMPT_RT too, with interrupts off.
//!
//! Nothing may sleep, allocate or free while it is held.

use super::bindings;
use kernel::{
    ffi::{c_char, c_ulong},
    sync::lock::{Backend, Lock},
};

/// The lock. Make one with [`new_raw_spinlock`].
pub(crate) type RawSpinLock<T> = Lock<T, RawSpinLockBackend>;

/// An initialiser for a [`RawSpinLock`] with a lock class of its own.
macro_rules! new_raw_spinlock {
    ($inner:expr, $name:literal) => {
        $crate::sys::raw_spinlock::RawSpinLock::new(
            $inner,
            kernel::c_str!($name),
            kernel::static_lock_class!(),
        )
    };
}
pub(crate) use new_raw_spinlock;

/// A `raw_spinlock_t`.
pub(crate) struct RawSpinLockBackend;

// SAFETY: A `raw_spinlock_t` gives mutual exclusion, and `relock` is the default.
unsafe impl Backend for RawSpinLockBackend {
    type State = bindings::raw_spinlock_t;
    type GuardState = c_ulong;

    unsafe fn init(
        lock: *mut Self::State,
        name: *const c_char,
        key: *mut bindings::lock_class_key,
    ) {
        // SAFETY: The caller promises that `lock` is writable and the others last forever.
        unsafe { bindings::picv_raw_spin_lock_init(lock, name, key) }
    }

    unsafe fn lock(lock: *mut Self::State) -> c_ulong {
        // SAFETY: The caller promises that it is initialised.
        unsafe { bindings::picv_raw_spin_lock_irqsave(lock) }
    }

    unsafe fn unlock(lock: *mut Self::State, flags: &c_ulong) {
        // SAFETY: The caller promises that it holds the lock.
        unsafe { bindings::picv_raw_spin_unlock_irqrestore(lock, *flags) }
    }
}
