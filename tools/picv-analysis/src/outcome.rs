//! What the parts of the analysis give back.

use std::cmp::Reverse;

/// No bound is sought beyond this. It also keeps sums far from overflow.
pub(crate) const HORIZON_NS: u64 = picv_scenario::limits::TIME_NS;

pub(crate) type Bounded<T> = Result<T, NoBound>;

/// Why there is no bound.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum NoBound {
    /// The theory does not cover the task.
    Theory(String),
    /// The bound would need one for this other task.
    RestsOn(usize),
    /// There is too little CPU time or budget. A bound on blocking still holds.
    Overload(String),
    /// The search was cut short.
    TooLong,
}

/// Something that one task holds while another waits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Resource {
    Lock(usize),
    Server(usize),
}

/// One part of a task's blocking: `count` sections or calls of another task.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Delay {
    pub(crate) task: usize,
    pub(crate) resource: Resource,
    pub(crate) length_ns: u64,
    pub(crate) count: u64,
}

impl Delay {
    pub(crate) fn ns(&self) -> u64 {
        self.length_ns.saturating_mul(self.count)
    }
}

/// The delays of one task that are kept by name. Under the FMLP+ there can be
/// one for each other task, which would take quadratic memory.
const NAMED_DELAYS: usize = 32;

/// All of a task's blocking.
#[derive(Clone, Debug)]
pub(crate) struct Blocking {
    pub(crate) total_ns: u64,
    /// The longest delays, longest first.
    pub(crate) named: Vec<Delay>,
    /// How many sections and calls the others count.
    pub(crate) unnamed: u64,
}

impl Blocking {
    pub(crate) fn new(mut delays: Vec<Delay>) -> Self {
        let longest_first = |delay: &Delay| (Reverse(delay.ns()), delay.task, delay.resource);
        delays.retain(|delay| delay.ns() > 0);
        if delays.len() > NAMED_DELAYS {
            delays.select_nth_unstable_by_key(NAMED_DELAYS, longest_first);
        }
        let (named, rest) = delays.split_at(delays.len().min(NAMED_DELAYS));
        let mut named = named.to_vec();
        named.sort_by_key(longest_first);
        let unnamed = saturating_sum(rest.iter().map(|delay| delay.count));
        Self {
            total_ns: total_ns(&delays),
            named,
            unnamed,
        }
    }

    pub(crate) fn repeated(mut self, times: u64) -> Self {
        self.named.iter_mut().for_each(|delay| delay.count *= times);
        self.total_ns = self.total_ns.saturating_mul(times);
        self.unnamed *= times;
        self
    }
}

pub(crate) fn total_ns(delays: &[Delay]) -> u64 {
    saturating_sum(delays.iter().map(Delay::ns))
}

pub(crate) fn saturating_sum(values: impl IntoIterator<Item = u64>) -> u64 {
    values.into_iter().fold(0, u64::saturating_add)
}
