//! libpicv, the C interface of the `picv` crate. The comments on public items become picv.h.
//!
//! # Safety
//!
//! Every function has the same contract: each pointer is null, or points to an object of its type
//! that is initialised (unless the function initialises it) and not yet destroyed.

#![allow(non_camel_case_types, clippy::missing_safety_doc)]

/// The object behind a pointer from C. A null one returns EINVAL from the calling function.
macro_rules! object {
    ($pointer:ident) => {
        // SAFETY: the crate's contract.
        match unsafe { $pointer.as_ref() } {
            Some(object) => object,
            None => return $crate::status::invalid(),
        }
    };
    (mut $pointer:ident) => {
        // SAFETY: the crate's contract, for a handle that one thread uses at a time.
        match unsafe { $pointer.as_mut() } {
            Some(object) => object,
            None => return $crate::status::invalid(),
        }
    };
    (out $pointer:ident) => {
        // SAFETY: the crate's contract, for a place that is only written.
        match unsafe { $pointer.cast::<std::mem::MaybeUninit<_>>().as_mut() } {
            Some(place) => $crate::status::same_type($pointer, place),
            None => return $crate::status::invalid(),
        }
    };
}

/// Frees a handle that came from `Box::into_raw`, unless it is null.
macro_rules! free {
    ($pointer:ident) => {
        if !$pointer.is_null() {
            // SAFETY: the crate's contract; handles are only made by `Box::into_raw`.
            drop(unsafe { Box::from_raw($pointer) });
        }
    };
}

mod caller;
pub mod channel;
pub mod cond;
pub mod deadline;
mod fast_path;
pub mod helpers;
pub mod multiprocessor;
pub mod mutex;
pub mod query;
pub mod queue;
pub mod scope;
pub mod status;
mod time;

/// For the `flags` of a mutex or condition variable: it lies in memory that processes share.
pub const PICV_SHARED: u32 = 1;
/// For the `flags` of a queue or channel: add no helpers, and so need no /dev/picv.
pub const PICV_NO_HELPERS: u32 = 2;
/// For the `flags` of a queue or channel: a preempted helper moves to the CPU of its waiter.
pub const PICV_MIGRATORY: u32 = 4;

fn is_shared(flags: u32) -> picv::Result<bool> {
    match flags {
        0 | PICV_SHARED => Ok(flags == PICV_SHARED),
        _ => Err(status::INVALID),
    }
}

fn lending(flags: u32) -> picv::Result<picv::Lending> {
    match flags {
        0 => Ok(picv::Lending::On),
        PICV_MIGRATORY => Ok(picv::Lending::Migratory),
        PICV_NO_HELPERS => Ok(picv::Lending::Off),
        _ => Err(status::INVALID),
    }
}
