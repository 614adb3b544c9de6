//! The order in which tasks nest their locks.

use std::collections::BTreeSet;

use crate::error::{Checked, Problem, Span};
use crate::{limits, Scenario, Step};

/// Which locks are taken while which others are held, by any task.
#[derive(Clone, Debug)]
pub struct LockOrder {
    inner: Vec<BTreeSet<usize>>,
}

impl LockOrder {
    /// The order of a scenario's locks.
    pub fn of(scenario: &Scenario) -> Self {
        let mut inner = vec![BTreeSet::new(); scenario.locks.len()];
        let mut held: Vec<usize> = Vec::new();
        for step in scenario.tasks.iter().flat_map(|task| task.steps()) {
            match *step {
                Step::Lock(lock) | Step::Wait { lock, .. } => {
                    held.retain(|&other| other != lock);
                    for &outer in &held {
                        inner[outer].insert(lock);
                    }
                    held.push(lock);
                }
                Step::Unlock(lock) => held.retain(|&other| other != lock),
                _ => {}
            }
        }
        Self { inner }
    }

    /// The locks that some task takes while it holds `lock`.
    pub fn inside(&self, lock: usize) -> impl Iterator<Item = usize> + '_ {
        self.inner[lock].iter().copied()
    }

    /// A cycle of locks that all pass `among`, each taken inside the one before.
    pub fn cycle(&self, among: impl Fn(usize) -> bool) -> Option<Vec<usize>> {
        let mut seen = vec![false; self.inner.len()];
        let mut on_path = seen.clone();
        for root in (0..self.inner.len()).filter(|&lock| among(lock)) {
            if std::mem::replace(&mut seen[root], true) {
                continue;
            }
            on_path[root] = true;
            let mut path = vec![(root, self.inside(root))];
            while let Some((lock, inside)) = path.last_mut() {
                match inside.find(|&next| among(next)) {
                    Some(next) if on_path[next] => {
                        let locks = path.iter().map(|(lock, _)| *lock);
                        return Some(locks.skip_while(|&lock| lock != next).collect());
                    }
                    Some(next) if seen[next] => {}
                    Some(next) => {
                        (seen[next], on_path[next]) = (true, true);
                        path.push((next, self.inside(next)));
                    }
                    None => {
                        on_path[*lock] = false;
                        path.pop();
                    }
                }
            }
        }
        None
    }
}

/// Checks that one job's steps take and release their locks properly.
pub(crate) fn check_balance(scenario: &Scenario, steps: &[(Step, Span)]) -> Checked<()> {
    let name = |lock: usize| &scenario.locks[lock].name;
    let in_driver = |lock: usize| scenario.locks[lock].in_driver;
    let mut held: Vec<(usize, &Span)> = Vec::new();
    for (step, span) in steps {
        let holds = |lock| held.iter().any(|&(other, _)| other == lock);
        if let Some(&(outer, _)) = held.iter().find(|&&(lock, _)| in_driver(lock)) {
            let fits = match *step {
                Step::Lock(lock) | Step::Unlock(lock) => in_driver(lock),
                step => matches!(step, Step::Run(_)),
            };
            if !fits {
                return Err(Problem::new(
                    span,
                    format!(
                        "this step cannot run inside the driver, where `{}` is held",
                        name(outer)
                    ),
                    "a driver's section holds only `run` steps and other driver locks",
                ));
            }
        }
        match *step {
            Step::Lock(lock) if holds(lock) => {
                return Err(Problem::new(
                    span,
                    format!("lock `{}` is taken while it is already held", name(lock)),
                    "unlock it first: locks are not recursive",
                ));
            }
            Step::Lock(_) if held.len() == limits::NESTING => {
                return Err(Problem::too_many(
                    span,
                    "locks held at once",
                    limits::NESTING,
                ));
            }
            Step::Lock(lock) => held.push((lock, span)),
            Step::Unlock(lock) | Step::Wait { lock, .. } if !holds(lock) => {
                return Err(Problem::new(
                    span,
                    format!("lock `{}` is not held here", name(lock)),
                    format!("add `lock {}` before this step", name(lock)),
                ));
            }
            Step::Unlock(lock) => held.retain(|&(other, _)| other != lock),
            _ => {}
        }
    }
    held.last().map_or(Ok(()), |&(lock, span)| {
        Err(Problem::new(
            span,
            format!("lock `{}` is never unlocked", name(lock)),
            format!("add `unlock {}` before the job ends", name(lock)),
        ))
    })
}
