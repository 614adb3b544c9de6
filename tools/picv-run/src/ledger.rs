//! What each thread has done, kept where the supervisor can read it even if the thread is stuck.

use std::mem;
use std::sync::{Mutex, MutexGuard, PoisonError};

use picv_scenario::record::{EventKind, Schedule, TaskRecord};
use picv_scenario::{limits, Action, EventLog, Job, Program, Scenario, TaskRecorder};

/// Job, lock and wait events, shared equally among the threads.
const EVENTS: usize = 120_000;

/// One task's progress and results.
pub(crate) struct Ledger {
    pub(crate) program: Program,
    pub(crate) recorder: TaskRecorder,
    /// The job that is at work, or is next.
    pub(crate) job: Option<Job>,
    /// The action that has begun and not ended.
    pub(crate) doing: Option<Action>,
    pub(crate) held: Vec<usize>,
}

/// Only a ledger's own thread locks it during the measurement, and never across a wait.
pub(crate) struct Ledgers {
    tasks: Vec<Mutex<Ledger>>,
    /// One for each thread, or none without a trace.
    logs: Vec<Mutex<EventLog>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Ledgers {
    pub(crate) fn new(scenario: &Scenario, trace: bool) -> Self {
        let ledger = |(task, mut program): (usize, Program)| {
            Mutex::new(Ledger {
                job: program.next_job(0),
                program,
                recorder: TaskRecorder::new(scenario, task),
                doing: None,
                held: Vec::with_capacity(limits::NESTING + 1),
            })
        };
        let logs = if trace { scenario.threads() } else { 0 };
        Self {
            tasks: Program::all(scenario)
                .into_iter()
                .enumerate()
                .map(ledger)
                .collect(),
            logs: (0..logs)
                .map(|_| Mutex::new(EventLog::new(EVENTS / logs)))
                .collect(),
        }
    }

    pub(crate) fn task(&self, task: usize) -> MutexGuard<'_, Ledger> {
        lock(&self.tasks[task])
    }

    /// Adds to the log of `thread`, if the run is traced. Only then is the time asked for.
    pub(crate) fn log(&self, thread: usize, at_ns: impl FnOnce() -> u64, kind: EventKind) {
        if let Some(log) = self.logs.get(thread) {
            lock(log).push(at_ns(), kind);
        }
    }

    /// Each task's results, for a run that ended at `end_ns`.
    pub(crate) fn close(&self, end_ns: u64) -> Vec<TaskRecord> {
        let close = |ledger| {
            let Ledger {
                program,
                recorder,
                job,
                ..
            } = &mut *lock(ledger);
            if let Some(job) = job.take() {
                recorder.abandoned(job, program, end_ns);
            }
            recorder.summary()
        };
        self.tasks.iter().map(close).collect()
    }

    pub(crate) fn take_events(&self) -> Schedule {
        EventLog::merge(
            self.logs
                .iter()
                .map(|log| mem::replace(&mut *lock(log), EventLog::new(0))),
        )
    }
}
