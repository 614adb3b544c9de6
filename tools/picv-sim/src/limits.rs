//! Keeps every simulation short, whatever the input.

use picv_scenario::{Scenario, Task};

use crate::Error;

/// The most steps that periodic tasks may ask for. Known before starting.
const MAX_STEPS: u128 = 20_000_000;
/// The most effort spent, counted in threads, edges and CPUs looked at.
const MAX_EFFORT: u64 = 400_000_000;
/// After this much, the effort so far is taken to show what the whole run needs.
const SAMPLE_EFFORT: u64 = MAX_EFFORT / 16;
/// What a step costs before it looks at anything.
const STEP_EFFORT: u64 = 8;
/// Steps at one instant that count as a loop, beyond one pass through every task.
const MAX_STEPS_AT_ONCE: u64 = 1_000_000;

/// The most events in a schedule.
pub(crate) const MAX_EVENTS: usize = 500_000;

pub(crate) fn check_size(scenario: &Scenario) -> Result<(), Error> {
    let steps_of = |task: &Task| {
        let Some(period) = task.period else { return 0 };
        let mean_ns = (period.min_ns / 2 + period.max_ns.div_ceil(2)).max(1);
        let jobs = (scenario.duration_ns / mean_ns).min(task.jobs.unwrap_or(u64::MAX));
        u128::from(jobs) * (task.steps().count() as u128 + 1)
    };
    let steps: u128 = scenario.tasks.iter().map(steps_of).sum();
    if steps <= MAX_STEPS {
        return Ok(());
    }
    let feasible_ns = (u128::from(scenario.duration_ns) * MAX_STEPS / steps) as u64;
    Err(too_large(feasible_ns))
}

fn too_large(feasible_ns: u64) -> Error {
    let second_digit = 10_u64.pow(feasible_ns.max(10).ilog10() - 1);
    Error::TooLarge {
        feasible_ns: feasible_ns - feasible_ns % second_digit,
    }
}

/// Counts what [`check_size`] cannot foresee.
pub(crate) struct Meter {
    effort: u64,
    /// The duration, unless some task may stop before it ends.
    steady_ns: Option<u64>,
    instant_ns: u64,
    steps_at_instant: u64,
    max_steps_at_instant: u64,
}

impl Meter {
    pub(crate) fn new(scenario: &Scenario) -> Self {
        let one_pass = scenario.tasks.iter().flat_map(Task::steps).count() as u64;
        let is_steady = scenario.tasks.iter().all(|task| task.jobs.is_none());
        Self {
            effort: 0,
            steady_ns: is_steady.then_some(scenario.duration_ns),
            instant_ns: 0,
            steps_at_instant: 0,
            max_steps_at_instant: MAX_STEPS_AT_ONCE + 4 * one_pass,
        }
    }

    pub(crate) fn spend(&mut self, now_ns: u64, effort: usize) -> Result<(), Error> {
        self.effort += STEP_EFFORT + effort as u64;
        // Judging only as time moves leaves a loop at one instant to `count_step`.
        if self.effort < SAMPLE_EFFORT || now_ns == self.instant_ns && self.effort <= MAX_EFFORT {
            return Ok(());
        }
        let feasible_ns = u128::from(now_ns) * u128::from(MAX_EFFORT) / u128::from(self.effort);
        let feasible_ns = feasible_ns.try_into().unwrap_or(u64::MAX);
        if self.effort > MAX_EFFORT || self.steady_ns.is_some_and(|ns| ns > feasible_ns) {
            return Err(too_large(feasible_ns));
        }
        Ok(())
    }

    pub(crate) fn count_step(&mut self, now_ns: u64, thread: &str) -> Result<(), Error> {
        if now_ns != self.instant_ns {
            self.instant_ns = now_ns;
            self.steps_at_instant = 0;
        }
        self.steps_at_instant += 1;
        if self.steps_at_instant > self.max_steps_at_instant {
            return Err(Error::ZeroTimeLoop {
                thread: thread.to_owned(),
                at_ns: now_ns,
            });
        }
        Ok(())
    }
}
