//! The process's one descriptor of `/dev/picv`.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering};

use crate::error::{Error, Result, Unavailable};
use crate::{fork, sys};

const UNOPENED: i32 = -1;
const FAILED: i32 = -2;

static DESCRIPTOR: AtomicI32 = AtomicI32::new(UNOPENED);
/// Whether someone else opens and closes the descriptor.
static BORROWED: AtomicBool = AtomicBool::new(false);

/// The open device.
#[derive(Clone, Copy)]
pub(crate) struct Device(i32);

impl Device {
    /// Opens the device if need be, or says why that failed.
    pub(crate) fn get() -> Result<Self> {
        match Self::if_open() {
            Some(device) => Ok(device),
            None => open().map_err(diagnose),
        }
    }

    /// For paths that can do without: tries to open it only once.
    #[inline]
    pub(crate) fn if_available() -> Option<Self> {
        match DESCRIPTOR.load(Ordering::Relaxed) {
            UNOPENED => open().ok(),
            FAILED => None,
            descriptor => Some(Self(descriptor)),
        }
    }

    pub(crate) fn if_open() -> Option<Self> {
        let descriptor = DESCRIPTOR.load(Ordering::Relaxed);
        (descriptor >= 0).then_some(Self(descriptor))
    }

    /// # Safety
    ///
    /// `argument` must be the struct that `request` takes, with a true `size`.
    #[inline]
    pub(crate) unsafe fn call<T>(self, request: sys::picv_request, argument: *mut T) -> Result<()> {
        // SAFETY: the kernel touches no more than `size` bytes of `argument`.
        if unsafe { libc::ioctl(self.0, request as _, argument) } >= 0 {
            Ok(())
        } else {
            Err(request_error(errno()))
        }
    }

    /// As [`Self::call`], for requests with a result or with their own meanings of errno.
    pub(crate) unsafe fn request<T>(
        self,
        request: sys::picv_request,
        argument: *mut T,
    ) -> std::result::Result<u32, i32> {
        // SAFETY: the kernel touches no more than `size` bytes of `argument`.
        u32::try_from(unsafe { libc::ioctl(self.0, request as _, argument) }).map_err(|_| errno())
    }
}

/// Builds an ioctl argument with its size set and the fields not named zero.
macro_rules! argument {
    ($name:ident { $($field:ident $(: $value:expr)?),* $(,)? }) => {{
        // Any of these structs may grow.
        #[allow(clippy::needless_update)]
        let argument = $crate::sys::$name {
            size: size_of::<$crate::sys::$name>() as u32,
            $($field $(: $value)?,)*
            ..Default::default()
        };
        argument
    }};
}
pub(crate) use argument;

pub(crate) fn errno() -> i32 {
    io::Error::last_os_error().raw_os_error().unwrap_or(0)
}

/// Threads race and the losers close their copy, so none waits for a less urgent one.
#[cold]
fn open() -> std::result::Result<Device, i32> {
    fork::watch();
    let flags = libc::O_RDWR | libc::O_CLOEXEC;
    let path = c"/dev/picv".as_ptr();
    // SAFETY: the path is a C string. Unlike `open`, this is no cancellation point.
    let opened = unsafe { libc::syscall(libc::SYS_openat, libc::AT_FDCWD, path, flags) } as i32;
    let failure = errno();
    let outcome = if opened < 0 { FAILED } else { opened };
    let unset = |old| (old < 0).then_some(outcome);
    match DESCRIPTOR.fetch_update(Ordering::Relaxed, Ordering::Relaxed, unset) {
        Ok(_) if opened < 0 => Err(failure),
        Ok(_) => Ok(Device(opened)),
        Err(winner) => {
            close(opened);
            Ok(Device(winner))
        }
    }
}

fn close(descriptor: i32) {
    if descriptor >= 0 {
        // SAFETY: this module opened it, and nothing else refers to it.
        unsafe { libc::syscall(libc::SYS_close, descriptor) };
    }
}

/// The inherited descriptor holds the parent's objects.
pub(crate) fn forget_inherited() {
    if !BORROWED.load(Ordering::Relaxed) {
        close(DESCRIPTOR.swap(UNOPENED, Ordering::Relaxed));
    }
}

/// Uses the caller's `descriptor` from now on, and never closes it.
#[inline]
pub(crate) fn borrow(descriptor: i32) {
    if DESCRIPTOR.load(Ordering::Acquire) != descriptor {
        BORROWED.store(true, Ordering::Relaxed);
        DESCRIPTOR.store(descriptor, Ordering::Release);
    }
}

fn diagnose(errno: i32) -> Error {
    Error::Unavailable(match errno {
        libc::EACCES | libc::EPERM => Unavailable::NoPermission,
        libc::ENOENT | libc::ENODEV | libc::ENXIO => {
            if Path::new("/sys/module/picv").exists() {
                Unavailable::NoDeviceNode
            } else if kernel_is_unpatched() {
                Unavailable::UnpatchedKernel
            } else {
                Unavailable::ModuleNotLoaded
            }
        }
        _ => return Error::Os(errno),
    })
}

/// Symbol names are readable by all, even where their addresses are hidden. A container may mask
/// them, which says nothing about the kernel.
fn kernel_is_unpatched() -> bool {
    File::open("/proc/kallsyms").is_ok_and(|symbols| {
        let mut lines = BufReader::new(symbols).lines().map_while(io::Result::ok);
        lines.next().is_some() && !lines.any(|line| line.contains(" sched_lend"))
    })
}

#[cold]
pub(crate) fn request_error(errno: i32) -> Error {
    match errno {
        libc::ESRCH => Error::NoSuchThread,
        libc::EACCES => Error::KernelThread,
        libc::EPERM => Error::NotPermitted,
        libc::EEXIST => Error::AlreadyHelper,
        libc::ENOENT => Error::NotHelper,
        libc::EFAULT => Error::NotMapped,
        libc::ERANGE => Error::RangeTooLong,
        libc::ENOSPC | libc::EMLINK => Error::TooManyHelpers,
        libc::EDQUOT => Error::TooManyObjects,
        libc::ELOOP => Error::ChainTooLong,
        libc::EBUSY => Error::PageTaken,
        libc::ENOTTY | libc::E2BIG => Error::Unavailable(Unavailable::OldModule),
        _ => Error::Os(errno),
    }
}
