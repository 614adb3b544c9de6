//! Every pair of protocols nested in one thread: the table in docs/protocols.md.

use picv::raw::Acquired;
use picv::Error;

use crate::common::{deadline_actor, domain, join, Kind, DEADLINE};
use crate::support::{await_sleep, Actor};

/// Checks each pair with the inner lock free, in both orders of unlocking, and with it contended.
/// `unsuited` gives the error of a protocol that the actors' class cannot use at all.
fn check_table(actors: [Actor; 2], unsuited: fn(Kind) -> Option<Error>) {
    let domain = domain();
    let [nester, rival] = &actors;
    for actor in &actors {
        actor.run(|| join(domain));
    }
    let own_priority = nester.priority();
    for (outer_kind, inner_kind) in Kind::ALL
        .into_iter()
        .flat_map(|o| Kind::ALL.map(|i| (o, i)))
    {
        let pair = format!("{inner_kind:?} inside {outer_kind:?}");
        println!("{pair}");
        let (outer, inner) = (outer_kind.make(domain), inner_kind.make(domain));
        let taken = nester.run(|| outer.lock().err());
        assert_eq!(taken, unsuited(outer_kind), "{pair}");
        if taken.is_some() {
            continue;
        }

        let both_fmlp = (outer_kind, inner_kind) == (Kind::Fmlp, Kind::Fmlp);
        let refusal = unsuited(inner_kind).or(both_fmlp.then_some(Error::NestedRequest));
        assert_eq!(nester.run(|| inner.lock().err()), refusal, "{pair}");
        if refusal.is_none() {
            nester.run(|| inner.unlock().unwrap());
            rival.run(|| inner.lock().unwrap());
            let waiting = nester.block(|| inner.lock());
            rival.run(|| inner.unlock().unwrap());
            assert_eq!(waiting.finish(), Ok(Acquired::Clean), "{pair}");
        }
        nester.run(|| outer.unlock().unwrap());
        assert_eq!(inner.is_locked(), refusal.is_none(), "{pair}");
        if refusal.is_none() {
            nester.run(|| inner.unlock().unwrap());
        }

        assert!(!outer.is_locked() && !inner.is_locked(), "{pair}");
        await_sleep(nester.tid);
        assert_eq!(nester.priority(), own_priority, "{pair}");
    }
}

#[test]
fn every_pair_in_a_fixed_priority_thread() {
    check_table([10, 20].map(Actor::at), |kind| {
        matches!(kind, Kind::Floor | Kind::Srp).then_some(Error::NotDeadlineThread)
    });
}

#[test]
fn every_pair_in_a_deadline_thread() {
    check_table([DEADLINE; 2].map(deadline_actor), |kind| {
        (kind == Kind::Ceiling).then_some(Error::AboveCeiling {
            priority: 100,
            ceiling: 60,
        })
    });
}
