// SPDX-License-Identifier: GPL-2.0 OR MIT OR Apache-2.0

//! The rules of the multiprocessor protocols, free of any kernel or clock.
//!
//! picv.ko compiles these same files, so they must not allocate, panic or use
//! anything but `core`.

#![no_std]

pub mod clusters;
pub mod queue;
pub mod segments;
