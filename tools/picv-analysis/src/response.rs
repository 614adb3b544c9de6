//! Response times under fixed priorities.

use crate::effort::Effort;
use crate::outcome::{saturating_sum, Bounded, NoBound, HORIZON_NS};

/// All of one CPU, as a share.
pub(crate) const WHOLE_CPU: u128 = 1 << 60;

/// `cost_ns / period_ns` as a share of [`WHOLE_CPU`], rounded down.
pub(crate) fn share(cost_ns: u64, period_ns: u64) -> u128 {
    (u128::from(cost_ns) * WHOLE_CPU / u128::from(period_ns)).min(WHOLE_CPU << 32)
}

/// Refuses `total` shares that are more than `cpus` can give.
pub(crate) fn check_utilisation(total: u128, cpus: usize, whose: &str) -> Bounded<()> {
    if total <= WHOLE_CPU * cpus as u128 {
        return Ok(());
    }
    let percent = (total * 100).div_ceil(WHOLE_CPU);
    Err(NoBound::Overload(format!(
        "overloaded: {whose} need {percent}% of a CPU, and have {}%",
        100 * cpus
    )))
}

/// The CPU time that a task can take from less urgent ones.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Load {
    cost_ns: u64,
    period_ns: u64,
    /// How far a job's work can be put off, to crowd the next one's.
    jitter_ns: u64,
    share: u128,
}

impl Load {
    pub(crate) fn new(cost_ns: u64, period_ns: u64, jitter_ns: u64) -> Self {
        Self {
            cost_ns,
            period_ns,
            jitter_ns,
            share: share(cost_ns, period_ns),
        }
    }

    fn within(&self, window_ns: u64) -> u64 {
        (window_ns + self.jitter_ns)
            .div_ceil(self.period_ns)
            .saturating_mul(self.cost_ns)
    }
}

/// The task under analysis.
pub(crate) struct Subject {
    /// What each job adds to a busy period: work, sleep and blocking of its own.
    pub(crate) each_job_ns: u64,
    /// The blocking that a busy period suffers once.
    pub(crate) once_ns: u64,
    pub(crate) period_ns: u64,
    /// Whether a release at the very end of its work still delays it.
    pub(crate) has_tail: bool,
}

/// The longest response of `subject` on `cpus` CPUs, under `loads` of at least its priority.
pub(crate) fn fixed_priority(
    subject: &Subject,
    loads: &[Load],
    cpus: usize,
    effort: &mut Effort,
) -> Bounded<u64> {
    effort.spend(loads.len())?;
    let total = loads.iter().map(|load| load.share).sum::<u128>()
        + share(subject.each_job_ns, subject.period_ns);
    check_utilisation(
        total,
        cpus,
        "it and the tasks at or above its priority, with their waits,",
    )?;

    let (mut worst_ns, mut finish_ns) = (0, subject.once_ns);
    let mut own_ns = subject.once_ns;
    let mut release_ns = 0;
    loop {
        own_ns = own_ns.saturating_add(subject.each_job_ns);
        finish_ns = finish_ns.saturating_add(subject.each_job_ns);
        loop {
            effort.spend(loads.len() * cpus.min(4))?;
            if cpus > 1 && finish_ns > subject.period_ns {
                let why = "the test for several CPUs cannot show that a job ends within its period";
                return Err(NoBound::Overload(why.to_owned()));
            }
            if finish_ns > HORIZON_NS {
                return Err(NoBound::TooLong);
            }
            let window_ns = finish_ns + u64::from(subject.has_tail);
            let next_ns = own_ns.saturating_add(interference(loads, window_ns, cpus));
            if next_ns == finish_ns {
                break;
            }
            finish_ns = next_ns;
        }
        worst_ns = worst_ns.max(finish_ns - release_ns);
        release_ns += subject.period_ns;
        if finish_ns <= release_ns {
            return Ok(worst_ns);
        }
    }
}

/// How long `loads` can keep all the CPUs busy within a window.
fn interference(loads: &[Load], window_ns: u64, cpus: usize) -> u64 {
    let work = loads.iter().map(|load| load.within(window_ns));
    if cpus == 1 {
        return saturating_sum(work);
    }
    if loads.len() < cpus {
        return 0;
    }
    // A task fills one CPU at most, so the others must fill the rest.
    let mut work: Vec<_> = work.map(u128::from).collect();
    work.select_nth_unstable_by(cpus - 1, |a, b| b.cmp(a));
    work[..cpus].sort_unstable_by(|a, b| b.cmp(a));
    let mut rest: u128 = work.iter().sum();
    let mut least = u128::MAX;
    for (filled, largest) in work[..cpus].iter().enumerate() {
        least = least.min(rest / (cpus - filled) as u128);
        rest -= largest;
    }
    u64::try_from(least).unwrap_or(u64::MAX)
}
