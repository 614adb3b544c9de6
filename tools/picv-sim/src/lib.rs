//! A discrete-event simulator: what an ideal kernel would do with a scenario.
//!
//! Only `run` steps and calls take time. After every step the simulator works out
//! afresh how urgent each thread is, by plain reachability, and then which threads
//! have a CPU. It shares no code with the kernel's lending, so each checks the other.
//! Only the queues and boosting rules of picv-core are common to both.

mod boosting;
mod budgets;
mod class;
mod deadlock;
mod kernel;
mod limits;
mod migration;
mod placement;
mod protocol;
mod steps;
mod thread;
mod urgency;

use picv_scenario::record::Record;
use picv_scenario::{format_ns, Scenario};

/// What to keep of a simulation.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// Whether the record gets a schedule.
    pub trace: bool,
}

/// Why a scenario cannot be simulated.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Threads keep taking steps, and none of them takes time.
    #[error(
        "`{thread}` loops at {} without time passing; give it a period, or a step that takes time",
        format_ns(*.at_ns)
    )]
    ZeroTimeLoop {
        /// One of the threads in the loop.
        thread: String,
        /// The instant that never ends.
        at_ns: u64,
    },
    /// The simulation would take too long.
    #[error(
        "the scenario is too large to simulate; shorten its duration to less than {}",
        format_ns(*.feasible_ns)
    )]
    TooLarge {
        /// About the longest duration that is within the limits.
        feasible_ns: u64,
    },
}

/// Runs `scenario` on an ideal kernel. The same scenario always gives the same record.
///
/// A deadlock is a result, not an error: the record's notes describe it, and the
/// jobs in it are unfinished.
pub fn simulate(scenario: &Scenario, options: &Options) -> Result<Record, Error> {
    limits::check_size(scenario)?;
    kernel::Kernel::new(scenario, options).run()
}
