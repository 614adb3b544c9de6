//! Finds each task's worst job, and where its time went.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::ops::Range;

use picv_scenario::record::EventKind;

use super::cause::Cause;
use super::replay::{events, replay, traced_until_ns};
use super::Run;

/// Only this many tasks get a lane and a chart.
const MAX_SHOWN: usize = 24;
/// Runs differ for a task if its worst responses are this many percent apart.
const NOTABLE_PERCENT: u128 = 5;

/// A job in the schedule.
#[derive(Clone, Debug)]
pub(super) struct Job {
    pub(super) index: u64,
    /// From its release to its finish, or to the end of the schedule.
    pub(super) time: Range<u64>,
    pub(super) finished: bool,
}

impl Job {
    pub(super) fn response_ns(&self) -> u64 {
        self.time.end.saturating_sub(self.time.start)
    }
}

pub(super) struct WorstJob {
    pub(super) job: Job,
    /// The parts add up to the response time. The largest is first.
    pub(super) parts: Vec<(Cause, u64)>,
}

/// The tasks to show, in the scenario's order, and the place among them of the one to
/// open on. A task matters more if it misses deadlines, then if the runs differ for
/// it, then if it comes near its deadline, then if it has a high priority.
pub(super) fn choose_tasks(runs: &[Run], tasks: usize) -> (Vec<usize>, usize) {
    let trouble = |task: usize| {
        let records = runs.iter().filter_map(|run| run.record.tasks.get(task));
        let missed = records.clone().any(|record| record.misses > 0);
        let worst = records.map(|record| u128::from(record.response_ns.max));
        let (least_ns, most_ns) = (worst.clone().min().unwrap_or(0), worst.max().unwrap_or(0));
        let spread = (most_ns - least_ns) * 100 / least_ns.max(1);
        let deadline_ns = runs[0].deadline_ns(task);
        let nearness = deadline_ns.map(|ns| most_ns * 1000 / u128::from(ns.max(1)));
        let priority = runs[0]
            .scenario
            .tasks
            .get(task)
            .map(|t| t.policy.priority());
        Reverse((missed, spread.max(NOTABLE_PERCENT), nearness, priority))
    };
    let mut shown: Vec<_> = (0..tasks).collect();
    shown.sort_by_cached_key(|&task| trouble(task));
    shown.truncate(MAX_SHOWN);
    let first = shown.first().copied();
    shown.sort_unstable();
    let focus = shown.iter().position(|&task| Some(task) == first);
    (shown, focus.unwrap_or(0))
}

/// Every job in the schedule, by thread.
pub(super) fn jobs(run: &Run) -> Vec<Vec<Job>> {
    let mut jobs = vec![Vec::new(); run.scenario.threads()];
    let mut open = vec![VecDeque::new(); jobs.len()];
    let until_ns = traced_until_ns(run);
    for event in events(run) {
        match event.kind {
            EventKind::Release { thread, job } => {
                open[thread].push_back(jobs[thread].len());
                jobs[thread].push(Job {
                    index: job,
                    time: event.at_ns..until_ns,
                    finished: false,
                });
            }
            EventKind::Finish { thread, .. } => {
                if let Some(oldest) = open[thread].pop_front() {
                    jobs[thread][oldest].time.end = event.at_ns;
                    jobs[thread][oldest].finished = true;
                }
            }
            _ => {}
        }
    }
    jobs
}

/// The longest job in the schedule of each of `tasks` that has one.
pub(super) fn explain(run: &Run, jobs: &[Vec<Job>], tasks: &[usize]) -> Vec<Option<WorstJob>> {
    let longest = |&task: &usize| {
        // A job that was merely waiting when the run ended says little.
        let is_late = |job: &Job| {
            run.deadline_ns(task)
                .is_some_and(|ns| job.response_ns() > ns)
        };
        let latest_first = jobs.get(task)?.iter().rev();
        let job =
            latest_first.max_by_key(|job| (job.finished || is_late(job), job.response_ns()))?;
        let (job, parts) = (job.clone(), Vec::new());
        Some(WorstJob { job, parts })
    };
    let mut worst: Vec<_> = tasks.iter().map(longest).collect();
    replay(run, |time, state| {
        for (&task, worst) in tasks.iter().zip(&mut worst) {
            let Some(WorstJob { job, parts }) = worst else {
                continue;
            };
            if !job.time.contains(&time.start) {
                continue;
            }
            let current = state.threads[task].jobs.front();
            let cause = match state.cause(task) {
                Some(cause) if current.is_some_and(|&(index, _)| index == job.index) => cause,
                _ => Cause::Backlog,
            };
            let ns = time.end - time.start;
            match parts.iter_mut().find(|(known, _)| *known == cause) {
                Some((_, sum_ns)) => *sum_ns += ns,
                None => parts.push((cause, ns)),
            }
        }
    });
    for WorstJob { parts, .. } in worst.iter_mut().flatten() {
        parts.sort_by_key(|&(_, ns)| Reverse(ns));
    }
    worst
}
