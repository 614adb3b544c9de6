//! Helpers on the futex words of any object, named by address and without guards.
//!
//! A helper covers every word of its object, so nothing here needs to know which of them a
//! `sem_t` or a `pthread_cond_t` sleeps on. Clear an object's helpers before reusing its memory.

use crate::device::{argument, Device};
use crate::error::{Error, Result};
use crate::sys;
use crate::thread::Tid;

/// Makes thread `tid` a helper of `object`. It fails if this process has done so already.
pub fn insert_helper<T>(object: *const T, tid: Tid) -> Result<()> {
    insert_range_helper(object.cast(), size_of::<T>(), tid)
}

/// As [`insert_helper`], for the `len` bytes at `start`.
pub fn insert_range_helper(start: *const u8, len: usize, tid: Tid) -> Result<()> {
    add(start as usize, len, tid, sys::PICV_HELPER_UNIQUE).map(drop)
}

/// As [`insert_range_helper`], for a helper that migrates: see
/// [`Helper::attach_migratory`](crate::Helper::attach_migratory).
pub fn insert_migratory_helper(start: *const u8, len: usize, tid: Tid) -> Result<()> {
    let flags = sys::PICV_HELPER_UNIQUE | sys::PICV_HELPER_MIGRATE;
    add(start as usize, len, tid, flags).map(drop)
}

/// Removes thread `tid` from the helpers that this process added at `object`.
pub fn remove_helper<T>(object: *const T, tid: Tid) -> Result<()> {
    // To the kernel, thread zero means every helper and address zero means the scopes.
    if tid <= 0 {
        return Err(Error::NoSuchThread);
    }
    check_address(object as usize)?;
    remove(Device::get()?, object as usize, 0, tid)
}

/// Removes every helper that this process added at `object`.
pub fn clear_helpers<T>(object: *const T) -> Result<()> {
    check_address(object as usize)?;
    Device::if_open().map_or(Ok(()), |device| remove(device, object as usize, 0, 0))
}

pub(crate) fn insert_migratory<T>(object: *const T, tid: Tid) -> Result<()> {
    insert_migratory_helper(object.cast(), size_of::<T>(), tid)
}

fn check_address(address: usize) -> Result<()> {
    if address == 0 || address % 4 != 0 {
        return Err(Error::BadRange);
    }
    Ok(())
}

/// Returns the new helper's id.
pub(crate) fn add(address: usize, len: usize, tid: Tid, flags: u32) -> Result<u64> {
    if flags & sys::PICV_HELPER_SCOPE == 0 {
        check_address(address)?;
        if len == 0 || len % 4 != 0 {
            return Err(Error::BadRange);
        }
    }
    let len = len.try_into().map_err(|_| Error::RangeTooLong)?;
    let device = Device::get()?;
    if tid <= 0 {
        return Err(Error::NoSuchThread);
    }
    let mut helper = argument!(picv_add_helper {
        flags,
        addr: address as u64,
        len,
        tid
    });
    // SAFETY: the argument matches the request.
    unsafe { device.call(sys::PICV_ADD_HELPER, &mut helper) }?;
    Ok(helper.id)
}

pub(crate) fn remove(device: Device, address: usize, id: u64, tid: Tid) -> Result<()> {
    let mut helpers = argument!(picv_remove_helpers {
        addr: address as u64,
        id,
        tid
    });
    // SAFETY: the argument matches the request.
    unsafe { device.call(sys::PICV_REMOVE_HELPERS, &mut helpers) }
}
