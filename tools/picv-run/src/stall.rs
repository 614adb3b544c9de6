//! Says why jobs had not finished when a run stopped waiting for them.

use picv_scenario::record::TaskRecord;
use picv_scenario::{Action, Scenario};

use crate::ledger::Ledgers;

const MOST_NOTES: usize = 20;

/// What a task is doing, to follow "was" or "while".
pub(crate) fn describe(scenario: &Scenario, doing: Option<Action>) -> String {
    let Some(action) = doing else {
        return "waiting for a CPU to start its job".into();
    };
    let (activity, name) = match action {
        Action::Run(_) => return "running, or waiting for a CPU".into(),
        Action::Sleep(_) | Action::SleepUntil(_) => return "sleeping".into(),
        Action::SetCpus(_) => return "moving to other CPUs".into(),
        Action::Lock(lock) if scenario.locks[lock].in_driver => {
            ("in the driver, for lock", &scenario.locks[lock].name)
        }
        Action::Lock(lock) => ("waiting for lock", &scenario.locks[lock].name),
        Action::Unlock(lock) => ("releasing lock", &scenario.locks[lock].name),
        Action::Call { server, .. } => ("waiting for server", &scenario.servers[server].name),
        Action::Push(queue) => ("waiting for room in queue", &scenario.queues[queue].name),
        Action::Pop(queue) => (
            "waiting for an item from queue",
            &scenario.queues[queue].name,
        ),
        Action::Wait { condition, .. } => {
            ("waiting on condition", &scenario.conditions[condition].name)
        }
        Action::Signal(condition) | Action::Broadcast(condition) => {
            ("signalling condition", &scenario.conditions[condition].name)
        }
        Action::Barrier(barrier) => ("waiting at barrier", &scenario.barriers[barrier].name),
    };
    format!("{activity} `{name}`")
}

/// A note for each task with unfinished jobs.
pub(crate) fn explain(scenario: &Scenario, ledgers: &Ledgers, tasks: &[TaskRecord]) -> Vec<String> {
    let mut holders = vec![None; scenario.locks.len()];
    let mut doing = Vec::new();
    for task in 0..tasks.len() {
        let ledger = ledgers.task(task);
        ledger
            .held
            .iter()
            .for_each(|&lock| holders[lock] = Some(task));
        doing.push(ledger.doing);
    }
    let blocker = |&task: &usize| match doing[task] {
        Some(Action::Lock(lock)) => holders[lock],
        _ => None,
    };
    let note = |task: usize| {
        let state = format!(
            "`{}` was {}",
            tasks[task].name,
            describe(scenario, doing[task])
        );
        let mut chain = std::iter::successors(blocker(&task), blocker).take(tasks.len());
        let cause = if chain.any(|other| other == task) {
            "deadlock"
        } else {
            "unfinished"
        };
        match blocker(&task) {
            Some(holder) => format!("{cause}: {state}, held by `{}`", tasks[holder].name),
            None => format!("{cause}: {state}"),
        }
    };
    let mut stalled = (0..tasks.len()).filter(|&task| tasks[task].unfinished > 0);
    let mut notes: Vec<_> = stalled.by_ref().take(MOST_NOTES).map(note).collect();
    match stalled.count() {
        0 => {}
        more => notes.push(format!("unfinished: {more} more tasks")),
    }
    notes
}
