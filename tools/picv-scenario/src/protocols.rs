//! What each protocol demands of a lock's users.

use crate::{Error, LockOrder, Protocol, Scenario};

/// A lock whose protocol does not suit its users.
pub(crate) struct Misfit {
    pub(crate) lock: usize,
    pub(crate) cause: String,
    pub(crate) help: String,
}

impl Scenario {
    /// The same scenario with `protocol` on every lock, if that suits their users.
    pub fn with_protocol(&self, protocol: Protocol) -> Result<Self, Error> {
        let mut scenario = self.clone();
        for lock in &mut scenario.locks {
            lock.protocol = protocol;
        }
        check(&scenario).map_err(|misfit| Error::plain(misfit.cause, misfit.help))?;
        Ok(scenario)
    }
}

pub(crate) fn check(scenario: &Scenario) -> Result<(), Misfit> {
    let order = LockOrder::of(scenario);
    for lock in 0..scenario.locks.len() {
        if let Some((why, help)) = misfit(scenario, &order, lock) {
            return Err(cannot_use(scenario, lock, &why, help));
        }
    }
    let migrates = |lock: usize| {
        matches!(
            scenario.locks[lock].protocol,
            Protocol::Omip | Protocol::Vxr
        )
    };
    order.cycle(migrates).map_or(Ok(()), |cycle| {
        let names = cycle
            .iter()
            .chain(&cycle[..1])
            .map(|&lock| format!("`{}`", scenario.locks[lock].name));
        let why = format!(
            "it is nested in a cycle, {}",
            names.collect::<Vec<_>>().join(" then ")
        );
        Err(cannot_use(
            scenario,
            cycle[0],
            &why,
            "take these locks in one order in every task",
        ))
    })
}

fn cannot_use(scenario: &Scenario, lock: usize, why: &str, help: &str) -> Misfit {
    let (name, protocol) = (&scenario.locks[lock].name, scenario.locks[lock].protocol);
    Misfit {
        lock,
        cause: format!("lock `{name}` cannot use `{protocol}`: {why}"),
        help: help.to_owned(),
    }
}

fn misfit(scenario: &Scenario, order: &LockOrder, index: usize) -> Option<(String, &'static str)> {
    let lock = &scenario.locks[index];
    let users = || lock.users.iter().map(|&task| &scenario.tasks[task]);
    match lock.protocol {
        Protocol::None | Protocol::Inherit => None,
        Protocol::Ceiling => users()
            .find(|task| task.policy.deadline_ns().is_some())
            .map(|task| {
                let why = format!(
                    "its user `{}` is a deadline task, above every ceiling",
                    task.name
                );
                (why, "use `srp`, `dfp` or `inherit`")
            }),
        _ if lock.in_driver => Some((
            "it is in a driver".to_owned(),
            "a driver's lock is `none`, `inherit` or `ceiling`",
        )),
        Protocol::Srp | Protocol::Dfp => {
            if let Some(task) = users().find(|task| task.policy.deadline_ns().is_none()) {
                let why = format!("its user `{}` is not a deadline task", task.name);
                return Some((why, "give each user a `budget`, or use `ceiling`"));
            }
            let cpus = users().fold(0, |cpus, task| cpus | task.cpus.0);
            (cpus.count_ones() > 1).then(|| {
                let why = "its users can run on more than one CPU".to_owned();
                (
                    why,
                    "put them in one cluster of one CPU, or use `omip`, `vxr` or `fmlp`",
                )
            })
        }
        Protocol::Omip | Protocol::Vxr => None,
        Protocol::Fmlp => {
            let mut inside = order.inside(index).map(|inner| &scenario.locks[inner]);
            inside
                .find(|inner| inner.protocol == Protocol::Fmlp)
                .map(|inner| {
                    let why = format!(
                        "`{}` is taken inside it, and the FMLP+ does not nest",
                        inner.name
                    );
                    (why, "guard both with one lock")
                })
        }
    }
}
