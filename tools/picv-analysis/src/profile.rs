//! A task reduced to its worst job.

use std::collections::BTreeMap;

use picv_scenario::{CpuSet, Scenario, Step, Task};

use crate::outcome::{saturating_sum, HORIZON_NS};

/// The period of a task that releases one job.
const ONCE_NS: u64 = 4 * HORIZON_NS;

#[derive(Debug)]
pub(crate) struct Profile<'a> {
    /// Each phase's steps, without the timer that closes it.
    pub(crate) jobs: Vec<&'a [Step]>,
    /// CPU time, with that of its calls.
    pub(crate) cost_ns: u64,
    pub(crate) sleep_ns: u64,
    pub(crate) sleeps: u64,
    /// The least time between releases.
    pub(crate) period_ns: Option<u64>,
    pub(crate) deadline_ns: Option<u64>,
    /// Whether a job can have all its CPU time and still need the CPU to end.
    pub(crate) has_tail: bool,
    /// Every CPU that it may use.
    pub(crate) cpus: CpuSet,
}

/// The CPU time of a step. Below 100%, `actual` does not lower the stated worst case.
pub(crate) fn work_ns(scenario: &Scenario, step: &Step) -> u64 {
    let (Step::Run(time) | Step::Call { time, .. }) = step else {
        return 0;
    };
    let ppm = u128::from(scenario.actual_ppm.max(1_000_000));
    u64::try_from(u128::from(time.max_ns) * ppm / 1_000_000).unwrap_or(u64::MAX)
}

pub(crate) fn sleep_ns(step: &Step) -> u64 {
    match step {
        Step::Sleep(time) => time.max_ns,
        _ => 0,
    }
}

pub(crate) fn profiles(scenario: &Scenario) -> Vec<Profile<'_>> {
    let mut timer_users = BTreeMap::new();
    for (index, task) in scenario.tasks.iter().enumerate() {
        for step in task.steps() {
            if let Step::Timer { timer, .. } = *step {
                let (first, shared) = timer_users.entry(timer).or_insert((index, false));
                *shared |= *first != index;
            }
        }
    }
    scenario
        .tasks
        .iter()
        .map(|task| profile(scenario, task, |timer| timer_users[&timer].1))
        .collect()
}

fn profile<'a>(scenario: &Scenario, task: &'a Task, shared: impl Fn(usize) -> bool) -> Profile<'a> {
    let jobs: Vec<_> = (task.phases.iter())
        .map(|phase| match &phase.steps[..] {
            [steps @ .., Step::Timer { .. }] | steps => steps,
        })
        .collect();
    let worst = |measure: &dyn Fn(&Step) -> u64| {
        jobs.iter()
            .map(|steps| saturating_sum(steps.iter().map(measure)))
            .max()
            .unwrap_or(0)
    };
    let closing = |steps: &[Step]| match steps.last() {
        Some(&Step::Timer {
            timer, period_ns, ..
        }) if period_ns > 0 => Some((timer, period_ns)),
        _ => None,
    };
    let timers: Vec<_> = task
        .phases
        .iter()
        .map(|phase| closing(&phase.steps))
        .collect();
    let timer_period_ns = timers
        .iter()
        .flatten()
        .map(|&(_, period_ns)| period_ns)
        .min();
    let one_private_timer = timers[0].is_some_and(|(first, _)| {
        !shared(first)
            && timers
                .iter()
                .all(|timer| timer.is_some_and(|(timer, _)| timer == first))
    });
    Profile {
        cost_ns: worst(&|step| work_ns(scenario, step)),
        sleep_ns: worst(&sleep_ns),
        sleeps: worst(&|step| u64::from(sleep_ns(step) > 0)),
        period_ns: (task.period.map(|period| period.min_ns))
            .or(timer_period_ns.filter(|_| one_private_timer))
            .or((task.jobs == Some(1)).then_some(ONCE_NS)),
        deadline_ns: task
            .deadline
            .map(|deadline| deadline.min_ns)
            .or(timer_period_ns),
        has_tail: jobs
            .iter()
            .any(|steps| !matches!(steps.last(), Some(Step::Run(time)) if time.max_ns > 0)),
        cpus: CpuSet(
            task.phases
                .iter()
                .fold(0, |cpus, phase| cpus | phase.cpus.0),
        ),
        jobs,
    }
}

/// Visits each step with the locks that are held when it starts, oldest first.
pub(crate) fn walk(profile: &Profile, mut visit: impl FnMut(&Step, &[usize])) {
    let mut held = Vec::new();
    for step in profile.jobs.iter().copied().flatten() {
        visit(step, &held);
        match *step {
            Step::Lock(lock) => held.push(lock),
            Step::Unlock(lock) => held.retain(|&other| other != lock),
            _ => {}
        }
    }
}
