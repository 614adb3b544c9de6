//! A limit on work, counted in steps so that the result is the same on every machine.

use crate::outcome::{Bounded, NoBound};

const WHOLE_STEPS: u64 = 400_000_000;
const SEARCH_STEPS: u64 = 20_000_000;

/// The steps that are left.
pub(crate) struct Effort(u64);

impl Effort {
    pub(crate) fn new() -> Self {
        Self(WHOLE_STEPS)
    }

    pub(crate) fn spend(&mut self, steps: usize) -> Bounded<()> {
        self.0 = self.0.saturating_sub(steps as u64 + 1);
        if self.0 == 0 {
            return Err(NoBound::TooLong);
        }
        Ok(())
    }

    /// Gives one search a share, so that it cannot starve the others.
    pub(crate) fn search<T>(&mut self, search: impl FnOnce(&mut Self) -> T) -> T {
        let granted = self.0.min(SEARCH_STEPS);
        let mut share = Self(granted);
        let result = search(&mut share);
        self.0 -= granted - share.0;
        result
    }
}
