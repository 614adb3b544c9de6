//! The step interpreter that real threads and the simulator share.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::Arc;

use crate::draw::{Draws, Purpose};
use crate::{CpuSet, Scenario, Step, Task};

const TIMER_UNUSED: u64 = u64::MAX;

/// One activation of a task.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Job {
    /// Counts from 0.
    pub index: u64,
    /// The planned release. Sleep until then, unless it has passed.
    pub release_ns: u64,
    /// The absolute deadline.
    pub deadline_ns: Option<u64>,
}

/// What a thread does next. Times are drawn, and scaled by `actual`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// Use this much of the thread's own CPU time.
    Run(u64),
    /// Sleep for this long.
    Sleep(u64),
    /// Sleep until this instant, unless it has passed.
    SleepUntil(u64),
    /// Take a lock.
    Lock(usize),
    /// Release a lock.
    Unlock(usize),
    /// Wait while a server runs for this thread.
    Call {
        /// Which server.
        server: usize,
        /// The server's CPU time.
        ns: u64,
    },
    /// Add an item to a queue, waiting for room.
    Push(usize),
    /// Take an item from a queue, waiting for one.
    Pop(usize),
    /// Release the lock, wait for one wake-up, and take the lock again.
    Wait {
        /// Which condition.
        condition: usize,
        /// The held lock.
        lock: usize,
    },
    /// Wake the most urgent waiter of a condition, if there is one.
    Signal(usize),
    /// Wake every waiter of a condition.
    Broadcast(usize),
    /// Wait for all parties of a barrier.
    Barrier(usize),
    /// Change the thread's affinity.
    SetCpus(CpuSet),
}

/// One task's jobs and actions. Only creating it allocates.
///
/// Call [`next_job`](Self::next_job), wait for the release, carry out
/// [`next_action`](Self::next_action) until it gives `None`, and repeat.
#[derive(Clone, Debug)]
pub struct Program {
    task: Task,
    draws: Draws,
    actual_ppm: u64,
    duration_ns: u64,
    /// The last expiry of each timer. Tasks may share one.
    timers: Arc<[AtomicU64]>,
    cpus: CpuSet,
    current: Option<Job>,
    /// When the current job's closing timer expires, once that is known.
    closing_expiry_ns: Option<u64>,
    phase: usize,
    pass: u64,
    step: usize,
}

impl Program {
    /// The programs for one run, in the order of the scenario's tasks.
    pub fn all(scenario: &Scenario) -> Vec<Self> {
        let steps = scenario.tasks.iter().flat_map(Task::steps);
        let timers = steps.fold(0, |count, step| match step {
            Step::Timer { timer, .. } => count.max(timer + 1),
            _ => count,
        });
        let timers: Arc<[_]> = (0..timers).map(|_| AtomicU64::new(TIMER_UNUSED)).collect();
        let program = |task: &Task| Self {
            task: task.clone(),
            draws: Draws::new(scenario.seed, &task.name),
            actual_ppm: scenario.actual_ppm,
            duration_ns: scenario.duration_ns,
            timers: Arc::clone(&timers),
            cpus: task.cpus,
            current: None,
            closing_expiry_ns: None,
            phase: 0,
            pass: 0,
            step: 0,
        };
        scenario.tasks.iter().map(program).collect()
    }

    /// Moves to the next job, or gives `None` when the task is done.
    /// `now_ns` is when the last job ended, and is ignored for the first.
    pub fn next_job(&mut self, now_ns: u64) -> Option<Job> {
        let (index, release_ns) = match self.current {
            None => (0, self.first_release_ns()),
            Some(last) => (last.index + 1, self.release_after(last, now_ns)),
        };
        if release_ns >= self.duration_ns || self.task.jobs.is_some_and(|jobs| index >= jobs) {
            return None;
        }
        if index > 0 {
            self.pass += 1;
            if self.pass == self.task.phases[self.phase].loops {
                self.phase = (self.phase + 1) % self.task.phases.len();
                self.pass = 0;
            }
        }
        self.step = 0;
        self.closing_expiry_ns = None;
        let relative_ns = match (
            self.task.deadline,
            self.task.phases[self.phase].steps.last(),
        ) {
            (Some(range), _) => Some(self.draws.time(index, Purpose::Deadline, range)),
            (None, Some(&Step::Timer { period_ns, .. })) => Some(period_ns),
            (None, _) => None,
        };
        let deadline_ns = relative_ns.map(|ns| release_ns + ns);
        self.current = Some(Job {
            index,
            release_ns,
            deadline_ns,
        });
        self.current
    }

    /// The current job's next action, or `None` when the job has ended.
    /// Only timers depend on `now_ns`.
    pub fn next_action(&mut self, now_ns: u64) -> Option<Action> {
        let job = self.current?;
        let phase = &self.task.phases[self.phase];
        if self.cpus != phase.cpus {
            self.cpus = phase.cpus;
            return Some(Action::SetCpus(phase.cpus));
        }
        let step = *phase.steps.get(self.step)?;
        let purpose = Purpose::Step(self.step);
        self.step += 1;
        let draw = |range| self.draws.time(job.index, purpose, range);
        let work =
            |range| (u128::from(draw(range)) * u128::from(self.actual_ppm) / 1_000_000) as u64;
        Some(match step {
            Step::Run(time) => Action::Run(work(time)),
            Step::Sleep(time) => Action::Sleep(draw(time)),
            Step::Lock(lock) => Action::Lock(lock),
            Step::Unlock(lock) => Action::Unlock(lock),
            Step::Call { server, time } => Action::Call {
                server,
                ns: work(time),
            },
            Step::Push(queue) => Action::Push(queue),
            Step::Pop(queue) => Action::Pop(queue),
            Step::Wait { condition, lock } => Action::Wait { condition, lock },
            Step::Signal(condition) => Action::Signal(condition),
            Step::Broadcast(condition) => Action::Broadcast(condition),
            Step::Barrier(barrier) => Action::Barrier(barrier),
            Step::Timer {
                timer,
                period_ns,
                absolute,
            } => {
                let expiry_ns = self.advance_timer(timer, period_ns, absolute, now_ns);
                if self.step == phase.steps.len() {
                    self.closing_expiry_ns = Some(expiry_ns);
                    return None;
                }
                Action::SleepUntil(expiry_ns)
            }
        })
    }

    fn first_release_ns(&self) -> u64 {
        self.draws.time(0, Purpose::Offset, self.task.offset)
    }

    fn release_after(&self, last: Job, now_ns: u64) -> u64 {
        match self.task.period {
            Some(period) => last.release_ns + self.draws.time(last.index, Purpose::Period, period),
            None => self.closing_expiry_ns.unwrap_or(now_ns),
        }
    }

    fn advance_timer(&self, timer: usize, period_ns: u64, absolute: bool, now_ns: u64) -> u64 {
        let next = |last_ns| {
            let base_ns = if last_ns == TIMER_UNUSED {
                self.first_release_ns()
            } else {
                last_ns
            };
            let due_ns = base_ns.saturating_add(period_ns);
            if absolute {
                due_ns
            } else {
                due_ns.max(now_ns)
            }
        };
        let (Ok(last_ns) | Err(last_ns)) =
            self.timers[timer].fetch_update(Relaxed, Relaxed, |last_ns| Some(next(last_ns)));
        next(last_ns)
    }
}
