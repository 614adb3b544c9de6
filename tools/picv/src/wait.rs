//! How long a call may wait.

use std::time::{Duration, Instant};

use crate::error::Error;

/// How long a call may wait. A `Duration` or an `Instant` converts into one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wait {
    /// For as long as it takes.
    Forever,
    /// Not at all: fail with [`Error::WouldBlock`].
    Never,
    /// Until CLOCK_MONOTONIC reads this, then fail with [`Error::TimedOut`].
    Until(Duration),
}

impl Wait {
    /// The absolute time at which to give up, if there is one.
    pub(crate) fn deadline(&self) -> Option<libc::timespec> {
        let time = match self {
            Self::Forever => return None,
            Self::Never => Duration::ZERO,
            Self::Until(time) => *time,
        };
        Some(libc::timespec {
            tv_sec: time.as_secs().try_into().ok()?,
            tv_nsec: time.subsec_nanos() as _,
        })
    }

    /// The error of a call that gave up.
    pub(crate) fn expired(&self) -> Error {
        match self {
            Self::Never => Error::WouldBlock,
            _ => Error::TimedOut,
        }
    }
}

impl From<Duration> for Wait {
    fn from(timeout: Duration) -> Self {
        let mut now = libc::timespec {
            tv_sec: 0,
            tv_nsec: 0,
        };
        // SAFETY: `now` is writable, and this clock always exists.
        unsafe { libc::clock_gettime(libc::CLOCK_MONOTONIC, &mut now) };
        Duration::new(now.tv_sec as u64, now.tv_nsec as u32)
            .checked_add(timeout)
            .map_or(Self::Forever, Self::Until)
    }
}

impl From<Instant> for Wait {
    fn from(deadline: Instant) -> Self {
        deadline.saturating_duration_since(Instant::now()).into()
    }
}
