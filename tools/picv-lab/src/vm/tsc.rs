//! The rate of the host's time-stamp counter, which an emulated guest reads as its own.
//!
//! Left to itself, Linux times the counter against the PIT. If a busy host stalls it at the wrong
//! moment it believes a fraction of the rate, and then its clock races and every timer is late.

use std::sync::OnceLock;
use std::thread::sleep;
use std::time::{Duration, Instant};

/// Long enough to come well within the 1% that Linux later refines.
const WINDOW: Duration = Duration::from_millis(10);

/// `None` on a host that has no such counter.
pub fn host_khz() -> Option<u64> {
    static KHZ: OnceLock<Option<u64>> = OnceLock::new();
    *KHZ.get_or_init(|| {
        let (start, first) = sample()?;
        sleep(WINDOW);
        let (end, last) = sample()?;
        let khz = u128::from(last.checked_sub(first)?) * 1_000_000 / (end - start).as_nanos();
        khz.try_into().ok()
    })
}

/// The time and the counter together: the closest pair of several, since we can be stalled too.
fn sample() -> Option<(Instant, u64)> {
    let attempt = |_| {
        let (before, now, after) = (counter()?, Instant::now(), counter()?);
        Some((after.wrapping_sub(before), now, before))
    };
    let (_, now, ticks) = (0..16).filter_map(attempt).min()?;
    Some((now, ticks))
}

#[cfg(target_arch = "x86_64")]
fn counter() -> Option<u64> {
    // SAFETY: every x86-64 processor has the instruction.
    Some(unsafe { std::arch::x86_64::_rdtsc() })
}

#[cfg(not(target_arch = "x86_64"))]
fn counter() -> Option<u64> {
    None
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::*;

    #[test]
    fn the_rate_predicts_a_longer_stretch_within_one_percent() {
        let (khz, (start, first)) = (host_khz().unwrap(), sample().unwrap());
        sleep(10 * WINDOW);
        let (end, last) = sample().unwrap();
        let counted = Duration::from_micros((last - first) * 1000 / khz);
        assert!(counted.abs_diff(end - start) < counted / 100, "{khz} kHz");
    }
}
