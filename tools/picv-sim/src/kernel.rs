//! The event loop.
//!
//! At each instant, threads that have a CPU first take every step that is due, one
//! at a time and rescheduling after each. Only then do timers fire. So a job that
//! ends just as another is released is not preempted, as the analysis assumes.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use picv_scenario::record::{EventKind, Origin, Platform, Record, WaitPoint};
use picv_scenario::{CpuSet, EventLog, Program, Protocol, Scenario, TaskRecorder};

use crate::class::Class;
use crate::limits::{Meter, MAX_EVENTS};
use crate::migration::Offers;
use crate::placement::{Claim, Placement};
use crate::protocol::{new_lock, srp::Gate, Lock};
use crate::steps::Objects;
use crate::thread::{Progress, Thread, Wait};
use crate::urgency::{Standing, Urgency};
use crate::{Error, Options};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Timer {
    Replenish(usize),
    Wake(usize),
}

pub(crate) struct Kernel<'a> {
    pub(crate) scenario: &'a Scenario,
    pub(crate) now_ns: u64,
    pub(crate) threads: Vec<Thread>,
    pub(crate) tasks: Vec<Progress>,
    pub(crate) locks: Vec<Box<dyn Lock>>,
    pub(crate) objects: Objects,
    pub(crate) placement: Placement,
    pub(crate) notes: Vec<String>,
    /// The locks that have an owner.
    pub(crate) held: Vec<usize>,
    /// The free locks that may have waiters.
    pub(crate) offered: Vec<usize>,
    /// The threads that wait for another thread.
    pub(crate) lenders: BTreeSet<usize>,
    /// The threads that stand on a loan.
    pub(crate) borrowers: Vec<usize>,
    /// The threads whose standing or readiness may have changed.
    pub(crate) stale: Vec<usize>,
    /// The standings that `reach` found.
    pub(crate) reached: Vec<Standing>,
    /// Threads that a loan has reached, each with the thread on whose CPUs it is good.
    pub(crate) frontier: Vec<(usize, usize)>,
    pub(crate) offers: Offers,
    /// The reservations that lose budget though nobody runs on it.
    pub(crate) draining: Vec<usize>,
    /// Work done and not yet put on the meter.
    pub(crate) effort: usize,
    protocols: BTreeSet<Protocol>,
    last_ticket: u64,
    timers: BinaryHeap<Reverse<(u64, Timer)>>,
    meter: Meter,
    log: Option<EventLog>,
}

impl<'a> Kernel<'a> {
    pub(crate) fn new(scenario: &'a Scenario, options: &Options) -> Self {
        let locks = scenario.locks.iter().map(|lock| new_lock(scenario, lock));
        let tasks = scenario.tasks.iter();
        let servers = scenario.servers.iter();
        let threads: Vec<_> = tasks
            .map(|task| Thread::new(task.policy, task.cluster, task.cpus, task.level))
            .chain(servers.map(|server| Thread::new(server.policy, server.cluster, server.cpus, 0)))
            .collect();
        let progress = |(task, program)| Progress {
            program,
            recorder: TaskRecorder::new(scenario, task),
            job: None,
            job_start_ns: None,
            retry: None,
            lock_request_ns: None,
            called: None,
            call_ns: 0,
        };
        let programs = Program::all(scenario).into_iter();
        Self {
            scenario,
            now_ns: 0,
            reached: threads.iter().map(|thread| thread.standing).collect(),
            threads,
            tasks: programs.enumerate().map(progress).collect(),
            locks: locks.collect(),
            objects: Objects::new(scenario),
            placement: Placement::new(&scenario.clusters, scenario.cpus()),
            notes: Vec::new(),
            held: Vec::new(),
            offered: Vec::new(),
            lenders: BTreeSet::new(),
            borrowers: Vec::new(),
            stale: Vec::new(),
            frontier: Vec::new(),
            offers: Offers::new(),
            draining: Vec::new(),
            effort: 0,
            protocols: scenario.locks.iter().map(|lock| lock.protocol).collect(),
            last_ticket: 0,
            timers: BinaryHeap::new(),
            meter: Meter::new(scenario),
            log: options.trace.then(|| EventLog::new(MAX_EVENTS)),
        }
    }

    pub(crate) fn run(mut self) -> Result<Record, Error> {
        let cutoff_ns = self.scenario.cutoff_ns();
        for task in 0..self.tasks.len() {
            self.next_job(task);
        }
        loop {
            self.take_due_steps()?;
            self.find_draining();
            if self.throttle_drained() || self.fire_timers() {
                self.reschedule()?;
                continue;
            }
            match self.next_event_ns() {
                Some(at_ns) if at_ns <= cutoff_ns => self.advance(at_ns)?,
                Some(_) => break,
                None => {
                    self.note_stranded();
                    break;
                }
            }
        }
        Ok(self.into_record(cutoff_ns))
    }

    pub(crate) fn uses(&self, protocol: Protocol) -> bool {
        self.protocols.contains(&protocol)
    }

    /// A number above all given so far, to order what happens at one instant.
    pub(crate) fn ticket(&mut self) -> u64 {
        self.last_ticket += 1;
        self.last_ticket
    }

    pub(crate) fn log(&mut self, kind: EventKind) {
        self.log_at(self.now_ns, kind);
    }

    pub(crate) fn log_at(&mut self, at_ns: u64, kind: EventKind) {
        if let Some(log) = &mut self.log {
            log.push(at_ns, kind);
        }
    }

    pub(crate) fn set_timer(&mut self, at_ns: u64, timer: Timer) {
        self.timers.push(Reverse((at_ns, timer)));
    }

    pub(crate) fn block(&mut self, thread: usize, wait: Wait) {
        self.threads[thread].waits = Some(wait);
        self.threads[thread].waits_since_ns = self.now_ns;
        self.stale.push(thread);
        if !matches!(wait, Wait::Work | Wait::Point(WaitPoint::Sleep)) {
            self.lenders.insert(thread);
        }
        if let Wait::Point(on) = wait {
            self.log(EventKind::Wait { thread, on });
        }
    }

    pub(crate) fn wake(&mut self, thread: usize) {
        if let Class::Deadline(reservation) = &mut self.threads[thread].class {
            reservation.wake(self.now_ns);
        }
        self.resume(thread);
    }

    /// Wakes a thread whose job goes on with the deadline and budget that it has.
    pub(crate) fn resume(&mut self, thread: usize) {
        if let Some(Wait::Point(_)) = self.threads[thread].waits.take() {
            self.log(EventKind::Wake { thread });
        }
        self.lenders.remove(&thread);
        self.stale.push(thread);
    }

    fn take_due_steps(&mut self) -> Result<(), Error> {
        loop {
            let running = self.placement.running().iter().flatten().copied();
            let due = running.filter(|&thread| {
                self.threads[thread].work_ns == 0 || self.affordable_ns(thread) == Some(0)
            });
            let Some(thread) = due.min_by_key(|&thread| self.threads[thread].claim) else {
                return Ok(());
            };
            let name = self.scenario.thread_name(thread);
            self.meter.count_step(self.now_ns, name)?;
            self.threads[thread].started = true;
            if self.threads[thread].work_ns == 0 {
                self.step(thread);
            } else {
                self.throttle(self.payer(thread));
            }
            self.reschedule()?;
        }
    }

    /// The thread whose budget `thread` spends.
    pub(crate) fn payer(&self, thread: usize) -> usize {
        self.threads[thread].standing.payer.unwrap_or(thread)
    }

    /// How long a running thread can go on until that budget is gone.
    fn affordable_ns(&self, thread: usize) -> Option<u64> {
        let payer = self.payer(thread);
        let left_ns = self.threads[payer].class.budget_left_ns()?;
        if payer == thread {
            return Some(left_ns);
        }
        let running = self.placement.running().iter().flatten();
        let helpers = running.filter(|&&other| self.payer(other) == payer);
        Some(left_ns.div_ceil(helpers.count() as u64))
    }

    /// Whether any was due.
    fn fire_timers(&mut self) -> bool {
        let mut fired = false;
        while let Some(&Reverse((at_ns, timer))) = self.timers.peek() {
            if at_ns > self.now_ns {
                break;
            }
            self.timers.pop();
            fired = true;
            match timer {
                Timer::Wake(thread) => {
                    self.resume_idle_reservations(thread);
                    self.wake(thread);
                }
                Timer::Replenish(thread) => self.replenish(thread),
            }
        }
        fired
    }

    fn next_event_ns(&self) -> Option<u64> {
        let stops = self.placement.running().iter().flatten().map(|&index| {
            let thread = &self.threads[index];
            let slice_ns = thread
                .slice_ns()
                .filter(|_| self.placement.is_contended(self.cluster_of(index)));
            let slice_left_ns = slice_ns.map(|ns| ns.saturating_sub(thread.slice_used_ns));
            let limits = slice_left_ns.into_iter().chain(self.affordable_ns(index));
            self.now_ns
                .saturating_add(limits.fold(thread.work_ns, u64::min))
        });
        let timer = self.timers.peek().map(|&Reverse((at_ns, _))| at_ns);
        let budgets = self
            .draining
            .iter()
            .map(|&index| &self.threads[index].class);
        let drained = budgets.filter_map(|class| Some(self.now_ns + class.budget_left_ns()?));
        stops.chain(timer).chain(drained).min()
    }

    /// Lets the running threads run until `at_ns`.
    fn advance(&mut self, at_ns: u64) -> Result<(), Error> {
        let ns = at_ns - self.now_ns;
        self.now_ns = at_ns;
        for &index in &self.draining {
            let class = &mut self.threads[index].class;
            class.charge(ns, class.urgency());
        }
        for cpu in 0..self.placement.running().len() {
            let Some(index) = self.placement.running()[cpu] else {
                continue;
            };
            let (payer, urgency) = (self.payer(index), self.threads[index].standing.urgency);
            self.threads[payer].class.charge(ns, urgency);
            let thread = &mut self.threads[index];
            thread.started = true;
            thread.work_ns -= ns;
            let Some(slice_ns) = thread.slice_ns() else {
                continue;
            };
            thread.slice_used_ns += ns;
            // A thread whose work ends with its slice keeps the CPU for its next step.
            if thread.slice_used_ns >= slice_ns && thread.work_ns > 0 {
                thread.slice_used_ns %= slice_ns;
                self.enqueue(index, false);
            }
        }
        self.reschedule()
    }

    fn reschedule(&mut self) -> Result<(), Error> {
        self.settle()?;
        while self.migrate() {
            self.settle()?;
        }
        Ok(())
    }

    /// Brings urgencies up to date, then the ready queues, then the CPUs.
    fn settle(&mut self) -> Result<(), Error> {
        while !self.stale.is_empty() {
            self.boost();
            self.reach();
            let mut stale = std::mem::take(&mut self.stale);
            self.effort += stale.len();
            // Of equals that are lowered together, the one with the CPU keeps it.
            let running = self.placement.running();
            stale.sort_by_key(|&thread| running.contains(&Some(thread)));
            for thread in stale.drain(..) {
                self.requeue(thread);
            }
            self.stale = stale;
            self.wake_successors();
        }
        for cluster in 0..self.scenario.clusters.len() {
            if self.placement.take_change(cluster) {
                self.place(cluster);
            }
        }
        let effort = std::mem::take(&mut self.effort) + self.placement.running().len();
        self.meter.spend(self.now_ns, effort)
    }

    fn wake_successors(&mut self) {
        let mut offered = std::mem::take(&mut self.offered);
        offered.retain(|&lock| {
            let Some(waiter) = self.locks[lock].successor(&self.threads) else {
                return false;
            };
            if self.threads[waiter].waits.is_some() {
                self.wake(waiter);
            }
            true
        });
        self.offered = offered;
    }

    /// Adopts a thread's new standing, and moves it in its ready queue to match.
    fn requeue(&mut self, index: usize) {
        let standing = self.reached[index];
        let old_cluster = self.cluster_of(index);
        let before = std::mem::replace(&mut self.threads[index].standing, standing);
        let moves = self.cluster_of(index) != old_cluster;
        if standing.host != before.host {
            self.reconsider(index);
        }
        let thread = &mut self.threads[index];
        let Standing {
            urgency, lender, ..
        } = standing;
        let starved = thread.waits.is_none() && urgency == Urgency::Throttled;
        let was_starved = std::mem::replace(&mut thread.starved, starved);
        if thread.waits.is_some() || starved {
            thread.started = false;
            thread.slice_used_ns %= thread.slice_ns().unwrap_or(u64::MAX);
            if let Some(claim) = thread.claim.take() {
                self.placement.replace(old_cluster, Some(claim), None);
            }
        } else if moves {
            self.placement
                .replace(old_cluster, thread.claim.take(), None);
            self.enqueue(index, standing.host.is_none());
        } else if thread.claim.is_none() {
            self.enqueue(index, false);
        } else if urgency != before.urgency {
            self.enqueue(index, urgency < before.urgency);
        }

        let thread = index;
        if standing != before {
            self.log(EventKind::Priority {
                thread,
                priority: urgency.priority(),
                from: lender,
                deadline_ns: urgency.deadline_ns(),
            });
        }
        let on = WaitPoint::Budget;
        match (was_starved, starved) {
            (false, true) => self.log(EventKind::Wait { thread, on }),
            (true, false) => self.log(EventKind::Wake { thread }),
            _ => {}
        }
    }

    fn enqueue(&mut self, index: usize, at_head: bool) {
        let cluster = self.cluster_of(index);
        let thread = &mut self.threads[index];
        let urgency = thread.standing.urgency;
        let position = match &mut thread.class {
            Class::Fair(share) if urgency == Urgency::Fair => {
                let least = self.placement.first_position(cluster, urgency);
                share.join(least.unwrap_or(0))
            }
            _ if at_head => self.placement.head(),
            _ => self.placement.tail(),
        };
        let claim = Claim {
            urgency: Reverse(urgency),
            position,
            thread: index,
        };
        let old = thread.claim.replace(claim);
        self.placement.replace(cluster, old, Some(claim));
    }

    /// Has the thread's cluster placed again, though no claim has changed.
    pub(crate) fn reconsider(&mut self, thread: usize) {
        self.placement.replace(self.cluster_of(thread), None, None);
    }

    /// The cluster in which a thread claims a CPU.
    fn cluster_of(&self, thread: usize) -> usize {
        self.threads[self.host(thread)].cluster
    }

    fn place(&mut self, cluster: usize) {
        let threads = &self.threads;
        let held = self.held.iter().map(|&lock| &*self.locks[lock]);
        let mut gate = Gate::new(cluster, held, threads);
        self.effort += self.held.len();
        let effort_per_claim = self.scenario.clusters[cluster].count().div_ceil(4);
        let host = |thread: usize| &threads[threads[thread].standing.host.unwrap_or(thread)];
        self.placement.place(
            cluster,
            |thread| {
                threads[thread]
                    .claim
                    .filter(|_| host(thread).cluster == cluster)
            },
            |thread| {
                self.effort += effort_per_claim;
                if gate.admits(&threads[thread]) {
                    host(thread).cpus
                } else {
                    CpuSet::default()
                }
            },
            |cpu, thread| {
                if let Some(log) = &mut self.log {
                    log.push(self.now_ns, EventKind::Switch { cpu, thread });
                }
            },
        );
    }

    fn into_record(mut self, cutoff_ns: u64) -> Record {
        let mut elapsed_ns = self.now_ns;
        for task in &mut self.tasks {
            if let Some(job) = task.job {
                elapsed_ns = cutoff_ns;
                task.recorder.abandoned(job, &mut task.program, cutoff_ns);
            }
        }
        let origin = Origin {
            platform: Platform::Simulated,
            cpus: self.scenario.cpus(),
            ..Origin::default()
        };
        let tasks = self.tasks.iter().map(|task| task.recorder.summary());
        Record {
            elapsed_ns,
            notes: self.notes,
            schedule: self.log.map(|log| EventLog::merge([log])),
            ..Record::new(self.scenario, origin, tasks.collect())
        }
    }
}
