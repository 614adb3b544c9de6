//! Says what a thread with work to do is spending its time on.

use std::cmp::Reverse;

use picv_scenario::record::WaitPoint;
use picv_scenario::{CpuSet, Protocol, Scenario};
use serde::Serialize;

use super::replay::{State, Wait};
use super::text::policy_of;

/// Following waits further than this many threads adds nothing to a picture.
const MAX_AWAITED: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cause {
    Running,
    /// This server works on the thread's own call.
    Served(usize),
    /// The thread waits, and `runner`, which it waits for, has a CPU.
    Behind {
        wait: Wait,
        runner: usize,
    },
    /// It waits, and nobody that it waits for is ready.
    Waiting(Wait),
    /// This thread has the CPU, and it or the caller that it serves is at least as urgent.
    Preempted(usize),
    /// A holder has the CPU in the place of `waiter`, which is at least as urgent.
    StandIn {
        runner: usize,
        waiter: usize,
    },
    /// A less urgent thread has the CPU, by a loan or by the lock that it holds.
    Raised {
        runner: usize,
        lock: Option<usize>,
    },
    /// A less urgent thread keeps the CPU from `awaited`, which the thread waits for.
    Inverted {
        runner: usize,
        awaited: usize,
    },
    /// A more urgent thread keeps `awaited` from a CPU that the thread itself cannot use.
    Remote {
        runner: usize,
        awaited: usize,
    },
    /// The task's previous job has not finished.
    Backlog,
    /// The CPU runs none of the scenario's threads, or is about to switch.
    Kernel,
}

/// The groups of causes that share a colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Kind {
    Work,
    Blocked,
    Preempted,
    Inversion,
    Asleep,
}

impl Kind {
    pub(super) fn class(self) -> &'static str {
        match self {
            Self::Work => "work",
            Self::Blocked => "blocked",
            Self::Preempted => "preempted",
            Self::Inversion => "inversion",
            Self::Asleep => "asleep",
        }
    }
}

impl Cause {
    pub(super) fn kind(self) -> Kind {
        match self {
            Self::Running | Self::Served(_) => Kind::Work,
            Self::Waiting(Wait::Point(WaitPoint::Sleep | WaitPoint::Budget)) => Kind::Asleep,
            Self::Behind { .. } | Self::Waiting(_) | Self::Raised { .. } | Self::Remote { .. } => {
                Kind::Blocked
            }
            Self::Preempted(_) | Self::StandIn { .. } | Self::Backlog | Self::Kernel => {
                Kind::Preempted
            }
            Self::Inverted { .. } => Kind::Inversion,
        }
    }

    /// A few words for inside a bar. What follows a tab is dropped if it does not fit.
    pub(super) fn label(self, scenario: &Scenario) -> String {
        match self {
            Self::Served(server) => format!("served\tby {}", scenario.servers[server].name),
            Self::Waiting(Wait::Point(WaitPoint::Sleep)) => "asleep".to_owned(),
            Self::Behind { wait, .. } | Self::Waiting(wait) => {
                format!("waits\tfor {}", wait.object(scenario))
            }
            Self::Raised { .. } => "held back".to_owned(),
            Self::Remote { awaited, .. } => format!("waits\tfor {}", scenario.thread_name(awaited)),
            Self::Inverted { .. } => "inversion".to_owned(),
            Self::Preempted(_) | Self::StandIn { .. } => "preempted".to_owned(),
            Self::Running | Self::Backlog | Self::Kernel => String::new(),
        }
    }

    pub(super) fn describe(self, scenario: &Scenario) -> String {
        let name = |thread| scenario.thread_name(thread);
        match self {
            Self::Running => "running".to_owned(),
            Self::Served(server) => format!("{} serves its call", scenario.servers[server].name),
            Self::Behind {
                wait: Wait::Server(_),
                runner,
            } => format!("{} serves another caller", name(runner)),
            Self::Behind { wait, runner } => {
                let wait = wait.describe(scenario);
                format!("waits for {wait}, while {} runs", name(runner))
            }
            Self::Waiting(Wait::Point(WaitPoint::Sleep)) => "asleep".to_owned(),
            Self::Waiting(Wait::Point(WaitPoint::Budget)) => "out of budget".to_owned(),
            Self::Waiting(wait) => format!(
                "waits for {}, and nobody who could end the wait is ready",
                wait.describe(scenario)
            ),
            Self::Preempted(runner) => format!("preempted by {}", name(runner)),
            Self::StandIn { runner, waiter } => {
                format!(
                    "preempted by {}, in the place of {}",
                    name(runner),
                    name(waiter)
                )
            }
            Self::Raised {
                runner,
                lock: Some(lock),
            } => format!(
                "held back while {} holds {}",
                name(runner),
                scenario.locks[lock].name
            ),
            Self::Raised { runner, lock: None } => {
                format!("held back while {} runs on a loan", name(runner))
            }
            Self::Inverted { runner, awaited } => format!(
                "priority inversion: {}, less urgent, keeps the CPU from {}",
                name(runner),
                name(awaited)
            ),
            Self::Remote { runner, awaited } => format!(
                "waits for {}, which {} preempts on another CPU",
                name(awaited),
                name(runner)
            ),
            Self::Backlog => "its previous job has not finished".to_owned(),
            Self::Kernel => "kernel, or another program".to_owned(),
        }
    }
}

impl Wait {
    fn object(self, scenario: &Scenario) -> &str {
        match self {
            Self::Lock(lock) => &scenario.locks[lock].name,
            Self::Server(server) => &scenario.servers[server].name,
            Self::Point(WaitPoint::Push(queue) | WaitPoint::Pop(queue)) => {
                &scenario.queues[queue].name
            }
            Self::Point(WaitPoint::Condition(index)) => &scenario.conditions[index].name,
            Self::Point(WaitPoint::Barrier(index)) => &scenario.barriers[index].name,
            Self::Point(WaitPoint::Sleep) => "its timer",
            Self::Point(WaitPoint::Budget) => "budget",
        }
    }

    pub(super) fn describe(self, scenario: &Scenario) -> String {
        let prefix = match self {
            Self::Lock(_) => "lock ",
            Self::Server(_) => "server ",
            Self::Point(WaitPoint::Push(_)) => "room in ",
            Self::Point(WaitPoint::Pop(_)) => "an item in ",
            Self::Point(WaitPoint::Condition(_)) => "a signal on ",
            Self::Point(WaitPoint::Barrier(_)) => "the others at ",
            Self::Point(WaitPoint::Sleep | WaitPoint::Budget) => "",
        };
        format!("{prefix}{}", self.object(scenario))
    }
}

impl State<'_> {
    /// None if the thread has nothing to do.
    pub(super) fn cause(&self, index: usize) -> Option<Cause> {
        let thread = &self.threads[index];
        if thread.cpu.is_some() {
            return Some(Cause::Running);
        }
        if !thread.has_work() {
            return None;
        }
        let Some(wait) = self.blocked_on(index) else {
            return Some(self.displaced(index, index));
        };
        let awaited = self.awaited_by(index);
        let running = awaited.iter().find(|&&t| self.threads[t].cpu.is_some());
        let is_ready = |&&t: &&usize| self.threads[t].has_work() && self.blocked_on(t).is_none();
        Some(match (running, wait) {
            (Some(&runner), Wait::Server(server))
                if self.threads[runner].serving.is_none_or(|t| t == index) =>
            {
                Cause::Served(server)
            }
            (Some(&runner), _) => Cause::Behind { wait, runner },
            (None, _) => self.stalled(index, wait, awaited.iter().find(is_ready).copied()),
        })
    }

    /// Why nobody that `thread` waits for runs. `ready` is the nearest that could.
    fn stalled(&self, thread: usize, wait: Wait, ready: Option<usize>) -> Cause {
        match (self.awaited_protocol(thread), ready) {
            // The holder may use the waiter's CPUs and budget, so only those matter.
            (Some(Protocol::Omip | Protocol::Vxr), _) => match self.displaced(thread, thread) {
                Cause::Kernel if ready.is_none() => Cause::Waiting(wait),
                cause => cause,
            },
            (_, None) => Cause::Waiting(wait),
            (Some(Protocol::Fmlp), Some(ready)) => {
                let mut runners = self.cpus_of(ready).iter().filter_map(|cpu| self.cpus[cpu]);
                match runners.find(|&runner| self.holds(runner, Protocol::Fmlp)) {
                    Some(runner) => Cause::Behind { wait, runner },
                    None => self.displaced(thread, ready),
                }
            }
            (_, Some(ready)) => self.displaced(thread, ready),
        }
    }

    fn awaited_protocol(&self, thread: usize) -> Option<Protocol> {
        match self.threads[thread].waits? {
            Wait::Lock(lock) => Some(self.scenario.locks[lock].protocol),
            _ => None,
        }
    }

    pub(super) fn holds(&self, thread: usize, protocol: Protocol) -> bool {
        let mut held = self.threads[thread].held.iter();
        held.any(|&lock| self.scenario.locks[lock].protocol == protocol)
    }

    /// Whether the thread runs on a CPU that is not one of its own.
    pub(super) fn has_migrated(&self, thread: usize) -> bool {
        let cpu = self.threads[thread].cpu;
        cpu.is_some_and(|cpu| !self.cpus_of(thread).contains(cpu))
    }

    /// Whether the FMLP+ has raised the thread, as a holder or along with one.
    pub(super) fn is_boosted(&self, index: usize) -> bool {
        let is_fmlp = |lock: &picv_scenario::Lock| lock.protocol == Protocol::Fmlp;
        self.is_raised(index)
            && self.threads[index].lender.is_none()
            && (self.holds(index, Protocol::Fmlp)
                || self.threads[index].held.is_empty() && self.scenario.locks.iter().any(is_fmlp))
    }

    /// The waiter in whose place a holder runs under migratory inheritance, or else itself.
    fn principal(&self, runner: usize) -> usize {
        let lender = |&holder: &usize| {
            let migrates = |&waiter: &usize| {
                matches!(
                    self.awaited_protocol(waiter),
                    Some(Protocol::Omip | Protocol::Vxr)
                )
            };
            self.threads[holder].lender.filter(migrates)
        };
        let chain = std::iter::successors(Some(runner), lender);
        chain.take(MAX_AWAITED).last().unwrap_or(runner)
    }

    /// Whether the thread runs above its own priority or on another's deadline.
    pub(super) fn is_raised(&self, index: usize) -> bool {
        let thread = &self.threads[index];
        // The FMLP+ boosts a deadline thread by giving it the earliest deadline of all.
        thread.lender.is_some()
            || thread.deadline_ns == Some(0)
            || thread.priority > policy_of(self.scenario, index).priority()
    }

    /// A thread that has asked for a lock that is now free only lacks a CPU.
    fn blocked_on(&self, thread: usize) -> Option<Wait> {
        let is_free =
            |wait: &Wait| matches!(*wait, Wait::Lock(lock) if self.owners[lock].is_none());
        self.threads[thread].waits.filter(|wait| !is_free(wait))
    }

    /// The threads that could end this one's wait, and theirs, nearest first.
    fn awaited_by(&self, thread: usize) -> Vec<usize> {
        let scenario = self.scenario;
        let mut found = vec![thread];
        let mut next = 0;
        while let Some(&waiter) = found.get(next) {
            next += 1;
            let (one, many): (_, &[usize]) = match self.threads[waiter].waits {
                Some(Wait::Lock(lock)) => (self.owners[lock], &[]),
                Some(Wait::Server(server)) => (Some(scenario.server_thread(server)), &[]),
                Some(Wait::Point(WaitPoint::Push(i))) => (None, &scenario.queues[i].poppers),
                Some(Wait::Point(WaitPoint::Pop(i))) => (None, &scenario.queues[i].pushers),
                Some(Wait::Point(WaitPoint::Condition(i))) => {
                    (None, &scenario.conditions[i].helpers)
                }
                Some(Wait::Point(WaitPoint::Barrier(i))) => (None, &scenario.barriers[i].parties),
                _ => (None, &[]),
            };
            for &other in one.iter().chain(many).take(MAX_AWAITED - found.len()) {
                if !found.contains(&other) {
                    found.push(other);
                }
            }
        }
        found.split_off(1)
    }

    /// Why `ready`, which is `thread` or one that it waits for, has no CPU.
    fn displaced(&self, thread: usize, ready: usize) -> Cause {
        let occupants = self.cpus_of(ready).iter().map(|cpu| self.cpus[cpu]);
        let urgency = |runner| self.own_urgency(self.principal(runner));
        let least = occupants.min_by_key(|occupant| occupant.map(urgency));
        let Some(runner) = least.flatten() else {
            return Cause::Kernel;
        };
        let lock = self.threads[runner].held.last().copied();
        let priority = |thread: usize| self.threads[thread].priority;
        let beneficiary = self.threads[runner].serving.unwrap_or(runner);
        let outranks = |other| self.own_urgency(other) >= self.own_urgency(thread);
        let waiter = self.principal(runner);
        let is_remote = self.cpus_of(thread).0 & self.cpus_of(ready).0 == 0;
        if is_remote && outranks(runner) {
            let awaited = ready;
            Cause::Remote { runner, awaited }
        } else if waiter != runner && outranks(waiter) {
            Cause::StandIn { runner, waiter }
        } else if outranks(runner) || self.is_raised(runner) && outranks(beneficiary) {
            Cause::Preempted(runner)
        } else if ready == thread && (lock.is_some() || self.is_raised(runner))
            || self.is_raised(runner) && priority(runner) >= self.own_urgency(thread).0
        {
            Cause::Raised { runner, lock }
        } else if ready != thread && priority(runner) >= priority(ready) {
            let awaited = ready;
            Cause::Inverted { runner, awaited }
        } else {
            Cause::Kernel
        }
    }

    fn cpus_of(&self, thread: usize) -> CpuSet {
        match self.scenario.tasks.get(thread) {
            Some(task) => CpuSet(task.phases.iter().fold(0, |set, phase| set | phase.cpus.0)),
            None => self.scenario.servers[thread - self.scenario.tasks.len()].cpus,
        }
    }

    /// The greater is the more urgent.
    fn own_urgency(&self, thread: usize) -> (u8, Reverse<u64>) {
        let policy = policy_of(self.scenario, thread);
        let job = self.threads[thread].jobs.front();
        let deadline = job.zip(policy.deadline_ns());
        let deadline_ns = deadline.map_or(u64::MAX, |(job, ns)| job.1.saturating_add(ns));
        // A job that has overrun its budget has a later deadline than it was released with.
        let state = &self.threads[thread];
        let postponed_ns = state.deadline_ns.filter(|_| state.lender.is_none());
        (
            policy.priority(),
            Reverse(deadline_ns.max(postponed_ns.unwrap_or(0))),
        )
    }
}
