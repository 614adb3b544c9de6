//! Turns a record's events back into the state of every thread, CPU and lock.

use std::collections::VecDeque;
use std::ops::Range;

use picv_scenario::record::{Event, EventKind, WaitPoint};
use picv_scenario::Scenario;

use super::text::policy_of;
use super::Run;

/// What a thread waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Wait {
    Lock(usize),
    Server(usize),
    Point(WaitPoint),
}

#[derive(Clone, Default)]
pub(super) struct Thread {
    pub(super) cpu: Option<usize>,
    pub(super) priority: u8,
    pub(super) lender: Option<usize>,
    /// The effective deadline, if the record gives it.
    pub(super) deadline_ns: Option<u64>,
    pub(super) waits: Option<Wait>,
    pub(super) held: Vec<usize>,
    /// The index and release of each job that is released and not finished.
    pub(super) jobs: VecDeque<(u64, u64)>,
    /// For a server, the calls that it has not answered, and whose it works on.
    pub(super) calls: usize,
    pub(super) serving: Option<usize>,
}

impl Thread {
    pub(super) fn has_work(&self) -> bool {
        !self.jobs.is_empty() || self.calls > 0
    }
}

pub(super) struct State<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) threads: Vec<Thread>,
    pub(super) cpus: Vec<Option<usize>>,
    pub(super) owners: Vec<Option<usize>>,
}

impl<'a> State<'a> {
    pub(super) fn new(scenario: &'a Scenario) -> Self {
        let thread = |index| Thread {
            priority: policy_of(scenario, index).priority(),
            ..Thread::default()
        };
        Self {
            scenario,
            threads: (0..scenario.threads()).map(thread).collect(),
            cpus: vec![None; scenario.cpus()],
            owners: vec![None; scenario.locks.len()],
        }
    }

    /// Takes in an event that [`events`] gave.
    pub(super) fn apply(&mut self, event: &Event) {
        let threads = &mut self.threads;
        match event.kind {
            EventKind::Switch { cpu, thread } => {
                let left = std::mem::replace(&mut self.cpus[cpu], thread);
                if let Some(left) = left.filter(|&left| threads[left].cpu == Some(cpu)) {
                    threads[left].cpu = None;
                }
                if let Some(thread) = thread {
                    threads[thread].cpu = Some(cpu);
                }
            }
            EventKind::Priority {
                thread,
                priority,
                from,
                deadline_ns,
            } => {
                let thread = &mut threads[thread];
                (thread.priority, thread.lender) = (priority, from);
                thread.deadline_ns = deadline_ns;
            }
            EventKind::Release { thread, job } => {
                threads[thread].jobs.push_back((job, event.at_ns))
            }
            EventKind::Finish { thread, .. } => drop(threads[thread].jobs.pop_front()),
            EventKind::LockRequest { thread, lock } => {
                threads[thread].waits = Some(Wait::Lock(lock))
            }
            EventKind::LockAcquire { thread, lock } => {
                threads[thread].waits = None;
                threads[thread].held.push(lock);
                self.owners[lock] = Some(thread);
            }
            EventKind::LockRelease { thread, lock } => {
                threads[thread].held.retain(|&held| held != lock);
                self.owners[lock].take_if(|owner| *owner == thread);
            }
            EventKind::Call { thread, server } => {
                threads[thread].waits = Some(Wait::Server(server));
                threads[self.scenario.server_thread(server)].calls += 1;
            }
            EventKind::Serve { thread, server } => {
                threads[self.scenario.server_thread(server)].serving = Some(thread);
            }
            EventKind::Return { thread, server } => {
                threads[thread].waits = None;
                let server = &mut threads[self.scenario.server_thread(server)];
                server.calls = server.calls.saturating_sub(1);
                server.serving.take_if(|caller| *caller == thread);
            }
            EventKind::Wait { thread, on } => threads[thread].waits = Some(Wait::Point(on)),
            EventKind::Wake { thread } => threads[thread].waits = None,
            EventKind::Unknown => {}
        }
    }
}

/// The instant up to which the run's schedule is whole; 0 if it has none.
pub(super) fn traced_until_ns(run: &Run) -> u64 {
    let Some(schedule) = &run.record.schedule else {
        return 0;
    };
    let last_ns = schedule.events.last().map_or(0, |event| event.at_ns);
    let end_ns = last_ns.max(run.record.elapsed_ns);
    schedule.complete_until_ns.unwrap_or(end_ns)
}

/// The events of the whole part of the schedule, less any that name something that
/// the scenario lacks.
pub(super) fn events<'a>(run: &Run<'a>) -> impl Iterator<Item = &'a Event> {
    let (scenario, until_ns) = (run.scenario, traced_until_ns(run));
    let cpus = scenario.cpus();
    let all = run.record.schedule.iter().flat_map(|s| &s.events);
    all.take_while(move |event| event.at_ns <= until_ns)
        .filter(move |event| fits(scenario, cpus, event.kind))
}

fn fits(scenario: &Scenario, cpus: usize, kind: EventKind) -> bool {
    let known = |thread: usize| thread < scenario.threads();
    match kind {
        EventKind::Switch { cpu, thread } => cpu < cpus && thread.is_none_or(known),
        EventKind::Priority { thread, from, .. } => known(thread) && from.is_none_or(known),
        EventKind::Release { thread, .. }
        | EventKind::Finish { thread, .. }
        | EventKind::Wake { thread } => known(thread),
        EventKind::LockRequest { thread, lock }
        | EventKind::LockAcquire { thread, lock }
        | EventKind::LockRelease { thread, lock } => known(thread) && lock < scenario.locks.len(),
        EventKind::Call { thread, server }
        | EventKind::Serve { thread, server }
        | EventKind::Return { thread, server } => known(thread) && server < scenario.servers.len(),
        EventKind::Wait { thread, on } => {
            known(thread)
                && match on {
                    WaitPoint::Sleep | WaitPoint::Budget => true,
                    WaitPoint::Push(index) | WaitPoint::Pop(index) => index < scenario.queues.len(),
                    WaitPoint::Condition(index) => index < scenario.conditions.len(),
                    WaitPoint::Barrier(index) => index < scenario.barriers.len(),
                }
        }
        EventKind::Unknown => false,
    }
}

/// Shows `visit` each stretch of time between events, with the state during it.
pub(super) fn replay(run: &Run, mut visit: impl FnMut(Range<u64>, &State)) {
    let mut state = State::new(run.scenario);
    let mut since_ns = 0;
    for event in events(run) {
        if event.at_ns > since_ns {
            visit(since_ns..event.at_ns, &state);
            since_ns = event.at_ns;
        }
        state.apply(event);
    }
    let until_ns = traced_until_ns(run);
    if until_ns > since_ns {
        visit(since_ns..until_ns, &state);
    }
}
