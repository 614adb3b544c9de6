//! Results as C sees them.

use std::cell::{Cell, UnsafeCell};
use std::ffi::{c_char, c_int};
use std::io::Write;
use std::mem::MaybeUninit;

use picv::raw::Acquired;
use picv::{Error, Result};

pub(crate) const INVALID: Error = Error::Os(libc::EINVAL);

thread_local! {
    static LAST_ERROR: Cell<Option<Error>> = const { Cell::new(None) };
    static MESSAGE: UnsafeCell<[u8; 256]> = const { UnsafeCell::new([0; 256]) };
}

#[cold]
#[inline(never)]
pub(crate) fn fail(error: Error) -> c_int {
    LAST_ERROR.set(Some(error));
    error.errno()
}

// It cannot unwind, so callers jump to it and need no frame.
#[cold]
#[inline(never)]
pub(crate) extern "C" fn invalid() -> c_int {
    fail(INVALID)
}

#[inline(always)]
pub(crate) fn status(result: Result<()>) -> c_int {
    result.map_or_else(fail, |()| 0)
}

#[inline(always)]
pub(crate) fn lock_status(result: Result<Acquired>) -> c_int {
    match result {
        Ok(Acquired::Clean) => 0,
        Ok(Acquired::OwnerDied) => fail(Error::OwnerDied),
        Err(error) => fail(error),
    }
}

/// Stores a success in `place`.
pub(crate) fn give<T>(place: &mut MaybeUninit<T>, result: Result<T>) -> c_int {
    status(result.map(|value| {
        place.write(value);
    }))
}

/// Stores a success in `place`, as a handle that C must free.
pub(crate) fn give_handle<T>(place: &mut MaybeUninit<*mut T>, result: Result<T>) -> c_int {
    give(place, result.map(|value| Box::into_raw(Box::new(value))))
}

/// Ties the type of an output place to that of its pointer.
pub(crate) fn same_type<T>(_: *mut T, place: &mut MaybeUninit<T>) -> &mut MaybeUninit<T> {
    place
}

/// Says why the calling thread's last failed call failed, and how to mend it where that is known.
/// The text lasts until that thread next calls this function.
#[no_mangle]
pub extern "C" fn picv_last_error() -> *const c_char {
    let Some(error) = LAST_ERROR.get() else {
        return c"no error".as_ptr();
    };
    MESSAGE.with(|message| {
        // SAFETY: the buffer is this thread's, and nothing else borrows it.
        let message = unsafe { &mut *message.get() };
        message.fill(0);
        // A message that is too long is cut, and keeps its terminator.
        let _ = write!(&mut message[..255], "{error}");
        message.as_ptr().cast()
    })
}
