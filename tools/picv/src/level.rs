//! A thread's preemption level under the Stack Resource Policy.

use std::time::Duration;

use crate::error::{Error, Result};
use crate::thread;

/// A floor or level in nanoseconds. The limit leaves room to add a clock reading.
pub(crate) fn nanoseconds(time: Duration) -> Result<u64> {
    match time.as_nanos() {
        ns @ 1..=0x3fff_ffff_ffff_ffff => Ok(ns as u64),
        _ => Err(Error::TimeOutOfRange),
    }
}

/// The calling SCHED_DEADLINE thread's preemption level, as the relative deadline that would have
/// it: shorter is higher.
pub fn preemption_level() -> Result<Duration> {
    thread::with(|thread| {
        thread.page.refresh_for_deadlines()?;
        Ok(Duration::from_nanos(thread.page.level()))
    })
}

/// Sets the calling SCHED_DEADLINE thread's preemption level. With `None` it follows the thread's
/// relative deadline, as it does at first. A level shorter than that takes CAP_SYS_NICE.
pub fn set_preemption_level(level: Option<Duration>) -> Result<()> {
    let level = level.map(nanoseconds).transpose()?;
    thread::with(|thread| {
        let page = &thread.page;
        if let Some(level) = level {
            page.refresh_for_deadlines()?;
            if level < page.relative_deadline() && !page.is_privileged() {
                return Err(Error::UrgencyNotAllowed);
            }
        }
        page.set_level(level.unwrap_or(0));
        page.refresh()
    })
}
