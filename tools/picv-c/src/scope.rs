//! Lending from sleeps that are not futex waits.

use std::ffi::c_int;

use libc::pid_t;
use picv::Scope;

use crate::status::{give_handle, invalid, status};

/// Threads that inherit whenever the thread that made the scope sleeps inside it.
pub struct picv_scope_t(Scope);

/// Makes a scope for the calling thread, with `count` helpers.
#[no_mangle]
pub unsafe extern "C" fn picv_scope_create(
    scope: *mut *mut picv_scope_t,
    helpers: *const pid_t,
    count: usize,
) -> c_int {
    // SAFETY: the crate's contract.
    unsafe { create(scope, helpers, count, Scope::new) }
}

/// As picv_scope_create(), with helpers that migrate: see picv_helpers_add_migratory().
#[no_mangle]
pub unsafe extern "C" fn picv_scope_create_migratory(
    scope: *mut *mut picv_scope_t,
    helpers: *const pid_t,
    count: usize,
) -> c_int {
    // SAFETY: the crate's contract.
    unsafe { create(scope, helpers, count, Scope::migratory) }
}

unsafe fn create(
    scope: *mut *mut picv_scope_t,
    helpers: *const pid_t,
    count: usize,
    make: fn(&[pid_t]) -> picv::Result<Scope>,
) -> c_int {
    let helpers = match count {
        0 => &[],
        _ if helpers.is_null() => return invalid(),
        // SAFETY: the crate's contract.
        _ => unsafe { std::slice::from_raw_parts(helpers, count) },
    };
    give_handle(object!(out scope), make(helpers).map(picv_scope_t))
}

/// Starts lending. ESRCH if a helper has exited, and EALREADY if the scope is entered.
#[no_mangle]
pub unsafe extern "C" fn picv_scope_enter(scope: *mut picv_scope_t) -> c_int {
    status(object!(mut scope).0.enter().map(std::mem::forget))
}

/// Stops lending. EALREADY if the scope is not entered.
#[no_mangle]
pub unsafe extern "C" fn picv_scope_leave(scope: *mut picv_scope_t) -> c_int {
    status(object!(mut scope).0.leave())
}

/// Frees a scope, entered or not.
#[no_mangle]
pub unsafe extern "C" fn picv_scope_destroy(scope: *mut picv_scope_t) {
    free!(scope);
}
