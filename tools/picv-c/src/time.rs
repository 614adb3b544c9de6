//! C's times as waits.

use std::time::{Duration, SystemTime};

use libc::{clockid_t, timespec};
use picv::{Result, Wait};

use crate::status::INVALID;

/// A negative time is simply past.
fn duration(time: &timespec) -> Result<Duration> {
    let nanoseconds = u32::try_from(time.tv_nsec)
        .ok()
        .filter(|&ns| ns < 1_000_000_000);
    let nanoseconds = nanoseconds.ok_or(INVALID)?;
    Ok(u64::try_from(time.tv_sec).map_or(Duration::ZERO, |s| Duration::new(s, nanoseconds)))
}

pub(crate) fn until(clock: clockid_t, deadline: &timespec) -> Result<Wait> {
    let deadline = duration(deadline)?;
    match clock {
        libc::CLOCK_MONOTONIC => Ok(Wait::Until(deadline)),
        libc::CLOCK_REALTIME => {
            let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
            Ok(deadline.saturating_sub(now).into())
        }
        _ => Err(INVALID),
    }
}

/// A relative timeout: none is for ever, and zero is not at all.
pub(crate) fn within(timeout: Option<&timespec>) -> Result<Wait> {
    Ok(match timeout.map(duration).transpose()? {
        None => Wait::Forever,
        Some(Duration::ZERO) => Wait::Never,
        Some(timeout) => timeout.into(),
    })
}
