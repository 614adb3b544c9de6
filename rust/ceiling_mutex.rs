// SPDX-License-Identifier: GPL-2.0

//! The kernel's priority ceiling mutex, for Rust drivers: `include/linux/ceiling_mutex.h`.
//!
//! It does not fit [`kernel::sync::lock::Backend`], because locking can fail.

use super::bindings;
use core::{
    cell::UnsafeCell,
    marker::PhantomData,
    ops::{Deref, DerefMut},
};
use kernel::{
    error::to_result, ffi::c_int, prelude::*, sync::LockClassKey, time::Ktime, types::Opaque,
};

/// A mutex whose holder runs at least at its ceiling.
///
/// Locking fails with `EINVAL` if the caller's own priority is above the
/// ceiling, and with `EDEADLK` if it would never return.
#[pin_data]
pub(crate) struct CeilingMutex<T> {
    #[pin]
    raw: Opaque<bindings::ceiling_mutex>,
    data: UnsafeCell<T>,
}

// SAFETY: It can go to another thread if its data can.
unsafe impl<T: Send> Send for CeilingMutex<T> {}
// SAFETY: The lock lets one thread at a time at the data.
unsafe impl<T: Send> Sync for CeilingMutex<T> {}

impl<T> CeilingMutex<T> {
    /// Fails with `ERANGE` unless `ceiling` is 1 to 99.
    pub(crate) fn new(
        data: T,
        ceiling: u8,
        name: &'static CStr,
        key: &'static LockClassKey,
    ) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            data: UnsafeCell::new(data),
            // SAFETY: The C function initialises the slot or leaves it alone, and `name` and
            // `key`, a transparent `lock_class_key`, last forever.
            raw <- unsafe {
                kernel::init::pin_init_from_closure(move |slot: *mut Opaque<bindings::ceiling_mutex>| {
                    let key = core::ptr::from_ref(key).cast_mut().cast();
                    to_result(bindings::__ceiling_mutex_init(Opaque::raw_get(slot), ceiling.into(), name.as_char_ptr(), key))
                })
            },
        })
    }

    /// Waits for the lock.
    pub(crate) fn lock(&self) -> Result<Guard<'_, T>> {
        // SAFETY: `new` initialised it.
        self.guard(unsafe { bindings::__ceiling_mutex_lock(self.raw.get()) })
    }

    /// Fails with `EINTR` on a signal.
    pub(crate) fn lock_interruptible(&self) -> Result<Guard<'_, T>> {
        // SAFETY: `new` initialised it.
        self.guard(unsafe { bindings::ceiling_mutex_lock_interruptible(self.raw.get()) })
    }

    /// Fails with `EINTR` on a fatal signal.
    pub(crate) fn lock_killable(&self) -> Result<Guard<'_, T>> {
        // SAFETY: `new` initialised it.
        self.guard(unsafe { bindings::ceiling_mutex_lock_killable(self.raw.get()) })
    }

    /// Fails with `ETIMEDOUT` at `deadline`, and with `EINTR` on a signal.
    pub(crate) fn lock_until(&self, deadline: Ktime) -> Result<Guard<'_, T>> {
        // SAFETY: `new` initialised it.
        self.guard(unsafe { bindings::ceiling_mutex_lock_until(self.raw.get(), deadline.to_ns()) })
    }

    /// Fails with `EBUSY` if it is held.
    pub(crate) fn try_lock(&self) -> Result<Guard<'_, T>> {
        // SAFETY: `new` initialised it.
        self.guard(unsafe { bindings::ceiling_mutex_trylock(self.raw.get()) })
    }

    /// Waits for the lock, changes the ceiling and returns the old one.
    pub(crate) fn set_ceiling(&self, ceiling: u8) -> Result<u8> {
        // SAFETY: `new` initialised it.
        let old = unsafe { bindings::ceiling_mutex_set_ceiling(self.raw.get(), ceiling.into()) };
        to_result(old).map(|()| old as u8)
    }

    fn guard(&self, locked: c_int) -> Result<Guard<'_, T>> {
        // INVARIANT: Each lock function returns zero only with the lock held.
        to_result(locked).map(|()| Guard {
            mutex: self,
            _thread: PhantomData,
        })
    }
}

/// Unlocks when it is dropped.
///
/// # Invariants
///
/// This thread holds the lock.
#[must_use = "the lock is released when the guard is dropped"]
pub(crate) struct Guard<'a, T> {
    mutex: &'a CeilingMutex<T>,
    _thread: PhantomData<*mut ()>,
}

impl<T> Deref for Guard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: We hold the lock, by the invariant.
        unsafe { &*self.mutex.data.get() }
    }
}

impl<T> DerefMut for Guard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: We hold the lock, by the invariant, and there is one guard.
        unsafe { &mut *self.mutex.data.get() }
    }
}

impl<T> Drop for Guard<'_, T> {
    fn drop(&mut self) {
        // SAFETY: We hold the lock, by the invariant, so this cannot fail either.
        unsafe { bindings::__ceiling_mutex_unlock(self.mutex.raw.get()) };
    }
}
