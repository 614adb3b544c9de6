//! The descriptor of `/dev/picv`, in a program that does not know of it.
//!
//! It is kept at a high number, and `c/close.c` keeps the program from closing it. If it is lost
//! anyway, the next request that fails opens another.

use std::ffi::c_int;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

use picv::{sys, Error, Result};

use crate::kernel::{self, KeepErrno};
use crate::process::PROCESS;

/// Values of `Process::descriptor`, beside a real one. That is never standard input.
const UNOPENED: c_int = 0;
const FAILED: c_int = -1;

/// Far from the numbers that programs expect, yet within a small table of descriptors.
const PREFERRED: u64 = 1000;

/// Unlike `Process::descriptor`, a child still has this.
static LAST_OPENED: AtomicI32 = AtomicI32::new(UNOPENED);

/// Makes a request of the `picv` crate. It may change `errno`.
#[inline]
pub fn with(request: impl Fn() -> Result<()>) -> Result<()> {
    let attempt = || {
        picv::preload::use_descriptor(get()?);
        request()
    };
    match attempt() {
        Err(_) if forget_if_lost() => attempt(),
        outcome => outcome,
    }
}

pub fn is_available() -> bool {
    get().is_ok()
}

#[inline]
fn get() -> Result<c_int> {
    if PROCESS.descriptor.load(Relaxed) == UNOPENED {
        open();
    }
    match PROCESS.descriptor.load(Relaxed) {
        descriptor @ 1.. => Ok(descriptor),
        _ => Err(Error::Os(libc::ENODEV)),
    }
}

/// Threads race and the losers close their copy, so none waits for a less urgent one.
#[cold]
fn open() {
    let _errno = KeepErrno::new();
    PROCESS.ensure_started();
    let (path, flags) = (c"/dev/picv".as_ptr(), libc::O_RDWR | libc::O_CLOEXEC);
    // SAFETY: the path is a C string.
    let low = unsafe { libc::syscall(libc::SYS_openat, libc::AT_FDCWD, path, flags) } as c_int;
    let opened = if low < 0 { FAILED } else { move_up(low) };
    match (PROCESS.descriptor).compare_exchange(UNOPENED, opened, Relaxed, Relaxed) {
        Ok(_) => LAST_OPENED.store(opened, Relaxed),
        Err(_) if opened != FAILED => kernel::close(opened),
        Err(_) => {}
    }
}

fn move_up(low: c_int) -> c_int {
    let mut limit = libc::rlimit {
        rlim_cur: 0,
        rlim_max: 0,
    };
    // SAFETY: `limit` is writable.
    unsafe { libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) };
    let copy_from = |least: u64| {
        // SAFETY: the request takes a number.
        let copy = unsafe { libc::syscall(libc::SYS_fcntl, low, libc::F_DUPFD_CLOEXEC, least) };
        (copy > 0).then_some(copy as c_int)
    };
    let high = copy_from(limit.rlim_cur.saturating_sub(8).clamp(3, PREFERRED));
    let copy = high.or_else(|| copy_from(3));
    kernel::close(low);
    copy.unwrap_or(FAILED)
}

/// No other driver knows the request, which changes nothing.
fn is_the_device(descriptor: c_int) -> bool {
    let _errno = KeepErrno::new();
    let mut query = sys::picv_priority {
        size: size_of::<sys::picv_priority>() as u32,
        ..Default::default()
    };
    // SAFETY: the argument matches the request.
    descriptor > 0
        && unsafe { libc::ioctl(descriptor, sys::PICV_GET_PRIORITY as _, &mut query) } == 0
}

/// Returns true if the program has closed or replaced the descriptor, and with it every helper.
#[cold]
pub fn forget_if_lost() -> bool {
    let descriptor = PROCESS.descriptor.load(Relaxed);
    let lost = descriptor > 0 && !is_the_device(descriptor);
    if lost {
        PROCESS.begin_epoch();
        let _ = (PROCESS.descriptor).compare_exchange(descriptor, UNOPENED, Relaxed, Relaxed);
    }
    lost
}

pub fn last_opened() -> c_int {
    LAST_OPENED.load(Relaxed)
}

/// The inherited descriptor holds the parent's objects.
pub fn close_inherited(descriptor: c_int) {
    if is_the_device(descriptor) {
        kernel::close(descriptor);
    }
    let _ = LAST_OPENED.compare_exchange(descriptor, UNOPENED, Relaxed, Relaxed);
}

/// Our descriptor, if it is from `first` to `last`; else -1. A child of `vfork` may ask.
#[no_mangle]
pub extern "C" fn picv_descriptor_within(first: u32, last: u32) -> c_int {
    let descriptor = PROCESS.descriptor.load(Relaxed);
    if (first..=last).contains(&(descriptor as u32)) && is_the_device(descriptor) {
        descriptor
    } else {
        -1
    }
}
