// SPDX-License-Identifier: GPL-2.0

//! Safe wrappers for all that picv.ko needs of the kernel's C.

mod bindings;

pub(crate) mod abi;
pub(crate) mod boost;
pub(crate) mod errno;
pub(crate) mod gate;
pub(crate) mod lend;
pub(crate) mod misc;
pub(crate) mod page;
pub(crate) mod raw_spinlock;
pub(crate) mod thread;
pub(crate) mod word;

/// The `max_objects` module parameter.
pub(crate) fn max_objects() -> u32 {
    // SAFETY: It has no preconditions.
    unsafe { bindings::picv_max_objects() }
}
