//! Joins blocking to response times, and repeats until they agree.
//!
//! Responses start at each task's cost and only rise, and a task that has lost its
//! bound never gets it back. So the rounds end, at the least fixed point.

use std::collections::BTreeMap;

use picv_scenario::{format_ns, Policy, Protocol};

use crate::blocking;
use crate::edf::{Demand, TaskSet};
use crate::effort::Effort;
use crate::outcome::{saturating_sum, total_ns, Blocking, Bounded, Delay, NoBound, HORIZON_NS};
use crate::response::{fixed_priority, Load, Subject};
use crate::sharing::Sharing;
use crate::system::{Domain, System, DEADLINE_CLASS};

/// What is known of one task.
pub(crate) struct Solution {
    pub(crate) blocking: Option<Blocking>,
    pub(crate) response_ns: Bounded<u64>,
    pub(crate) coarse_blocking_ns: Option<u64>,
    pub(crate) budget_ns: Option<u64>,
}

struct Solver<'a> {
    system: &'a System<'a>,
    effort: Effort,
    responses: Vec<Bounded<u64>>,
    /// By task, for one busy period.
    blocking: Vec<Option<Blocking>>,
    /// By task: whether it has no bound, but its reservation protects the others from it.
    contained: Vec<bool>,
    changed: bool,
}

pub(crate) fn solve(system: &System) -> Vec<Solution> {
    let tasks = system.profiles.len();
    let mut solver = Solver {
        system,
        effort: Effort::new(),
        responses: system
            .profiles
            .iter()
            .map(|profile| Ok(profile.cost_ns.min(HORIZON_NS)))
            .collect(),
        blocking: vec![None; tasks],
        contained: vec![false; tasks],
        changed: true,
    };
    let called_in_section = blocking::servers_called_in_sections(system);
    let mut open = Vec::new();
    for (domain, obstacle) in system.domains.iter().zip(system.domain_obstacles()) {
        solver.find_obstacles(domain, obstacle.as_deref());
        if obstacle.is_none() {
            open.push(domain);
            if domain.protocol.is_none() {
                solver.local_blocking(domain, &called_in_section);
                solver.deadline_responses(domain);
            }
        }
    }

    let mut sharing = Sharing::new(system);
    let mut unsettled = open.clone();
    solver.changed = true;
    while std::mem::take(&mut solver.changed) {
        sharing.assume(&solver.responses);
        for &domain in &unsettled {
            if let Some(protocol) = domain.protocol {
                solver.shared_blocking(domain, protocol, &sharing);
                solver.deadline_responses(domain);
            }
            solver.priority_responses(domain);
        }
        unsettled.retain(|domain| {
            domain.tasks.iter().any(|&task| solver.defers_work(task)) || domain.protocol.is_some()
        });
    }

    let solution = |task: usize| {
        let analysed = open
            .iter()
            .any(|domain| domain.cpus == system.profiles[task].cpus);
        solver.solution(task, sharing.coarse(task).filter(|_| analysed))
    };
    (0..tasks).map(solution).collect()
}

impl Solver<'_> {
    fn update(&mut self, task: usize, response: Bounded<u64>) {
        let Ok(old_ns) = self.responses[task] else {
            return;
        };
        let response = response.and_then(|ns| {
            if ns > HORIZON_NS {
                Err(NoBound::TooLong)
            } else {
                Ok(ns.max(old_ns))
            }
        });
        self.changed |= response != Ok(old_ns);
        self.responses[task] = response;
    }

    fn find_obstacles(&mut self, domain: &Domain, common: Option<&str>) {
        let system = self.system;
        for &task in &domain.tasks {
            let (profile, policy) = (&system.profiles[task], system.scenario.tasks[task].policy);
            let own = system.own_obstacle(task).map(|why| format!("it {why}"));
            let unconfined = match policy {
                Policy::Other { .. } => {
                    Some("it is a SCHED_OTHER task, so any process can delay it")
                }
                _ if profile.period_ns.is_none() => Some("it has no period"),
                Policy::Deadline { .. } if profile.sleeps > 0 => {
                    Some("it sleeps, and SCHED_DEADLINE may then put off its deadline")
                }
                Policy::Deadline { period_ns, .. } if profile.period_ns < Some(period_ns) => {
                    Some("its jobs come more often than its budget")
                }
                Policy::Deadline { .. } => None,
                _ if system
                    .locks_of(task)
                    .any(|lock| lock.protocol == Protocol::Vxr) =>
                {
                    Some("it takes a `vxr` lock, and has no budget with which to wait for it")
                }
                _ => None,
            };
            let obstacle = own.or(common.map(str::to_owned));
            self.contained[task] =
                obstacle.is_none() && unconfined.is_some() && self.is_containable(task);
            if let Some(why) = obstacle.or(unconfined.map(str::to_owned)) {
                self.update(task, Err(NoBound::Theory(why)));
            }
        }
    }

    /// Whether a task that outruns its reservation harms only itself.
    fn is_containable(&self, task: usize) -> bool {
        self.system.priority(task) == DEADLINE_CLASS
            && self.system.domain(task).protocol != Some(Protocol::Fmlp)
            && self
                .system
                .locks_of(task)
                .all(|lock| lock.protocol == Protocol::Vxr)
    }

    fn local_blocking(&mut self, domain: &Domain, called_in_section: &[bool]) {
        let mut by_priority = BTreeMap::new();
        for &task in &domain.tasks {
            if self.responses[task].is_err() {
                continue;
            }
            let priority = self.system.priority(task);
            let blocking = by_priority.entry(priority).or_insert_with(|| {
                blocking::at_priority(
                    self.system,
                    domain,
                    priority,
                    called_in_section,
                    &mut self.effort,
                )
            });
            self.set_blocking(task, blocking.clone());
        }
    }

    fn shared_blocking(&mut self, domain: &Domain, protocol: Protocol, sharing: &Sharing) {
        for &task in &domain.tasks {
            if matches!(self.responses[task], Ok(_) | Err(NoBound::Overload(_))) {
                let blocking = (self
                    .system
                    .check_intruders(domain, self.system.priority(task)))
                .and_then(|()| sharing.blocking(task, protocol, &mut self.effort));
                self.set_blocking(task, blocking);
            }
        }
    }

    fn set_blocking(&mut self, task: usize, blocking: Bounded<Vec<Delay>>) {
        if let Err(why) = &blocking {
            self.update(task, Err(why.clone()));
        }
        self.blocking[task] = blocking.ok().map(Blocking::new);
    }

    fn blocking_ns(&self, task: usize) -> u64 {
        self.blocking[task]
            .as_ref()
            .map_or(0, |blocking| blocking.total_ns)
    }

    /// Whether a task's waits count as its own work, as the OMIP's analysis has it.
    fn is_oblivious(&self, task: usize) -> bool {
        matches!(
            self.system.domain(task).protocol,
            Some(Protocol::Omip | Protocol::Vxr)
        )
    }

    /// The CPU time that a job denies to less urgent tasks, and takes from its budget.
    fn charge_ns(&self, task: usize) -> u64 {
        let profile = &self.system.profiles[task];
        let waits = [profile.sleep_ns, self.blocking_ns(task)]
            .into_iter()
            .filter(|_| self.is_oblivious(task));
        saturating_sum(waits.chain([profile.cost_ns]))
    }

    /// Whether a job's work can come late, so that its load depends on its response.
    fn defers_work(&self, task: usize) -> bool {
        let domain = self.system.domain(task);
        let sleeps = self.system.profiles[task].sleeps > 0 && !self.is_oblivious(task);
        sleeps || domain.cpus.count() > 1 || domain.protocol == Some(Protocol::Fmlp)
    }

    fn deadline_responses(&mut self, domain: &Domain) {
        let system = self.system;
        let tasks = &domain.tasks[..domain
            .tasks
            .partition_point(|&task| system.priority(task) == DEADLINE_CLASS)];
        let demands: Vec<_> = tasks.iter().map(|&task| self.demand(task)).collect();
        let responses = demands
            .into_iter()
            .collect::<Bounded<Vec<_>>>()
            .and_then(|demands| {
                system.check_intruders(domain, DEADLINE_CLASS)?;
                let steps = blocking::by_interval(system, tasks, &mut self.effort)?;
                for (&task, demand) in tasks.iter().zip(&demands) {
                    if let Ok(at) = steps.binary_search_by_key(&demand.deadline_ns, |&(ns, _)| ns) {
                        self.blocking[task] =
                            Some(Blocking::new(steps[at].1.into_iter().collect()));
                    }
                }
                let blocking = steps
                    .iter()
                    .map(|(ns, delay)| (*ns, delay.map_or(0, |delay| delay.ns())))
                    .collect();
                let has_tail = tasks.iter().any(|&task| system.profiles[task].has_tail);
                TaskSet {
                    tasks: demands,
                    blocking,
                    has_tail,
                }
                .responses(domain.cpus.count(), &mut self.effort)
            });
        for (position, &task) in tasks.iter().enumerate() {
            self.update(
                task,
                responses
                    .as_ref()
                    .map(|all| all[position])
                    .map_err(Clone::clone),
            );
            self.contained[task] &= responses.is_ok();
        }
    }

    fn demand(&mut self, task: usize) -> Bounded<Demand> {
        let Policy::Deadline {
            budget_ns,
            deadline_ns,
            ..
        } = self.system.scenario.tasks[task].policy
        else {
            return Err(NoBound::RestsOn(task));
        };
        let charge_ns = self.charge_ns(task);
        if charge_ns > budget_ns && self.responses[task].is_ok() {
            let (has, needs) = (format_ns(budget_ns), format_ns(charge_ns));
            self.update(
                task,
                Err(NoBound::Overload(format!(
                    "its budget is {has}, and a job can need {needs}"
                ))),
            );
            self.contained[task] = self.is_containable(task);
        }
        if self.contained[task] {
            return Ok(Demand {
                cost_ns: budget_ns,
                deadline_ns,
                period_ns: deadline_ns,
                fluid: true,
            });
        }
        let profile = &self.system.profiles[task];
        let period_ns = profile
            .period_ns
            .filter(|_| self.responses[task].is_ok())
            .ok_or(NoBound::RestsOn(task))?;
        let cost_ns = profile.cost_ns.saturating_add(
            self.system
                .domain(task)
                .protocol
                .map_or(0, |_| self.blocking_ns(task)),
        );
        Ok(Demand {
            cost_ns,
            deadline_ns,
            period_ns,
            fluid: false,
        })
    }

    fn load(&self, task: usize) -> Bounded<Load> {
        let policy = self.system.scenario.tasks[task].policy;
        match (
            &self.responses[task],
            self.system.profiles[task].period_ns,
            policy,
        ) {
            (
                _,
                _,
                Policy::Deadline {
                    budget_ns,
                    deadline_ns,
                    ..
                },
            ) if self.contained[task] => Ok(Load::new(budget_ns, deadline_ns, 2 * deadline_ns)),
            (Ok(response_ns), Some(period_ns), _) => {
                let cost_ns = self.charge_ns(task);
                let jitter_ns = if self.defers_work(task) {
                    response_ns.saturating_sub(cost_ns)
                } else {
                    0
                };
                Ok(Load::new(cost_ns, period_ns, jitter_ns))
            }
            _ => Err(NoBound::RestsOn(task)),
        }
    }

    fn priority_responses(&mut self, domain: &Domain) {
        let system = self.system;
        let mut loads = Vec::new();
        let mut missing = None;
        for equals in domain
            .tasks
            .chunk_by(|&a, &b| system.priority(a) == system.priority(b))
        {
            let above = loads.len();
            let collect = |solver: &Self, loads: &mut Vec<Load>| {
                loads.truncate(above);
                equals
                    .iter()
                    .try_for_each(|&task| solver.load(task).map(|load| loads.push(load)))
                    .err()
            };
            missing = missing.or(collect(self, &mut loads));
            for (position, &task) in equals.iter().enumerate() {
                if system.priority(task) == DEADLINE_CLASS || self.responses[task].is_err() {
                    continue;
                }
                let response = missing.clone().map_or(Ok(()), Err).and_then(|()| {
                    let last = loads.len() - 1;
                    loads.swap(above + position, last);
                    let subject = self.subject(task);
                    let cpus = domain.cpus.count();
                    let response = self
                        .effort
                        .search(|effort| fixed_priority(&subject, &loads[..last], cpus, effort));
                    loads.swap(above + position, last);
                    response
                });
                self.update(task, response);
            }
            missing = missing.or(collect(self, &mut loads));
        }
    }

    fn subject(&self, task: usize) -> Subject {
        let profile = &self.system.profiles[task];
        let blocking_ns = self.blocking_ns(task);
        // While it sleeps, less urgent tasks can take resources again.
        let (once_ns, again_ns) = match self.system.domain(task).protocol {
            None => (blocking_ns, blocking_ns.saturating_mul(profile.sleeps)),
            Some(_) => (0, blocking_ns),
        };
        Subject {
            each_job_ns: saturating_sum([profile.cost_ns, profile.sleep_ns, again_ns]),
            once_ns,
            period_ns: profile.period_ns.unwrap_or(1),
            has_tail: profile.has_tail,
        }
    }

    fn solution(&self, task: usize, coarse: Option<Vec<Delay>>) -> Solution {
        let local = self.system.domain(task).protocol.is_none();
        let times = if local {
            self.system.profiles[task].sleeps + 1
        } else {
            1
        };
        let blocking = self.blocking[task].clone().map(|once| once.repeated(times));
        let holds = matches!(self.responses[task], Ok(_) | Err(NoBound::Overload(_)));
        let blocking = blocking.filter(|blocking| holds && blocking.total_ns <= HORIZON_NS);
        let reserved = self.system.priority(task) == DEADLINE_CLASS;
        Solution {
            budget_ns: (reserved && blocking.is_some()).then(|| self.charge_ns(task)),
            blocking,
            response_ns: self.responses[task].clone(),
            coarse_blocking_ns: coarse
                .as_deref()
                .map(total_ns)
                .filter(|&ns| holds && ns <= HORIZON_NS),
        }
    }
}
