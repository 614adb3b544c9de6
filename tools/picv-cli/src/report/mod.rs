//! The HTML report and the Perfetto trace of one or several runs.

mod cause;
mod cdf;
mod page;
mod perfetto;
mod replay;
#[cfg(test)]
mod tests;
mod text;
mod timeline;
mod worst;

use picv_analysis::Analysis;
use picv_scenario::record::{Platform, Record};
use picv_scenario::Scenario;

pub use page::html;
pub use perfetto::chrome_trace;

/// One run to show. Runs that are shown together have the same tasks.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    /// What sets it apart from the others, such as "helpers on".
    pub label: &'a str,
    /// The scenario as it was run.
    pub scenario: &'a Scenario,
    /// What happened.
    pub record: &'a Record,
    /// The scenario's bounds. Without them, those in the record are shown.
    pub analysis: Option<&'a Analysis>,
}

impl Run<'_> {
    fn bound_ns(&self, task: usize) -> Option<u64> {
        match self.analysis {
            Some(analysis) => analysis.tasks.get(task)?.response_ns,
            None => self.record.tasks.get(task)?.bound_ns,
        }
    }

    /// Why the task has no bound.
    fn reason(&self, task: usize) -> Option<&str> {
        match self.analysis {
            Some(analysis) => analysis.tasks.get(task)?.reason.as_deref(),
            None => self.record.tasks.get(task)?.reason.as_deref(),
        }
    }

    /// The task's shortest relative deadline.
    fn deadline_ns(&self, task: usize) -> Option<u64> {
        Some(self.scenario.tasks.get(task)?.deadline?.min_ns)
    }

    /// Where the figures come from, in a word.
    fn platform(&self) -> &'static str {
        match self.record.origin.platform {
            Platform::Simulated => "simulated",
            Platform::Emulated => "emulated",
            Platform::Virtualized => "virtualized",
            Platform::Hardware => "hardware",
            Platform::Unknown => "unknown origin",
        }
    }
}
