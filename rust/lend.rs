// SPDX-License-Identifier: GPL-2.0

//! Priority lending: `include/linux/sched/lend.h`.

use super::{bindings, thread::Thread};
use core::ptr;
use kernel::{
    error::{from_err_ptr, to_result},
    prelude::*,
    uaccess::UserPtr,
};

pub(crate) use bindings::{FUTEX_HELPER_MAX_BYTES, LEND_MAX_HELPERS, LEND_MAX_HOPS};

/// Keeps the scheduler's hooks on. Without one, grants have no effect.
pub(crate) struct Hooks(());

impl Hooks {
    /// Turns them on.
    pub(crate) fn enable() -> Self {
        // SAFETY: It has no preconditions.
        unsafe { bindings::sched_lend_get() };
        Self(())
    }
}

impl Drop for Hooks {
    fn drop(&mut self) {
        // SAFETY: This undoes the call in `enable`.
        unsafe { bindings::sched_lend_put() };
    }
}

/// The standing offer of some waiters to one helper. Dropping it may sleep.
///
/// # Invariants
///
/// It owns a grant that has not been destroyed.
pub(crate) struct Grant(*mut bindings::lend_grant);

// SAFETY: Any thread may destroy a grant.
unsafe impl Send for Grant {}
// SAFETY: The C side locks for itself.
unsafe impl Sync for Grant {}

impl Grant {
    /// From the waiters on the futex words in `bytes` bytes at `address`.
    pub(crate) fn for_words(
        address: UserPtr,
        bytes: u32,
        helper: &Thread,
        migrate: bool,
    ) -> Result<Self> {
        // SAFETY: `helper` holds a reference, and the range is checked there.
        let grant =
            unsafe { bindings::futex_add_helper(address as _, bytes, helper.as_ptr(), migrate) };
        // INVARIANT: What is not an error is a new grant.
        from_err_ptr(grant).map(Self)
    }

    /// From the calling thread, while it is in the scope.
    pub(crate) fn for_scope(helper: &Thread, migrate: bool) -> Result<Self> {
        // SAFETY: `helper` holds a reference.
        let grant = unsafe { bindings::lend_scope_add_helper(helper.as_ptr(), migrate) };
        // INVARIANT: What is not an error is a new grant.
        from_err_ptr(grant).map(Self)
    }

    /// Enters or leaves the scope, if this is one.
    pub(crate) fn set_entered(&self, entered: bool) -> Result {
        // SAFETY: The grant is alive, by the invariant.
        to_result(unsafe { bindings::lend_scope_set_entered(self.0, entered) })
    }

    /// Whether it is in force, with `thread` as its helper.
    pub(crate) fn helper_is(&self, thread: &Thread) -> bool {
        // SAFETY: The grant is alive, by the invariant.
        unsafe { bindings::lend_grant_helper_is(self.0, thread.as_ptr()) }
    }

    /// Whether its helper or its memory has gone.
    pub(crate) fn has_ended(&self) -> bool {
        // SAFETY: The grant is alive, by the invariant.
        unsafe { bindings::lend_grant_helper_is(self.0, ptr::null()) }
    }
}

impl Drop for Grant {
    fn drop(&mut self) {
        // SAFETY: We own the grant, by the invariant.
        unsafe { bindings::lend_grant_destroy(self.0) };
    }
}

/// Wakes the most urgent waiter on a futex word. Returns the number woken.
pub(crate) fn wake_most_urgent(
    address: UserPtr,
    shared: bool,
    sequence: Option<&u32>,
) -> Result<u32> {
    let sequence = sequence.map_or(ptr::null(), ptr::from_ref);
    // SAFETY: The address is checked there, and `sequence` is null or readable.
    let woken = unsafe { bindings::futex_wake_most_urgent(address as _, shared, sequence) };
    to_result(woken).map(|()| woken as u32)
}

/// Where a thread's priority comes from.
pub(crate) enum Cause {
    Own,
    Loan,
    Mutex,
    Ceiling,
}

/// A priority, by scheduling class.
pub(crate) enum Priority {
    Normal,
    /// As in `sched_setparam`.
    RealTime(u32),
    Deadline,
}

impl Priority {
    fn from_kernel(prio: i32) -> Self {
        match u32::try_from(prio) {
            Err(_) => Self::Deadline,
            Ok(prio) if prio < bindings::MAX_RT_PRIO => {
                Self::RealTime(bindings::MAX_RT_PRIO - 1 - prio)
            }
            Ok(_) => Self::Normal,
        }
    }
}

/// A thread's priority, and why.
pub(crate) struct Status {
    pub(crate) effective: Priority,
    pub(crate) base: Priority,
    pub(crate) cause: Cause,
    /// The waiter next to it, or zero.
    pub(crate) from_tid: i32,
    /// Zero outside the deadline class.
    pub(crate) deadline_ns: u64,
}

impl Status {
    /// Asks the scheduler.
    pub(crate) fn of(thread: &Thread) -> Self {
        let mut status = bindings::lend_status::default();
        // SAFETY: `thread` holds a reference, and `status` is writable.
        unsafe { bindings::sched_lend_status(thread.as_ptr(), &mut status) };
        Self {
            effective: Priority::from_kernel(status.prio),
            base: Priority::from_kernel(status.normal_prio),
            cause: match status.cause {
                bindings::LEND_CAUSE_LOAN => Cause::Loan,
                bindings::LEND_CAUSE_MUTEX => Cause::Mutex,
                bindings::LEND_CAUSE_CEILING => Cause::Ceiling,
                _ => Cause::Own,
            },
            from_tid: status.from,
            deadline_ns: status.deadline,
        }
    }
}

/// The highest ceiling that `thread` holds, whether or not it is in force.
pub(crate) fn ceiling_held(thread: &Thread) -> Priority {
    // SAFETY: `thread` holds a reference.
    Priority::from_kernel(unsafe { bindings::sched_ceiling_held(thread.as_ptr()) })
}

/// What one thread is to another that waits for it.
pub(crate) enum Role {
    Helper,
    ScopeHelper,
    MutexOwner,
    LockHolder,
}

/// Up to `N` threads that `thread` is waiting for. An id is zero outside the caller's namespace.
pub(crate) fn awaited_by<const N: usize>(thread: &Thread) -> impl Iterator<Item = (i32, Role)> {
    let mut targets = [bindings::lend_target::default(); N];
    // SAFETY: `thread` holds a reference, and `targets` has room for `N`.
    let count =
        unsafe { bindings::sched_lend_targets(thread.as_ptr(), targets.as_mut_ptr(), N as u32) };
    targets.into_iter().take(count as usize).map(|target| {
        let role = match target.role {
            bindings::LEND_ROLE_SCOPE_HELPER => Role::ScopeHelper,
            bindings::LEND_ROLE_OWNER => Role::MutexOwner,
            bindings::LEND_ROLE_HOLDER => Role::LockHolder,
            _ => Role::Helper,
        };
        (target.pid, role)
    })
}
