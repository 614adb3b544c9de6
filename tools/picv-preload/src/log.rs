//! Lines on standard error, each in one write and without allocating.

use std::fmt::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::kernel::{self, KeepErrno};
use crate::settings::Feature;

struct Line {
    bytes: [u8; 256],
    length: usize,
}

impl Write for Line {
    /// Drops what does not fit before the newline.
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let taken = text.len().min(self.bytes.len() - 1 - self.length);
        self.bytes[self.length..][..taken].copy_from_slice(&text.as_bytes()[..taken]);
        self.length += taken;
        Ok(())
    }
}

#[cold]
pub fn warn(message: fmt::Arguments) {
    let _errno = KeepErrno::new();
    let mut line = Line {
        bytes: [b'\n'; 256],
        length: 0,
    };
    let _ = write!(line, "picv[{}]: {message}", kernel::pid());
    let (start, length) = (line.bytes.as_ptr(), line.length + 1);
    // SAFETY: the bytes are readable. Unlike `write`, this is no cancellation point.
    unsafe { libc::syscall(libc::SYS_write, libc::STDERR_FILENO, start, length) };
}

/// As [`warn`], unless `said`.
pub fn warn_once(said: &AtomicBool, message: fmt::Arguments) {
    if !said.swap(true, Relaxed) {
        warn(message);
    }
}

/// As [`warn`], under `--print-learnt`.
pub fn learnt(message: fmt::Arguments) {
    if !Feature::Quiet.is_on() {
        warn(message);
    }
}

/// Shows the calling thread's id and name.
pub struct Caller;

impl fmt::Display for Caller {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut name = [0u8; 16];
        // SAFETY: a name has at most 16 bytes.
        unsafe { libc::prctl(libc::PR_GET_NAME, name.as_mut_ptr()) };
        let name = name.split(|&byte| byte == 0).next().unwrap_or_default();
        write!(f, "thread {} (", kernel::tid())?;
        for chunk in name.utf8_chunks() {
            let (text, rest) = (chunk.valid().escape_debug(), chunk.invalid().escape_ascii());
            write!(f, "{text}{rest}")?;
        }
        f.write_str(")")
    }
}

/// Shows an error. The text of a bare errno value would be allocated.
pub struct Cause(pub picv::Error);

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.0 {
            picv::Error::Os(libc::ENODEV) => f.write_str("/dev/picv cannot be opened"),
            picv::Error::Os(errno) => write!(f, "errno {errno}"),
            error => error.fmt(f),
        }
    }
}
