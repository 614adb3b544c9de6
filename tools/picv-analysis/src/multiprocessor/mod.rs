//! Blocking under the OMIP, VXR and the FMLP+, for given response times.
//!
//! [`crate::analyze`] iterates these bounds with a response-time test. They are
//! public so that they can be checked against other tools. Any one unit of time will do.

mod fmlp;
mod omip;

pub use fmlp::fmlp_blocking;
pub use omip::{omip_blocking, Overruns};

/// More jobs than fit in any window, yet few enough for sums of requests not to overflow.
const COUNTLESS: u64 = 1 << 44;

/// A task, as these protocols see it.
#[derive(Clone, Debug)]
pub struct Task {
    /// Its cluster's number.
    pub cluster: usize,
    /// The CPUs in that cluster.
    pub cluster_size: usize,
    /// How it is scheduled.
    pub urgency: Urgency,
    /// The least time between releases, above 0.
    pub period: u64,
    /// A bound on its response time, if it has one.
    pub response: Option<u64>,
    /// Whether it leaves the CPU for reasons other than locks.
    pub sleeps: bool,
    /// One for each resource that it uses, longest first.
    pub requests: Vec<Request>,
}

/// What decides which job runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Urgency {
    /// A fixed priority; higher is more urgent.
    Priority(u32),
    /// A relative deadline, under EDF. It is above every fixed priority.
    Deadline(u64),
}

/// One job's use of one resource.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    /// The resource's number.
    pub resource: usize,
    /// How often it is taken.
    pub count: u64,
    /// The longest section.
    pub length: u64,
}

/// Sections of one task on one resource that block the task under analysis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sections {
    /// Whose they are.
    pub task: usize,
    /// The resource's number.
    pub resource: usize,
    /// How many.
    pub count: u64,
    /// The length of each.
    pub length: u64,
}

impl Task {
    /// The most jobs that can be pending at some time in a window.
    fn jobs_within(&self, window: Option<u64>) -> u64 {
        let span = window
            .zip(self.response)
            .map(|(window, response)| window.saturating_add(response));
        span.map_or(COUNTLESS, |span| {
            span.div_ceil(self.period).clamp(1, COUNTLESS)
        })
    }
}
