//! A scenario, with what the analyses need to know about its structure.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use picv_scenario::{CpuSet, Lock, LockOrder, Protocol, Scenario, Step};

use crate::lending::Lending;
use crate::obstacles::Obstacles;
use crate::profile::{profiles, Profile};

/// The priority that stands for SCHED_DEADLINE.
pub(crate) const DEADLINE_CLASS: u8 = 100;

/// The tasks that run on one set of CPUs.
pub(crate) struct Domain {
    pub(crate) cpus: CpuSet,
    /// Most urgent first.
    pub(crate) tasks: Vec<usize>,
    /// `omip`, `vxr` or `fmlp`, if a task here uses one of them.
    pub(crate) protocol: Option<Protocol>,
}

pub(crate) struct System<'a> {
    pub(crate) scenario: &'a Scenario,
    pub(crate) profiles: Vec<Profile<'a>>,
    pub(crate) domains: Vec<Domain>,
    /// By task.
    pub(crate) domain_of: Vec<usize>,
    pub(crate) order: LockOrder,
    pub(crate) lending: Lending,
    pub(crate) obstacles: Obstacles,
}

pub(crate) fn is_multiprocessor(protocol: Protocol) -> bool {
    matches!(protocol, Protocol::Omip | Protocol::Vxr | Protocol::Fmlp)
}

impl<'a> System<'a> {
    pub(crate) fn new(scenario: &'a Scenario) -> Self {
        let profiles = profiles(scenario);
        let mut by_cpus = BTreeMap::new();
        let mut domains = Vec::new();
        let mut domain_of = Vec::new();
        for (task, profile) in profiles.iter().enumerate() {
            let domain = *by_cpus.entry(profile.cpus.0).or_insert(domains.len());
            if domain == domains.len() {
                domains.push(Domain {
                    cpus: profile.cpus,
                    tasks: Vec::new(),
                    protocol: None,
                });
            }
            domains[domain].tasks.push(task);
            domain_of.push(domain);
        }
        for domain in &mut domains {
            domain
                .tasks
                .sort_by_key(|&task| Reverse(scenario.tasks[task].policy.priority()));
        }
        for lock in scenario
            .locks
            .iter()
            .filter(|lock| is_multiprocessor(lock.protocol))
        {
            for &user in &lock.users {
                domains[domain_of[user]].protocol = Some(lock.protocol);
            }
        }

        let on_one_cpu = |lock: &Lock| {
            lock.users
                .iter()
                .fold(0, |cpus, &user| cpus | profiles[user].cpus.0)
                .count_ones()
                <= 1
        };
        let local: Vec<_> = scenario.locks.iter().map(on_one_cpu).collect();
        let order = LockOrder::of(scenario);
        let lending = Lending::new(scenario, &profiles, &order, &local);
        let obstacles = Obstacles::new(scenario, &order, &lending, &local);
        Self {
            scenario,
            profiles,
            domains,
            domain_of,
            order,
            lending,
            obstacles,
        }
    }

    pub(crate) fn name(&self, task: usize) -> &'a str {
        &self.scenario.tasks[task].name
    }

    pub(crate) fn priority(&self, task: usize) -> u8 {
        self.scenario.tasks[task].policy.priority()
    }

    pub(crate) fn domain(&self, task: usize) -> &Domain {
        &self.domains[self.domain_of[task]]
    }

    /// The lock of each of a task's requests.
    pub(crate) fn locks_of(&self, task: usize) -> impl Iterator<Item = &'a Lock> + '_ {
        self.scenario.tasks[task]
            .steps()
            .filter_map(|step| match *step {
                Step::Lock(lock) => Some(&self.scenario.locks[lock]),
                _ => None,
            })
    }
}
