// SPDX-License-Identifier: GPL-2.0

//! The page in which a thread publishes its ceilings: `include/linux/sched/ceiling.h`.

use super::bindings;
use kernel::{
    error::{from_err_ptr, to_result},
    prelude::*,
    uaccess::UserPtr,
};

/// Ties a page to a thread. Dropping it may sleep.
///
/// # Invariants
///
/// It owns a binding that has not been freed.
pub(crate) struct Binding(*mut bindings::ceiling_binding);

// SAFETY: Any thread may end a binding.
unsafe impl Send for Binding {}
// SAFETY: The only shared use is a single read.
unsafe impl Sync for Binding {}

impl Binding {
    /// Binds the structure at `address` to the calling thread.
    pub(crate) fn new(address: UserPtr) -> Result<Self> {
        // SAFETY: The address is checked there.
        // INVARIANT: What is not an error is a new binding.
        from_err_ptr(unsafe { bindings::sched_page_bind(address as _) }).map(Self)
    }

    /// Whether its thread has exited or called exec.
    pub(crate) fn has_ended(&self) -> bool {
        // SAFETY: The binding is alive, by the invariant.
        !unsafe { bindings::sched_page_is_bound(self.0) }
    }
}

impl Drop for Binding {
    fn drop(&mut self) {
        // SAFETY: We own the binding, by the invariant.
        unsafe { bindings::sched_page_unbind(self.0) };
    }
}

/// Has the scheduler read the calling thread's page now.
pub(crate) fn sync() -> Result {
    // SAFETY: It has no preconditions.
    to_result(unsafe { bindings::sched_page_sync() })
}
