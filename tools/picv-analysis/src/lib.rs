//! Blocking and response-time bounds for a scenario, in integers.
//!
//! [`analyze`] picks the theory that fits each task. Where none does, the task
//! gets a reason instead of a figure, and so does every task whose bound would
//! rest on it. `docs/analysis.md` gives the formulas and their assumptions.

mod blocking;
mod edf;
mod effort;
mod lending;
mod matching;
pub mod multiprocessor;
mod obstacles;
mod outcome;
mod profile;
mod report;
mod response;
mod sharing;
mod solver;
mod system;

use picv_scenario::{Protocol, Scenario};

pub use report::{Analysis, Comparison, TaskBound, Term};

/// Bounds each task's blocking and response time.
pub fn analyze(scenario: &Scenario) -> Analysis {
    let system = system::System::new(scenario);
    report::describe(&system, &solver::solve(&system))
}

/// Analyses the scenario with each protocol in turn on all of its locks.
pub fn compare(scenario: &Scenario) -> Vec<Comparison> {
    let with = |protocol| match scenario.with_protocol(protocol) {
        Ok(changed) => Comparison {
            protocol,
            analysis: Some(analyze(&changed)),
            reason: None,
        },
        Err(error) => Comparison {
            protocol,
            analysis: None,
            reason: Some(error.cause().to_owned()),
        },
    };
    Protocol::ALL.into_iter().map(with).collect()
}
