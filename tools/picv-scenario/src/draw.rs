//! Seeded draws. Each value is a hash of what it is for, so it depends neither on
//! the order of the draws nor on the other tasks.

use crate::TimeRange;

/// What a draw is for, within one job.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Offset,
    Period,
    Deadline,
    Step(usize),
}

/// One task's source of values.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Draws(u64);

impl Draws {
    pub(crate) fn new(seed: u64, task_name: &str) -> Self {
        Self(
            task_name
                .bytes()
                .fold(mix(seed), |key, byte| mix(key ^ u64::from(byte))),
        )
    }

    /// A value spread evenly over `range`.
    pub(crate) fn time(self, job: u64, purpose: Purpose, range: TimeRange) -> u64 {
        let slot = match purpose {
            Purpose::Offset => 0,
            Purpose::Period => 1,
            Purpose::Deadline => 2,
            Purpose::Step(index) => 3 + index as u64,
        };
        let bits = mix(mix(self.0 ^ job) ^ slot);
        let width = u128::from(range.max_ns - range.min_ns) + 1;
        range.min_ns + ((u128::from(bits) * width) >> 64) as u64
    }
}

/// SplitMix64. A seed must give the same run in every release, so this never changes.
fn mix(state: u64) -> u64 {
    let mut z = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}
