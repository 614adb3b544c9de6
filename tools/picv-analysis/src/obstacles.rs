//! The things that no theory here can bound, and the words for them.

use picv_scenario::{LockOrder, Protocol, Scenario, Step};

use crate::lending::Lending;
use crate::outcome::{Bounded, NoBound, Resource};
use crate::profile::{sleep_ns, walk};
use crate::system::{is_multiprocessor, Domain, System, DEADLINE_CLASS};

/// What is wrong with each lock and server, if anything.
pub(crate) struct Obstacles {
    locks: Vec<Option<&'static str>>,
    servers: Vec<Option<&'static str>>,
}

impl Obstacles {
    pub(crate) fn new(
        scenario: &Scenario,
        order: &LockOrder,
        lending: &Lending,
        local: &[bool],
    ) -> Self {
        let has_deadline_task = |tasks: &[usize]| {
            tasks
                .iter()
                .any(|&t| scenario.tasks[t].policy.deadline_ns().is_some())
        };
        let can_wait =
            |lock: usize| lending.contended[lock] && scenario.locks[lock].users.len() > 1;
        let deadlocks = leads_to_cycle(order, scenario.locks.len(), can_wait);
        let locks = scenario.locks.iter().enumerate().map(|(index, lock)| match lock.protocol {
            _ if lock.users.len() < 2 => None,
            _ if deadlocks[index] => Some("which can deadlock, because locks are nested in opposite orders"),
            Protocol::None => Some("whose protocol is `none`, so that any task can delay its holder"),
            Protocol::Inherit | Protocol::Ceiling if !local[index] => {
                Some("which is shared between CPUs, where only `omip`, `vxr` and `fmlp` have a bound")
            }
            Protocol::Inherit if has_deadline_task(&lock.users) => {
                Some("which a deadline task shares by inheritance, for which Linux gives no bound")
            }
            _ => None,
        });
        let servers = scenario.servers.iter().enumerate().map(|(index, server)| {
            if server
                .callers
                .iter()
                .any(|&caller| scenario.tasks[caller].cpus != server.cpus)
            {
                Some("which has a caller on another CPU")
            } else if server.cpus.count() > 1 {
                Some("which runs in a cluster of several CPUs")
            } else if has_deadline_task(&server.callers) {
                Some("which a deadline task calls")
            } else if !scenario.helpers
                && lending.reach(Resource::Server(index)) > server.policy.priority()
            {
                Some("which is less urgent than a caller, with helpers off")
            } else {
                None
            }
        });
        Self {
            locks: locks.collect(),
            servers: servers.collect(),
        }
    }
}

/// The locks from which nesting leads into a cycle, counting only those that pass `among`.
fn leads_to_cycle(order: &LockOrder, locks: usize, among: impl Fn(usize) -> bool) -> Vec<bool> {
    let mut outside = vec![Vec::new(); locks];
    let mut doubtful_inside = vec![0usize; locks];
    for outer in (0..locks).filter(|&lock| among(lock)) {
        for inner in order.inside(outer).filter(|&lock| among(lock)) {
            outside[inner].push(outer);
            doubtful_inside[outer] += 1;
        }
    }
    let mut safe: Vec<_> = (0..locks)
        .filter(|&lock| doubtful_inside[lock] == 0)
        .collect();
    while let Some(lock) = safe.pop() {
        for &outer in &outside[lock] {
            doubtful_inside[outer] -= 1;
            if doubtful_inside[outer] == 0 {
                safe.push(outer);
            }
        }
    }
    doubtful_inside.into_iter().map(|count| count > 0).collect()
}

impl System<'_> {
    /// Why a step can take any time, as words that follow the task's name.
    pub(crate) fn obstacle(&self, step: &Step, held: &[usize]) -> Option<String> {
        let scenario = self.scenario;
        match *step {
            Step::Lock(lock) => self.obstacles.locks[lock]
                .map(|why| format!("takes lock `{}`, {why}", scenario.locks[lock].name)),
            Step::Call { server, .. } => self.obstacles.servers[server]
                .map(|why| format!("calls server `{}`, {why}", scenario.servers[server].name)),
            Step::Push(queue) | Step::Pop(queue) => Some(format!(
                "can wait on queue `{}`, and such a wait has no bound",
                scenario.queues[queue].name
            )),
            Step::Wait { condition, .. } => Some(format!(
                "waits on condition `{}`, and such a wait has no bound",
                scenario.conditions[condition].name
            )),
            Step::Barrier(barrier) => Some(format!(
                "waits at barrier `{}`, and such a wait has no bound",
                scenario.barriers[barrier].name
            )),
            // The deadline can then rise past that of a job which needs the inner lock.
            Step::Unlock(lock) if scenario.locks[lock].protocol == Protocol::Dfp && held.last() != Some(&lock) => {
                Some(format!("releases lock `{}` before one nested in it, which the `dfp` analysis does not allow", scenario.locks[lock].name))
            }
            Step::Timer { .. } => Some("waits for a timer in the middle of a job".to_owned()),
            _ if sleep_ns(step) > 0 => {
                let mut held = held.iter().map(|&lock| &scenario.locks[lock]);
                let lock = held.find(|lock| {
                    !matches!(
                        lock.protocol,
                        Protocol::None | Protocol::Omip | Protocol::Vxr
                    )
                })?;
                Some(format!(
                    "sleeps holding lock `{}`, which the `{}` analysis does not allow",
                    lock.name, lock.protocol
                ))
            }
            _ => None,
        }
    }

    /// The first obstacle among a task's own steps.
    pub(crate) fn own_obstacle(&self, task: usize) -> Option<String> {
        let mut found = None;
        walk(&self.profiles[task], |step, held| {
            if found.is_none() {
                found = self.obstacle(step, held);
            }
        });
        found
    }

    /// Refuses a priority that work from outside its busy period can reach again and again.
    pub(crate) fn check_intruders(&self, domain: &Domain, priority: u8) -> Bounded<()> {
        let mut less_urgent = domain
            .tasks
            .iter()
            .filter(|&&task| self.priority(task) < priority);
        if let Some(&task) = less_urgent.find(|&&task| self.lending.as_helper(task) >= priority) {
            let why = format!(
                "`{}` can preempt it as the helper of a wait that has no bound",
                self.name(task)
            );
            return Err(NoBound::Theory(why));
        }
        for (index, server) in self.scenario.servers.iter().enumerate() {
            let preempts = server.cpus == domain.cpus
                && !server.callers.is_empty()
                && self.lending.reach(Resource::Server(index)) >= priority;
            if let Some(why) = self.obstacles.servers[index].filter(|_| preempts) {
                return Err(NoBound::Theory(format!(
                    "it can be delayed by server `{}`, {why}",
                    server.name
                )));
            }
        }
        Ok(())
    }

    /// For each domain, why none of its tasks has a bound.
    pub(crate) fn domain_obstacles(&self) -> Vec<Option<String>> {
        let mut found: Vec<_> = self
            .domains
            .iter()
            .map(|domain| self.domain_obstacle(domain))
            .collect();
        let mut pending: Vec<_> = (0..found.len())
            .filter(|&domain| found[domain].is_some())
            .collect();
        let mut followed = std::collections::BTreeSet::new();
        while let Some(domain) = pending.pop() {
            let locks = self.domains[domain]
                .tasks
                .iter()
                .flat_map(|&task| self.locks_of(task));
            for lock in
                locks.filter(|lock| is_multiprocessor(lock.protocol) && followed.insert(&lock.name))
            {
                for other in lock.users.iter().map(|&user| self.domain_of[user]) {
                    if found[other].is_none() {
                        found[other] = found[domain].clone();
                        pending.push(other);
                    }
                }
            }
        }
        found
    }

    fn domain_obstacle(&self, domain: &Domain) -> Option<String> {
        let overlaps =
            |other: &Domain| other.cpus != domain.cpus && other.cpus.0 & domain.cpus.0 != 0;
        let moves = |&task: &usize| {
            self.scenario.tasks[task]
                .phases
                .iter()
                .any(|phase| phase.cpus != domain.cpus)
        };
        if self.domains.iter().any(overlaps) || domain.tasks.iter().any(moves) {
            return Some("the affinities on its CPUs overlap or change".to_owned());
        }
        let protocol = domain.protocol?;
        let mixed = |what: String| {
            Some(format!(
                "no analysis covers `{protocol}` in a cluster with {what}"
            ))
        };
        let mut servers = self
            .scenario
            .servers
            .iter()
            .filter(|server| !server.callers.is_empty());
        if let Some(server) = servers.find(|server| server.cpus == domain.cpus) {
            return mixed(format!("server `{}`", server.name));
        }
        for &task in &domain.tasks {
            if let Some(lock) = self.locks_of(task).find(|lock| lock.protocol != protocol) {
                return mixed(format!("the `{}` lock `{}`", lock.protocol, lock.name));
            }
            if let Some(why) = self.own_obstacle(task) {
                return Some(format!("`{}` {why}", self.name(task)));
            }
            let mut nests = false;
            walk(&self.profiles[task], |_, held| nests |= held.len() > 1);
            if nests && protocol == Protocol::Omip {
                return Some(format!(
                    "`{}` nests `omip` locks, which has a bound only under `vxr`",
                    self.name(task)
                ));
            }
            if let Some(why) = self.holder_obstacle(domain, task, protocol) {
                return Some(format!("`{}` {why}", self.name(task)));
            }
        }
        None
    }

    /// Why a task can keep a `vxr` or `fmlp` lock for much longer than its section.
    fn holder_obstacle(&self, domain: &Domain, task: usize, protocol: Protocol) -> Option<String> {
        let has_budget = |task: usize| self.priority(task) == DEADLINE_CLASS;
        if protocol == Protocol::Fmlp {
            let lock = self.locks_of(task).next().filter(|_| !has_budget(task))?;
            let above = domain.tasks.iter().find(|&&other| has_budget(other))?;
            return Some(format!(
                "takes lock `{}` without a budget, so deadline task `{}` preempts it even while it is boosted",
                lock.name,
                self.name(*above)
            ));
        }
        // The outer lock's waiters pay for this wait, so the request needs a FIFO queue.
        let mut found = None;
        walk(&self.profiles[task], |step, held| match *step {
            Step::Lock(inner) if !held.is_empty() => {
                let inner = &self.scenario.locks[inner];
                let is_local = |&&user: &&usize| self.domain_of[user] == self.domain_of[task];
                let crowded = inner.users.iter().filter(is_local).count() > 2 * domain.cpus.count();
                if crowded || !has_budget(task) && inner.users.len() > 1 {
                    found.get_or_insert(&inner.name);
                }
            }
            _ => {}
        });
        found.map(|inner| {
            format!(
                "takes lock `{inner}` inside another, and can be overtaken there again and again"
            )
        })
    }
}
