//! System calls. None is a cancellation point, and all futex words are private.

use std::ffi::c_int;
use std::ptr;
use std::sync::atomic::AtomicU32;

use libc::{clockid_t, timespec};

const FUTEX_LOCK_PI2: c_int = 13;
pub const NANOS: i64 = 1_000_000_000;

/// Restores `errno` when dropped: programs take locks between a failed call and its report.
pub struct KeepErrno(*mut c_int, c_int);

impl KeepErrno {
    #[inline]
    pub fn new() -> Self {
        // SAFETY: the place is this thread's.
        unsafe {
            let place = libc::__errno_location();
            Self(place, *place)
        }
    }
}

impl Drop for KeepErrno {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the pointer keeps `self` on the thread that the place belongs to.
        unsafe { *self.0 = self.1 };
    }
}

#[inline]
fn futex(word: usize, operation: c_int, value: u32, time: *const timespec) -> Result<(), c_int> {
    let result: isize;
    // SAFETY: the kernel checks the addresses. It writes only for the PI operations, whose callers
    // hold a reference to the word. Unlike libc's wrapper, this leaves errno alone.
    unsafe {
        std::arch::asm!(
            "syscall",
            inlateout("rax") libc::SYS_futex as isize => result,
            in("rdi") word,
            in("rsi") operation | libc::FUTEX_PRIVATE_FLAG,
            in("rdx") value,
            in("r10") time,
            lateout("rcx") _,
            lateout("r11") _,
            options(nostack),
        );
    }
    match result {
        0.. => Ok(()),
        _ => Err(-result as c_int),
    }
}

#[inline(always)]
pub fn address<T>(of: &T) -> usize {
    ptr::from_ref(of) as usize
}

/// Sleeps if `word` holds `expected`. It may return early.
pub fn wait(word: &AtomicU32, expected: u32) {
    let _ = futex(address(word), libc::FUTEX_WAIT, expected, ptr::null());
}

/// Sleeps for under a second. It may return early.
pub fn nap(nanos: i64) {
    let time = timespec {
        tv_sec: 0,
        tv_nsec: nanos,
    };
    let _ = futex(address(&AtomicU32::new(0)), libc::FUTEX_WAIT, 0, &time);
}

/// The word is only named to the kernel, so its owner may be gone.
#[inline]
pub fn wake_one(word: usize) {
    let _ = futex(word, libc::FUTEX_WAKE, 1, ptr::null());
}

/// As [`wake_one`], for every sleeper.
#[inline]
pub fn wake_all(word: usize) {
    let _ = futex(word, libc::FUTEX_WAKE, i32::MAX as u32, ptr::null());
}

pub fn lock_pi(word: &AtomicU32, clock: clockid_t, until: Option<&timespec>) -> Result<(), c_int> {
    let operation = match clock {
        libc::CLOCK_MONOTONIC => FUTEX_LOCK_PI2,
        _ => libc::FUTEX_LOCK_PI,
    };
    let until = until.map_or(ptr::null(), ptr::from_ref);
    futex(address(word), operation, 0, until)
}

/// Returns false if the kernel does not take the caller for the owner.
pub fn unlock_pi(word: &AtomicU32) -> bool {
    loop {
        match futex(address(word), libc::FUTEX_UNLOCK_PI, 0, ptr::null()) {
            Err(libc::EAGAIN | libc::EINTR) => {}
            outcome => return outcome.is_ok(),
        }
    }
}

/// Nanoseconds on CLOCK_REALTIME or CLOCK_MONOTONIC.
pub fn now(clock: clockid_t) -> i64 {
    let mut now = timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: `now` is writable.
    unsafe { libc::clock_gettime(clock, &mut now) };
    nanos(&now)
}

pub fn nanos(time: &timespec) -> i64 {
    (time.tv_sec.saturating_mul(NANOS)).saturating_add(time.tv_nsec)
}

pub fn is_valid(time: &timespec) -> bool {
    (0..NANOS).contains(&time.tv_nsec)
}

pub fn is_usable(clock: clockid_t) -> bool {
    matches!(clock, libc::CLOCK_REALTIME | libc::CLOCK_MONOTONIC)
}

pub fn pid() -> u32 {
    // SAFETY: it has no arguments.
    unsafe { libc::getpid() as u32 }
}

pub fn tid() -> u32 {
    // SAFETY: it has no arguments.
    unsafe { libc::gettid() as u32 }
}

/// Whether `tid` is a thread of this process.
pub fn is_sibling(tid: u32) -> bool {
    // SAFETY: signal zero is never delivered.
    unsafe { libc::syscall(libc::SYS_tgkill, pid(), tid, 0) == 0 }
}

pub fn close(descriptor: c_int) {
    // SAFETY: the callers own the descriptor.
    unsafe { libc::syscall(libc::SYS_close, descriptor) };
}
