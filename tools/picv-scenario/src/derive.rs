//! The parts of a scenario that follow from its tasks' steps.

use std::collections::BTreeSet;

use crate::error::{Checked, Problem, Span};
use crate::{limits, CpuSet, Lock, Protocol, Scenario, Step, Task};

/// How long a run lasts when nothing says.
pub(crate) const DEFAULT_DURATION_NS: u64 = 10_000_000_000;

impl Scenario {
    pub(crate) fn empty() -> Self {
        Self {
            duration_ns: DEFAULT_DURATION_NS,
            actual_ppm: 1_000_000,
            seed: 0,
            helpers: true,
            clusters: vec![CpuSet(1)],
            tasks: Vec::new(),
            servers: Vec::new(),
            locks: Vec::new(),
            queues: Vec::new(),
            conditions: Vec::new(),
            barriers: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// Lists each object's users, then gives each lock the least parameters that suit them.
    pub(crate) fn derive_from_users(&mut self) {
        for (index, task) in self.tasks.iter().enumerate() {
            for step in task.steps() {
                let users = match *step {
                    Step::Lock(lock) => &mut self.locks[lock].users,
                    Step::Call { server, .. } => &mut self.servers[server].callers,
                    Step::Push(queue) => &mut self.queues[queue].pushers,
                    Step::Pop(queue) => &mut self.queues[queue].poppers,
                    Step::Signal(at) | Step::Broadcast(at) => &mut self.conditions[at].helpers,
                    Step::Barrier(barrier) => &mut self.barriers[barrier].parties,
                    _ => continue,
                };
                if users.last() != Some(&index) {
                    users.push(index);
                }
            }
        }
        for lock in &mut self.locks {
            for task in lock.users.iter().map(|&task| &self.tasks[task]) {
                lock.ceiling = lock.ceiling.max(task.policy.priority().min(99));
                lock.floor_ns = lock
                    .floor_ns
                    .min(task.policy.deadline_ns().unwrap_or(u64::MAX));
                lock.level = lock.level.max(task.level);
            }
        }
    }

    /// Ranks the deadline tasks: the longest relative deadline has level 1.
    pub(crate) fn derive_levels(&mut self) {
        let deadlines: BTreeSet<_> = self
            .tasks
            .iter()
            .filter_map(|t| t.policy.deadline_ns())
            .collect();
        for task in &mut self.tasks {
            let rank = task
                .policy
                .deadline_ns()
                .map_or(0, |ns| deadlines.range(ns..).count());
            task.level = rank as u32;
        }
    }
}

impl Lock {
    pub(crate) fn unused(name: String, protocol: Protocol) -> Self {
        let (floor_ns, users) = (limits::TIME_NS, Vec::new());
        Self {
            name,
            protocol,
            ceiling: 1,
            floor_ns,
            level: 1,
            in_driver: false,
            users,
        }
    }
}

impl Step {
    /// The longest time that the step states.
    pub(crate) fn stated_ns(&self) -> u64 {
        match *self {
            Self::Run(time) | Self::Sleep(time) | Self::Call { time, .. } => time.max_ns,
            Self::Timer { period_ns, .. } => period_ns,
            _ => 0,
        }
    }
}

/// Counts tasks and steps against the limits, before instances are written out.
#[derive(Default)]
pub(crate) struct Size {
    tasks: usize,
    steps: usize,
}

impl Size {
    pub(crate) fn add(&mut self, task: &Task, instances: usize, span: &Span) -> Checked<()> {
        self.tasks += instances;
        self.steps += instances * task.steps().count();
        if self.tasks > limits::TASKS {
            return Err(Problem::too_many(span, "tasks", limits::TASKS));
        }
        if self.steps > limits::STEPS {
            return Err(Problem::too_many(span, "steps", limits::STEPS));
        }
        Ok(())
    }
}

/// `name` alone, or `name-0`, `name-1` and so on.
pub(crate) fn instance_name(name: &str, instance: usize, instances: usize) -> String {
    if instances == 1 {
        name.to_owned()
    } else {
        format!("{name}-{instance}")
    }
}

pub(crate) fn check_name(name: &str, span: &Span) -> Checked<()> {
    if name.is_empty() || name.contains(char::is_control) {
        let help = "a name is one line of printable text";
        return Err(Problem::new(
            span,
            "this name is empty or has a control character",
            help,
        ));
    }
    if name.chars().count() > limits::NAME_CHARS {
        return Err(Problem::too_many(
            span,
            "characters in a name",
            limits::NAME_CHARS,
        ));
    }
    Ok(())
}

/// Refuses a loop that could go round without time passing.
pub(crate) fn check_takes_time<'a>(
    steps: impl Iterator<Item = &'a Step>,
    span: &Span,
) -> Checked<()> {
    if steps.map(Step::stated_ns).fold(0, u64::saturating_add) >= limits::MIN_PERIOD_NS {
        return Ok(());
    }
    let help = "give it a period or a timer, or let it run or sleep for at least 1us";
    Err(Problem::new(
        span,
        "this task would loop without taking time",
        help,
    ))
}
