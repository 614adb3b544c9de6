//! Blocking on one CPU.
//!
//! While work of some urgency is pending, a less urgent task runs only inside a
//! *stretch*: a run of steps in which it holds a resource that can raise it that
//! far. So it blocks at most once, by the rest of the stretch that it is in when
//! the busy period starts. Tasks in that state hold different resources, which
//! makes the worst case a matching of tasks to resources.

use std::collections::BTreeMap;

use picv_scenario::{Protocol, Step};

use crate::effort::Effort;
use crate::matching::{heaviest, Edge};
use crate::outcome::{Bounded, Delay, NoBound, Resource};
use crate::profile::{walk, work_ns};
use crate::system::{Domain, System};

/// The rest of a stretch, from the taking of the oldest resource that is still held.
struct Remainder {
    delay: Delay,
    /// Whether that resource began the stretch.
    opens: bool,
}

/// What no two blockers can have at once.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Exclusive {
    Resource(Resource),
    /// Being raised straight away, which keeps the other tasks from starting a stretch.
    Ceiling,
    /// Nothing: only this task's own limit of one stretch applies.
    Task(usize),
}

fn remainders(
    system: &System,
    task: usize,
    raises: impl Fn(Resource) -> bool,
) -> Bounded<Vec<Remainder>> {
    let mut found: Vec<Remainder> = Vec::new();
    let mut obstacle = None;
    let mut clock_ns = 0u128;
    // The raising locks that are held, oldest first, and when each was taken.
    let mut open: Vec<(usize, u128)> = Vec::new();
    // The locks of this stretch that have been the oldest.
    let mut oldest: Vec<(usize, u128)> = Vec::new();
    walk(&system.profiles[task], |step, held| {
        let mut add = |resource, ns: u128, opens| {
            let length_ns = u64::try_from(ns).unwrap_or(u64::MAX);
            found.push(Remainder {
                delay: Delay {
                    task,
                    resource,
                    length_ns,
                    count: 1,
                },
                opens,
            });
        };
        let ns = u128::from(work_ns(system.scenario, step));
        let mut raised = !open.is_empty();
        match *step {
            Step::Lock(lock) if raises(Resource::Lock(lock)) => {
                if !raised {
                    oldest.push((lock, clock_ns));
                }
                open.push((lock, clock_ns));
                raised = true;
            }
            Step::Unlock(lock) if raised => {
                let was_oldest = open[0].0 == lock;
                open.retain(|&(other, _)| other != lock);
                oldest.extend(open.first().filter(|_| was_oldest));
                if open.is_empty() {
                    for (position, (lock, since_ns)) in oldest.drain(..).enumerate() {
                        add(Resource::Lock(lock), clock_ns - since_ns, position == 0);
                    }
                }
            }
            Step::Call { server, .. } if !raised && raises(Resource::Server(server)) => {
                add(Resource::Server(server), ns, true);
                raised = true;
            }
            _ => {}
        }
        clock_ns += ns;
        if raised && obstacle.is_none() {
            obstacle = system.obstacle(step, held);
        }
    });
    match obstacle {
        Some(why) => Err(NoBound::Theory(format!(
            "it can be blocked while `{}` {why}",
            system.name(task)
        ))),
        None => Ok(found),
    }
}

fn steps_of(system: &System, task: usize) -> usize {
    system.profiles[task]
        .jobs
        .iter()
        .map(|steps| steps.len())
        .sum()
}

/// The servers that some task calls while it holds a lock.
pub(crate) fn servers_called_in_sections(system: &System) -> Vec<bool> {
    let mut called = vec![false; system.scenario.servers.len()];
    for profile in &system.profiles {
        walk(profile, |step, held| {
            if let Step::Call { server, .. } = *step {
                called[server] |= !held.is_empty();
            }
        });
    }
    called
}

/// The worst blocking of one busy period at a fixed priority.
pub(crate) fn at_priority(
    system: &System,
    domain: &Domain,
    priority: u8,
    called_in_section: &[bool],
    effort: &mut Effort,
) -> Bounded<Vec<Delay>> {
    let (locks, servers) = (&system.scenario.locks, &system.scenario.servers);
    let exclusive = |&Remainder { delay, opens }: &Remainder| match delay.resource {
        Resource::Lock(lock)
            if opens
                && locks[lock].protocol == Protocol::Ceiling
                && locks[lock].ceiling >= priority =>
        {
            Exclusive::Ceiling
        }
        Resource::Server(server) if servers[server].policy.priority() >= priority => {
            Exclusive::Ceiling
        }
        // A caller that is raised after it has queued may stay behind less urgent ones.
        Resource::Server(server) if called_in_section[server] => Exclusive::Task(delay.task),
        resource => Exclusive::Resource(resource),
    };

    let mut rows: BTreeMap<Exclusive, Vec<Delay>> = BTreeMap::new();
    for &task in domain
        .tasks
        .iter()
        .filter(|&&task| system.priority(task) < priority)
    {
        effort.spend(4 * steps_of(system, task))?;
        for remainder in remainders(system, task, |resource| {
            system.lending.reach(resource) >= priority
        })? {
            if domain.cpus.count() > 1 {
                let why = format!(
                    "`{}` can be raised above it in a cluster of several CPUs",
                    system.name(task)
                );
                return Err(NoBound::Theory(why));
            }
            rows.entry(exclusive(&remainder))
                .or_default()
                .push(remainder.delay);
        }
    }
    system.check_intruders(domain, priority)?;
    let rows: Vec<_> = rows.into_values().collect();
    let edge = |delay: &Delay| Edge {
        column: delay.task,
        weight: delay.length_ns,
    };
    let edges: Vec<Vec<_>> = rows
        .iter()
        .map(|delays| delays.iter().map(edge).collect())
        .collect();
    let chosen = effort.search(|effort| heaviest(&edges, system.profiles.len(), effort))?;
    Ok(chosen
        .into_iter()
        .map(|(row, position)| rows[row][position])
        .collect())
}

/// Under SRP or DFP, the one section that can block the jobs of an interval. Each
/// entry holds for intervals from its length up to the next entry's.
pub(crate) fn by_interval(
    system: &System,
    tasks: &[usize],
    effort: &mut Effort,
) -> Bounded<Vec<(u64, Option<Delay>)>> {
    let scenario = system.scenario;
    let deadline_ns = |task: usize| {
        scenario.tasks[task]
            .policy
            .deadline_ns()
            .unwrap_or(u64::MAX)
    };
    let level = |task: usize| scenario.tasks[task].level;
    let locks = || tasks.iter().flat_map(|&task| system.locks_of(task));
    let uses = |protocol| locks().any(|lock| lock.protocol == protocol);
    let mut by_deadline = tasks.to_vec();
    by_deadline.sort_by_key(|&task| (deadline_ns(task), std::cmp::Reverse(level(task))));
    match (uses(Protocol::Srp), uses(Protocol::Dfp)) {
        (false, false) => return Ok(Vec::new()),
        (true, true) => {
            return Err(NoBound::Theory(
                "no analysis covers `srp` and `dfp` on one CPU".to_owned(),
            ))
        }
        (true, false) if !by_deadline.is_sorted_by(|&a, &b| level(a) >= level(b)) => {
            return Err(NoBound::Theory(
                "the preemption levels are not in the order of the deadlines".to_owned(),
            ));
        }
        _ => {}
    }

    let floors = locks()
        .filter(|lock| lock.protocol == Protocol::Dfp)
        .map(|lock| lock.floor_ns);
    let lengths: std::collections::BTreeSet<_> = tasks
        .iter()
        .map(|&task| deadline_ns(task))
        .chain(floors)
        .collect();
    let mut steps = Vec::new();
    for interval_ns in lengths {
        let (inside, longer) =
            by_deadline.split_at(by_deadline.partition_point(|&t| deadline_ns(t) <= interval_ns));
        let raises = |resource| match resource {
            Resource::Lock(lock) => match &scenario.locks[lock] {
                lock if lock.protocol == Protocol::Dfp => lock.floor_ns <= interval_ns,
                lock => {
                    lock.protocol == Protocol::Srp
                        && inside.last().is_some_and(|&task| lock.level >= level(task))
                }
            },
            Resource::Server(_) => false,
        };
        let mut longest: Option<Delay> = None;
        for &task in longer {
            effort.spend(4 * steps_of(system, task))?;
            let delays = remainders(system, task, raises)?
                .into_iter()
                .map(|remainder| remainder.delay);
            longest = delays.chain(longest).max_by_key(|delay| delay.length_ns);
        }
        steps.push((interval_ns, longest));
    }
    Ok(steps)
}
