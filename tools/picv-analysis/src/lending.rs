//! How far each priority can travel, along locks, calls and helper edges.

use picv_scenario::{LockOrder, Protocol, Scenario, Step};

use crate::outcome::Resource;
use crate::profile::{sleep_ns, walk, Profile};

pub(crate) struct Lending {
    /// By node: tasks, then locks, servers, queues, conditions and barriers.
    highest: Vec<u8>,
    first_lock: usize,
    first_server: usize,
    /// By lock: whether a request can find it taken.
    pub(crate) contended: Vec<bool>,
}

impl Lending {
    pub(crate) fn new(
        scenario: &Scenario,
        profiles: &[Profile],
        order: &LockOrder,
        local: &[bool],
    ) -> Self {
        let contended = contended_locks(scenario, profiles, order, local);
        let first_lock = scenario.tasks.len();
        let first_server = first_lock + scenario.locks.len();
        let first_queue = first_server + scenario.servers.len();
        let first_condition = first_queue + scenario.queues.len();
        let first_barrier = first_condition + scenario.conditions.len();
        let mut highest = vec![0; first_barrier + scenario.barriers.len()];
        let mut lends_to = vec![Vec::new(); highest.len()];

        let inherits =
            |lock: usize| contended[lock] && scenario.locks[lock].protocol != Protocol::None;
        for (index, (task, profile)) in scenario.tasks.iter().zip(profiles).enumerate() {
            highest[index] = task.policy.priority();
            walk(profile, |step, held| {
                let (target, helps) = match *step {
                    Step::Lock(lock) if inherits(lock) => (first_lock + lock, false),
                    Step::Call { server, .. } => (first_server + server, false),
                    Step::Push(queue) | Step::Pop(queue) => (first_queue + queue, true),
                    Step::Barrier(barrier) => (first_barrier + barrier, true),
                    Step::Wait { condition, .. } => (first_condition + condition, false),
                    Step::Signal(condition) | Step::Broadcast(condition) if scenario.helpers => {
                        return lends_to[first_condition + condition].push(index);
                    }
                    _ => return,
                };
                for lender in held.iter().map(|lock| first_lock + lock).chain([index]) {
                    lends_to[lender].push(target);
                }
                if helps && scenario.helpers {
                    lends_to[target].push(index);
                }
            });
        }
        for (index, lock) in scenario.locks.iter().enumerate() {
            if lock.protocol == Protocol::Ceiling {
                highest[first_lock + index] = lock.ceiling;
            }
        }
        for (index, server) in scenario.servers.iter().enumerate() {
            highest[first_server + index] = server.policy.priority();
        }
        spread_maximum(&mut highest, &lends_to);
        Self {
            highest,
            first_lock,
            first_server,
            contended,
        }
    }

    /// The highest priority that holding `resource`, or being served by it, can bring.
    pub(crate) fn reach(&self, resource: Resource) -> u8 {
        match resource {
            Resource::Lock(lock) => self.highest[self.first_lock + lock],
            Resource::Server(server) => self.highest[self.first_server + server],
        }
    }

    /// The highest priority at which a task can run while it holds nothing.
    pub(crate) fn as_helper(&self, task: usize) -> u8 {
        self.highest[task]
    }
}

/// Raises each node to the greatest value that reaches it.
fn spread_maximum<T: Copy + Ord>(values: &mut [T], edges: &[Vec<usize>]) {
    let mut pending: Vec<_> = (0..values.len()).collect();
    pending.sort_by_key(|&node| values[node]);
    while let Some(node) = pending.pop() {
        for &next in &edges[node] {
            if values[next] < values[node] {
                values[next] = values[node];
                pending.push(next);
            }
        }
    }
}

/// On one CPU a ceiling lock is always free when it is asked for, unless it nests,
/// however indirectly, with something that can make its holder wait.
fn contended_locks(
    scenario: &Scenario,
    profiles: &[Profile],
    order: &LockOrder,
    local: &[bool],
) -> Vec<bool> {
    let takes_turns = |&task: &usize| {
        matches!(
            scenario.tasks[task].policy,
            picv_scenario::Policy::RoundRobin { .. }
        )
    };
    let mut contended: Vec<_> = (scenario.locks.iter().zip(local))
        .map(|(lock, local)| {
            let excludes = matches!(
                lock.protocol,
                Protocol::Ceiling | Protocol::Srp | Protocol::Dfp
            );
            !(excludes && *local) || lock.users.iter().any(takes_turns)
        })
        .collect();
    for profile in profiles {
        walk(profile, |step, held| {
            let instant = matches!(
                step,
                Step::Run(_) | Step::Lock(_) | Step::Unlock(_) | Step::Sleep(_)
            );
            if !instant || sleep_ns(step) > 0 {
                held.iter().for_each(|&lock| contended[lock] = true);
            }
        });
    }
    let mut nests_with = vec![Vec::new(); contended.len()];
    for outer in 0..contended.len() {
        for inner in order.inside(outer) {
            nests_with[outer].push(inner);
            nests_with[inner].push(outer);
        }
    }
    spread_maximum(&mut contended, &nests_with);
    contended
}
