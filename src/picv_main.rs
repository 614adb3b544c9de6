// SPDX-License-Identifier: GPL-2.0

//! `/dev/picv`: user space's way to priority lending and the locking protocols.
//!
//! The scheduler has the mechanisms. This module has the objects, who may make
//! them and how many, and the rules of the protocols that need a queue.

#![deny(unsafe_code)]

#[allow(unsafe_code)]
#[path = "../rust/mod.rs"]
mod sys;

// The simulator compiles these too, and needs more of them to be public.
#[allow(unreachable_pub)]
#[path = "../tools/picv-core/src"]
mod protocol {
    pub mod clusters;
    pub mod queue;
    pub mod segments;
}

mod account;
mod clusters;
mod device;
mod domain;
mod file;
mod helpers;
mod lock;
mod lock_table;
mod objects;
mod registry;
mod status;
mod turnstile;

// The macro's own `unsafe` is the module's entry points.
#[allow(unsafe_code)]
mod entry {
    use crate::device::Module;

    kernel::macros::module! {
        type: Module,
        name: "picv",
        author: "The picv developers",
        description: "Priority lending and real-time locking protocols",
        license: "GPL",
    }
}
