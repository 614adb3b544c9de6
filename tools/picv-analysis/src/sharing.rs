//! A scenario's `omip`, `vxr` and `fmlp` locks, in the terms of their analyses.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use picv_scenario::{Protocol, Step};

use crate::effort::Effort;
use crate::multiprocessor::{
    fmlp_blocking, omip_blocking, Overruns, Request, Sections, Task, Urgency,
};
use crate::outcome::{total_ns, Bounded, Delay, NoBound, Resource};
use crate::profile::{sleep_ns, work_ns};
use crate::system::{is_multiprocessor, System};

pub(crate) struct Sharing<'a> {
    system: &'a System<'a>,
    /// In the scenario's order. Each has the requests for its own domain's protocol.
    tasks: Vec<Task>,
    /// By lock: its longest section, with the waits nested in it, and whose that is.
    longest: Vec<(u64, usize)>,
    requests: usize,
}

impl<'a> Sharing<'a> {
    pub(crate) fn new(system: &'a System) -> Self {
        let task = |index: usize| {
            let policy = system.scenario.tasks[index].policy;
            Task {
                cluster: system.domain_of[index],
                cluster_size: system.domain(index).cpus.count(),
                urgency: policy.deadline_ns().map_or(
                    Urgency::Priority(policy.priority().into()),
                    Urgency::Deadline,
                ),
                period: system.profiles[index].period_ns.unwrap_or(1),
                response: None,
                sleeps: system.profiles[index].sleeps > 0,
                requests: requests(system, index, |_| 0),
            }
        };
        let tasks: Vec<_> = (0..system.profiles.len()).map(task).collect();
        let requests = tasks.iter().map(|task| task.requests.len()).sum();
        let mut sharing = Self {
            system,
            tasks,
            longest: vec![(0, 0); system.scenario.locks.len()],
            requests,
        };
        sharing.find_longest_sections();
        sharing
    }

    /// A section is longer by the waits nested in it, so each round settles one more depth.
    fn find_longest_sections(&mut self) {
        let largest = self
            .tasks
            .iter()
            .map(|task| task.cluster_size)
            .max()
            .unwrap_or(1);
        let sections = self.sections_per_request(largest, Protocol::Vxr);
        // Lengths at least double at each depth, so they saturate within this many rounds.
        for _ in 0..=u64::BITS {
            let before = self.longest.clone();
            for task in 0..self.tasks.len() {
                for request in requests(self.system, task, |inner| {
                    before[inner].0.saturating_mul(sections)
                }) {
                    let longest = &mut self.longest[request.resource];
                    *longest = (*longest).max((request.length, task));
                }
            }
            if self.longest == before {
                return;
            }
        }
        self.longest
            .iter_mut()
            .for_each(|longest| longest.0 = u64::MAX);
    }

    /// 2m − 1 (theorem 2) or 2m (theorem 3), with m as if all clusters had the requester's size.
    fn sections_per_request(&self, cluster_size: usize, protocol: Protocol) -> u64 {
        (2 * cluster_size * self.system.scenario.clusters.len()) as u64
            - u64::from(protocol == Protocol::Omip)
    }

    /// The bound that needs nothing of the other tasks but their longest sections.
    pub(crate) fn coarse(&self, task: usize) -> Option<Vec<Delay>> {
        let protocol = self
            .system
            .domain(task)
            .protocol
            .filter(|&protocol| protocol != Protocol::Fmlp)?;
        let sections = self.sections_per_request(self.tasks[task].cluster_size, protocol);
        let delay = |request: &Request| {
            let (length_ns, task) = self.longest[request.resource];
            Delay {
                task,
                resource: Resource::Lock(request.resource),
                length_ns,
                count: request.count * sections,
            }
        };
        Some(self.tasks[task].requests.iter().map(delay).collect())
    }

    pub(crate) fn assume(&mut self, responses: &[Bounded<u64>]) {
        for (index, (task, response)) in self.tasks.iter_mut().zip(responses).enumerate() {
            // A reservation must be enough however often its neighbours ask.
            let trusted = self.system.domain(index).protocol != Some(Protocol::Vxr);
            task.response = response.as_ref().ok().copied().filter(|_| trusted);
        }
    }

    /// A task's blocking under `protocol`, if the assumed responses hold.
    pub(crate) fn blocking(
        &self,
        task: usize,
        protocol: Protocol,
        effort: &mut Effort,
    ) -> Bounded<Vec<Delay>> {
        effort.spend(self.tasks.len() + 4 * self.requests)?;
        let delays = |sections: Vec<Sections>| -> Vec<_> {
            let delay = |Sections {
                             task,
                             resource,
                             count,
                             length,
                         }| {
                Delay {
                    task,
                    resource: Resource::Lock(resource),
                    length_ns: length,
                    count,
                }
            };
            sections.into_iter().map(delay).collect()
        };
        if protocol == Protocol::Vxr {
            let coarse = self.coarse(task).unwrap_or_default();
            let mut locks = 0..self.longest.len();
            if locks.any(|lock| self.system.order.inside(lock).next().is_some()) {
                return Ok(coarse);
            }
            let fine = delays(omip_blocking(&self.tasks, task, Overruns::Possible));
            return Ok(if total_ns(&fine) <= total_ns(&coarse) {
                fine
            } else {
                coarse
            });
        }

        // Only VXR copes with a holder or waiter that has run out of budget.
        let may_overrun = |&user: &usize| {
            user != task
                && matches!(
                    self.tasks[user],
                    Task {
                        urgency: Urgency::Deadline(_),
                        response: None,
                        ..
                    }
                )
        };
        if protocol == Protocol::Omip {
            let locks = self.tasks[task]
                .requests
                .iter()
                .map(|request| &self.system.scenario.locks[request.resource]);
            return match locks
                .flat_map(|lock| lock.users.iter().copied())
                .find(may_overrun)
            {
                Some(user) => Err(NoBound::RestsOn(user)),
                None => Ok(delays(omip_blocking(&self.tasks, task, Overruns::Never))),
            };
        }
        let mut users = (0..self.tasks.len()).filter(|&user| !self.tasks[user].requests.is_empty());
        if let Some(user) = users.find(may_overrun) {
            return Err(NoBound::RestsOn(user));
        }
        fmlp_blocking(&self.tasks, task).map(delays).ok_or_else(|| {
            NoBound::Theory(
                "it sleeps, so its `fmlp` bound needs one for every task that takes a lock"
                    .to_owned(),
            )
        })
    }
}

/// A task's requests, longest first. Each nested request adds its `wait_ns` to the sections round it.
fn requests(system: &System, task: usize, wait_ns: impl Fn(usize) -> u64) -> Vec<Request> {
    let scenario = system.scenario;
    let mut worst: BTreeMap<usize, Request> = BTreeMap::new();
    for steps in &system.profiles[task].jobs {
        let mut counts: BTreeMap<usize, u64> = BTreeMap::new();
        let mut held: Vec<(usize, u64)> = Vec::new();
        for step in *steps {
            let ns = match *step {
                Step::Lock(lock) => wait_ns(lock),
                _ => work_ns(scenario, step).saturating_add(sleep_ns(step)),
            };
            held.iter_mut()
                .for_each(|(_, length)| *length = length.saturating_add(ns));
            match *step {
                Step::Lock(lock) if is_multiprocessor(scenario.locks[lock].protocol) => {
                    held.push((lock, 0))
                }
                Step::Unlock(resource) => {
                    let Some(at) = held.iter().position(|&(lock, _)| lock == resource) else {
                        continue;
                    };
                    let count = counts.entry(resource).or_default();
                    *count += 1;
                    let request = worst.entry(resource).or_insert(Request {
                        resource,
                        count: 0,
                        length: 0,
                    });
                    request.count = request.count.max(*count);
                    request.length = request.length.max(held.remove(at).1);
                }
                _ => {}
            }
        }
    }
    let mut requests: Vec<_> = worst.into_values().collect();
    requests.sort_by_key(|request| Reverse(request.length));
    requests
}
