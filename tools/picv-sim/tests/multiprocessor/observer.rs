//! Replays a schedule, asserts what must hold at every instant, and measures blocking
//! as the papers define it. It knows only the record's events.

use std::cmp::Reverse;
use std::collections::VecDeque;

use picv_scenario::record::{EventKind, Record, WaitPoint};
use picv_scenario::{Protocol, Scenario};

/// The greater is the more urgent.
type Urgency = (u8, Reverse<u64>);

/// The worst that one task saw.
#[derive(Clone, Copy, Debug, Default)]
pub struct Worst {
    /// In one job: suspension-oblivious under `omip` and `vxr`, else suspension-aware.
    pub blocking_ns: u64,
    /// Sections that blocked one request.
    pub sections: usize,
    pub ran_out_of_budget: bool,
    pub migrated: bool,
    pub was_co_boosted: bool,
}

#[derive(Clone, Default)]
struct Task {
    own: Urgency,
    throttled: bool,
    borrows: bool,
    boosted: bool,
    jobs: u64,
    pauses: Option<WaitPoint>,
    awaits: Option<usize>,
    held: usize,
    blocking_ns: u64,
    /// The serial numbers of the sections that have blocked its request.
    sections: Vec<u64>,
    worst: Worst,
}

#[derive(Clone, Default)]
struct Lock {
    owner: Option<usize>,
    arrivals: VecDeque<usize>,
    serial: u64,
}

struct Observer<'a> {
    scenario: &'a Scenario,
    protocol: Protocol,
    tasks: Vec<Task>,
    locks: Vec<Lock>,
    cpus: Vec<Option<usize>>,
    by_cluster: Vec<Vec<usize>>,
}

/// For a scenario with one protocol and no servers.
pub fn observe(scenario: &Scenario, record: &Record) -> Vec<Worst> {
    let task = |task: &picv_scenario::Task| Task {
        own: match task.policy.deadline_ns() {
            Some(ns) => (100, Reverse(ns)),
            None => (task.policy.priority(), Reverse(u64::MAX)),
        },
        ..Task::default()
    };
    let mut by_cluster = vec![Vec::new(); scenario.clusters.len()];
    for (index, task) in scenario.tasks.iter().enumerate() {
        by_cluster[task.cluster].push(index);
    }
    let mut observer = Observer {
        scenario,
        protocol: scenario.locks[0].protocol,
        tasks: scenario.tasks.iter().map(task).collect(),
        locks: vec![Lock::default(); scenario.locks.len()],
        cpus: vec![None; scenario.cpus()],
        by_cluster,
    };
    let schedule = record.schedule.as_ref().unwrap();
    assert_eq!(schedule.dropped, 0);
    let mut now_ns = 0;
    for event in &schedule.events {
        if event.at_ns > now_ns {
            observer.pass(event.at_ns - now_ns);
            now_ns = event.at_ns;
        }
        observer.apply(event.kind);
    }
    observer.tasks.iter().map(|task| task.worst).collect()
}

impl Observer<'_> {
    fn apply(&mut self, kind: EventKind) {
        match kind {
            EventKind::Switch { cpu, thread } => self.cpus[cpu] = thread,
            EventKind::Priority {
                thread,
                priority,
                from,
                deadline_ns,
            } => {
                let task = &mut self.tasks[thread];
                let is_fixed = priority < 100;
                task.borrows = from.is_some();
                task.boosted = deadline_ns == Some(0) || is_fixed && priority == 99;
                task.throttled = !is_fixed && deadline_ns.is_none();
                task.worst.ran_out_of_budget |= task.throttled;
                if let Some(ns) = deadline_ns.filter(|_| !task.borrows && !task.boosted) {
                    task.own.1 = Reverse(ns);
                }
            }
            EventKind::Release { thread, .. } => self.tasks[thread].jobs += 1,
            EventKind::Finish { thread, .. } => {
                self.tasks[thread].jobs -= 1;
                self.tasks[thread].blocking_ns = 0;
            }
            EventKind::LockRequest { thread, lock } => {
                self.tasks[thread].awaits = Some(lock);
                self.tasks[thread].sections.clear();
                self.locks[lock].arrivals.push_back(thread);
            }
            EventKind::LockAcquire { thread, lock } => {
                assert_eq!(self.tasks[thread].awaits.take(), Some(lock));
                self.tasks[thread].held += 1;
                let lock = &mut self.locks[lock];
                assert_eq!(lock.owner.replace(thread), None, "two hold one lock");
                lock.serial += 1;
                if self.protocol == Protocol::Fmlp {
                    assert_eq!(lock.arrivals.pop_front(), Some(thread), "not FIFO");
                }
            }
            EventKind::LockRelease { thread, lock } => {
                assert_eq!(self.locks[lock].owner.take(), Some(thread));
                self.tasks[thread].held -= 1;
            }
            EventKind::Wait { thread, on } => {
                self.tasks[thread].pauses = Some(on);
                self.tasks[thread].awaits = None;
            }
            EventKind::Wake { thread } => self.tasks[thread].pauses = None,
            _ => {}
        }
    }

    fn migrates(&self) -> bool {
        matches!(self.protocol, Protocol::Omip | Protocol::Vxr)
    }

    fn pass(&mut self, ns: u64) {
        let mut runs = vec![false; self.tasks.len()];
        for (cpu, &thread) in self.cpus.iter().enumerate() {
            let Some(thread) = thread else { continue };
            assert!(!std::mem::replace(&mut runs[thread], true), "on two CPUs");
            assert!(self.tasks[thread].awaits.is_none(), "a waiter runs");
            if !self.scenario.tasks[thread].cpus.contains(cpu) {
                let task = &self.tasks[thread];
                assert!(self.migrates() && task.held > 0 && task.borrows, "astray");
                self.tasks[thread].worst.migrated = true;
            }
        }
        for cluster in 0..self.by_cluster.len() {
            if self.protocol == Protocol::Fmlp {
                self.check_boosts(cluster, &runs);
            }
            for thread in self.blocked_in(cluster, &runs) {
                self.charge(thread, ns, &runs);
            }
        }
    }

    /// Those without a CPU that too few equally or more urgent jobs excuse.
    fn blocked_in(&self, cluster: usize, runs: &[bool]) -> Vec<usize> {
        let local = || self.by_cluster[cluster].iter().copied();
        // The record does not say what budget and deadline a borrower has of its own.
        let is_hidden = |task: &Task| self.protocol == Protocol::Vxr && task.borrows;
        let is_pending = |task: &Task| task.jobs > 0 && !task.throttled && !is_hidden(task);
        let excuses = |&other: &usize| match self.protocol {
            Protocol::Omip | Protocol::Vxr => is_pending(&self.tasks[other]),
            _ => runs[other],
        };
        let mut rivals: Vec<_> = local().filter(excuses).map(|t| self.tasks[t].own).collect();
        rivals.sort_by_key(|&urgency| Reverse(urgency));
        let is_blocked = |&thread: &usize| {
            let task = &self.tasks[thread];
            let above = rivals.partition_point(|&rival| rival >= task.own);
            let cpus = self.scenario.clusters[cluster].count();
            let wants_cpu = is_pending(task) && task.pauses.is_none() && !runs[thread];
            wants_cpu && above - usize::from(excuses(&thread)) < cpus
        };
        local().filter(is_blocked).collect()
    }

    fn charge(&mut self, thread: usize, ns: u64, runs: &[bool]) {
        let migrates = self.migrates();
        let awaited = self.tasks[thread].awaits.map(|lock| &self.locks[lock]);
        // A thread without a budget has none to lend.
        if migrates && (self.protocol == Protocol::Omip || self.tasks[thread].own.0 == 100) {
            let lock = awaited.expect("lemma 2: only a job that waits for a lock is blocked");
            let index = lock.owner.expect("a waiter for a free lock");
            let holder = &self.tasks[index];
            let is_ready = holder.awaits.is_none() && holder.pauses != Some(WaitPoint::Sleep);
            let can_run = !holder.throttled || self.tasks[thread].own.0 == 100;
            assert!(runs[index] || !is_ready || !can_run, "lemma 1: no progress");
        }
        let task = &mut self.tasks[thread];
        task.blocking_ns += ns;
        task.sections.extend(awaited.map(|lock| lock.serial));
        task.sections.dedup();
        task.worst.blocking_ns = task.worst.blocking_ns.max(task.blocking_ns);
        task.worst.sections = task.worst.sections.max(task.sections.len());
    }

    fn check_boosts(&mut self, cluster: usize, runs: &[bool]) {
        let local = self.by_cluster[cluster].iter();
        let has_deadlines = local
            .copied()
            .any(|t| runs[t] && self.tasks[t].own.0 == 100);
        let (mut ready_holders, mut boosted_holders) = (0, 0);
        for &thread in &self.by_cluster[cluster] {
            let task = &mut self.tasks[thread];
            let is_outranked = has_deadlines && task.own.0 < 100;
            assert!(
                runs[thread] || !task.boosted || is_outranked,
                "boosted without a CPU"
            );
            ready_holders += usize::from(task.held > 0 && task.pauses.is_none());
            boosted_holders += usize::from(task.held > 0 && task.boosted);
            task.worst.was_co_boosted |= task.held == 0 && task.boosted;
        }
        assert_eq!(boosted_holders, ready_holders.min(1));
    }
}
