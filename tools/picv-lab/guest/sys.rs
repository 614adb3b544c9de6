//! The few system calls that std lacks. Init is built by a bare `rustc`, without crates.

use std::ffi::{c_char, c_int, c_long, c_ulong, CString};
use std::fs::File;
use std::io;
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

pub const MS_RDONLY: c_ulong = 1;
pub const MS_MOVE: c_ulong = 8192;
pub const O_NONBLOCK: c_int = 0o4000;
pub const SIGKILL: c_int = 9;

const O_CLOEXEC: c_int = 0o2000000;
const F_SETPIPE_SZ: c_int = 1031;
const SCHED_FIFO: c_int = 1;
const SYS_DELETE_MODULE: c_long = 176;
const SYS_FINIT_MODULE: c_long = 313;

mod c {
    use super::{c_char, c_int, c_long, c_ulong};

    unsafe extern "C" {
        pub fn mount(
            source: *const c_char,
            target: *const c_char,
            kind: *const c_char,
            flags: c_ulong,
            options: *const c_char,
        ) -> c_int;
        pub fn pipe2(ends: *mut c_int, flags: c_int) -> c_int;
        pub fn fcntl(fd: c_int, command: c_int, ...) -> c_int;
        pub fn sched_setscheduler(thread: c_int, policy: c_int, priority: *const c_int) -> c_int;
        pub fn syscall(number: c_long, ...) -> c_long;
        pub fn wait(status: *mut c_int) -> c_int;
        pub safe fn kill(pid: c_int, signal: c_int) -> c_int;
        pub safe fn setsid() -> c_int;
        pub safe fn sync();
    }
}

pub use c::{kill, setsid, sync};

fn check(result: impl Into<c_long>) -> io::Result<()> {
    match result.into() {
        -1 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    }
}

pub fn mount(
    source: &str,
    target: &Path,
    kind: &str,
    flags: c_ulong,
    options: &str,
) -> io::Result<()> {
    let target = CString::new(target.as_os_str().as_bytes())?;
    let (source, kind, options) = (
        CString::new(source)?,
        CString::new(kind)?,
        CString::new(options)?,
    );
    // SAFETY: all four strings end in NUL and outlive the call.
    check(unsafe {
        c::mount(
            source.as_ptr(),
            target.as_ptr(),
            kind.as_ptr(),
            flags,
            options.as_ptr(),
        )
    })
}

/// The read and write ends of a pipe so roomy that a real-time writer seldom waits for init.
pub fn pipe() -> io::Result<(File, File)> {
    let mut ends = [0; 2];
    // SAFETY: `ends` has room for two descriptors, and nothing else owns the new ones.
    unsafe {
        check(c::pipe2(ends.as_mut_ptr(), O_CLOEXEC))?;
        c::fcntl(ends[0], F_SETPIPE_SZ, 1 << 20);
        Ok((File::from_raw_fd(ends[0]), File::from_raw_fd(ends[1])))
    }
}

/// Gives a thread (0 for the caller) the highest real-time priority.
pub fn make_most_urgent(thread: c_int) -> io::Result<()> {
    // SAFETY: `struct sched_param` is one int.
    check(unsafe { c::sched_setscheduler(thread, SCHED_FIFO, &99) })
}

pub fn load_module(module: &File) -> io::Result<()> {
    // SAFETY: the descriptor is open and the parameter string ends in NUL.
    check(unsafe { c::syscall(SYS_FINIT_MODULE, module.as_raw_fd(), c"".as_ptr(), 0) })
}

pub fn unload_module(name: &str) -> io::Result<()> {
    let name = CString::new(name)?;
    // SAFETY: the name ends in NUL.
    check(unsafe { c::syscall(SYS_DELETE_MODULE, name.as_ptr(), O_NONBLOCK) })
}

/// Reaps any child, giving its id and raw status; `None` when there are none left.
pub fn reap() -> Option<(c_int, c_int)> {
    let mut status = 0;
    // SAFETY: `status` is writable.
    let child = unsafe { c::wait(&mut status) };
    (child > 0).then_some((child, status))
}
