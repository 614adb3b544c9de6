//! What `picv exec` puts under a program's pthread calls, for glibc on x86-64.
//!
//! The functions that stand in for glibc's are in `c/`, and call this crate through `c/core.h`. C
//! has what Rust lacks: symbol versions, thread-local storage that is reached without a call, and
//! frames that cancellation may unwind. No Rust frame is on the stack at a cancellation point.
//!
//! The program's allocator may itself use these calls, so nothing here allocates. Nothing changes
//! `errno`, and everything works before the library's constructor has run.
//!
//! # Safety
//!
//! Each exported function trusts its pointers as the pthread call behind it does.

#![allow(clippy::missing_safety_doc, reason = "stated once, above")]

mod cond;
mod device;
mod glibc;
mod kernel;
mod learn;
mod log;
mod mutex;
mod process;
mod settings;
mod thread;
mod wait;

use settings::Feature;

/// The library's constructor.
#[no_mangle]
pub extern "C" fn picv_start() {
    let _errno = kernel::KeepErrno::new();
    settings::settle();
    glibc::find_all();
    if !cond::can_tell_shared_ones() {
        settings::switch_off(Feature::Order);
        log::warn(format_args!(
            "this C library's condition variables are unknown to picv, and keep their own order"
        ));
    }
    process::watch_forks();
    // Now, because the program may give up the right to.
    device::with(|| Ok(())).ok();
}
