//! The result of an analysis, in words and as the JSON of `picv analyze`.

use picv_scenario::{format_ns, Protocol};
use serde::{Deserialize, Serialize};

use crate::outcome::{total_ns, Blocking, Delay, NoBound, Resource};
use crate::solver::Solution;
use crate::system::System;

/// The bounds of a scenario.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Analysis {
    /// Whether there are real-time tasks with deadlines, and each is shown to meet its own.
    pub schedulable: bool,
    /// In the scenario's order.
    pub tasks: Vec<TaskBound>,
}

/// The bounds of one task.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct TaskBound {
    /// The task's name.
    pub name: String,
    /// A job's worst-case CPU time, with that of its calls.
    pub cost_ns: u64,
    /// Its shortest relative deadline.
    pub deadline_ns: Option<u64>,
    /// The longest that other tasks' sections and calls can hold up a job.
    pub blocking_ns: Option<u64>,
    /// The longest time from a release to the end of its job.
    pub response_ns: Option<u64>,
    /// Whether there is a response bound, and it is within the deadline.
    pub schedulable: bool,
    /// Why `response_ns` is missing.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// What makes up `blocking_ns`, longest first.
    pub blocking: Vec<Term>,
    /// Under `omip` and `vxr`, the bound that holds whatever tasks are added.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub coarse_blocking_ns: Option<u64>,
    /// For a deadline task, the budget that is enough in this scenario.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub budget_ns: Option<u64>,
    /// Under `omip` and `vxr`, the budget that is enough whatever tasks are added.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub coarse_budget_ns: Option<u64>,
}

/// One part of a task's blocking.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Term {
    /// Its share of the blocking.
    pub ns: u64,
    /// What it is, in words.
    pub cause: String,
    /// How many sections or calls it counts.
    pub count: u64,
    /// Whose they are. Missing from the term that sums the shortest ones.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub task: Option<String>,
    /// The lock that the sections hold.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lock: Option<String>,
    /// The server that the calls keep busy.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub server: Option<String>,
}

/// The bounds with one protocol on every lock.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Comparison {
    /// The protocol.
    pub protocol: Protocol,
    /// The bounds, if the protocol applies.
    pub analysis: Option<Analysis>,
    /// Why it does not.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
}

pub(crate) fn describe(system: &System, solutions: &[Solution]) -> Analysis {
    let tasks: Vec<_> = solutions
        .iter()
        .enumerate()
        .map(|(task, found)| task_bound(system, task, found))
        .collect();
    let judged = tasks
        .iter()
        .enumerate()
        .filter(|(task, bound)| system.priority(*task) > 0 && bound.deadline_ns.is_some());
    let schedulable = judged
        .map(|(_, bound)| bound.schedulable)
        .reduce(|a, b| a && b)
        .unwrap_or(false);
    Analysis { schedulable, tasks }
}

fn task_bound(system: &System, task: usize, solution: &Solution) -> TaskBound {
    let profile = &system.profiles[task];
    let response_ns = solution.response_ns.as_ref().ok().copied();
    TaskBound {
        name: system.name(task).to_owned(),
        cost_ns: profile.cost_ns,
        deadline_ns: profile.deadline_ns,
        blocking_ns: solution.blocking.as_ref().map(|blocking| blocking.total_ns),
        response_ns,
        schedulable: response_ns.is_some_and(|ns| {
            profile
                .deadline_ns
                .is_none_or(|deadline_ns| ns <= deadline_ns)
        }),
        reason: solution
            .response_ns
            .as_ref()
            .err()
            .map(|why| reason(system, why)),
        blocking: solution
            .blocking
            .iter()
            .flat_map(|blocking| terms(system, blocking))
            .collect(),
        coarse_blocking_ns: solution.coarse_blocking_ns,
        budget_ns: solution.budget_ns,
        coarse_budget_ns: solution
            .budget_ns
            .and(solution.coarse_blocking_ns)
            .map(|ns| ns.saturating_add(profile.cost_ns)),
    }
}

fn reason(system: &System, why: &NoBound) -> String {
    match why {
        NoBound::Theory(text) | NoBound::Overload(text) => text.clone(),
        NoBound::RestsOn(task) => format!(
            "it can be delayed by `{}`, which has no bound",
            system.name(*task)
        ),
        NoBound::TooLong => {
            "the search for a bound was stopped: the set is too large or too near overload"
                .to_owned()
        }
    }
}

fn terms(system: &System, blocking: &Blocking) -> Vec<Term> {
    let mut terms: Vec<_> = blocking
        .named
        .iter()
        .map(|delay| term(system, delay))
        .collect();
    if blocking.unnamed > 0 {
        let (ns, count) = (
            blocking.total_ns - total_ns(&blocking.named),
            blocking.unnamed,
        );
        let cause = format!("{count} shorter sections and calls");
        terms.push(Term {
            ns,
            cause,
            count,
            ..Term::default()
        });
    }
    terms
}

fn term(system: &System, delay: &Delay) -> Term {
    let (task, length) = (system.name(delay.task), format_ns(delay.length_ns));
    let (deed, lock, server) = match delay.resource {
        Resource::Lock(lock) => {
            let name = &system.scenario.locks[lock].name;
            (format!("holds lock `{name}`"), Some(name.clone()), None)
        }
        Resource::Server(server) => {
            let name = &system.scenario.servers[server].name;
            (format!("calls server `{name}`"), None, Some(name.clone()))
        }
    };
    let times = if delay.count == 1 {
        String::new()
    } else {
        format!(", {} times", delay.count)
    };
    let cause = format!("`{task}` {deed} for {length}{times}");
    Term {
        ns: delay.ns(),
        cause,
        count: delay.count,
        task: Some(task.to_owned()),
        lock,
        server,
    }
}
