//! The order in which the OMIP, VXR and the FMLP+ grant a lock, and what they refuse.

use std::sync::Mutex;

use picv::raw::{RawLock, RawOmip};
use picv::{Clusters, Error, OmipMutex, Queueing, SharedOmipMutex};

use crate::common::{cpus, domain, every_cpu, join, ms, reserve_a_tenth, AnyLock, Kind};
use crate::support::{leak, mapped_twice, Actor, BRIEFLY};

/// The waiters ask in turn while `holder` has the lock. Gives their indices as they got it.
fn order_of_grants(lock: AnyLock, holder: &Actor, waiters: &[Actor]) -> Vec<usize> {
    let order = leak(Mutex::new(Vec::new()));
    holder.run(|| lock.lock().unwrap());
    let ask = |(index, waiter): (usize, &Actor)| {
        waiter.block(move || {
            lock.lock().unwrap();
            order.lock().unwrap().push(index);
            lock.unlock().unwrap();
        })
    };
    let waiting: Vec<_> = waiters.iter().enumerate().map(ask).collect();
    holder.run(|| lock.unlock().unwrap());
    waiting.into_iter().for_each(|waiter| waiter.finish());
    order.lock().unwrap().clone()
}

fn rising_priorities() -> Vec<Actor> {
    (0..cpus() + 2).map(|n| Actor::at(20 + n as i32)).collect()
}

#[test]
fn the_omip_queues_by_priority_beyond_one_request_a_cpu_unless_users_are_few() {
    let (holder, waiters, cpus) = (Actor::at(10), rising_priorities(), cpus());
    let with_users = |users| {
        let queueing = Queueing::new(&every_cpu()).users(&[users]).unwrap();
        order_of_grants(leak(RawOmip::boxed(queueing).unwrap()), &holder, &waiters)
    };
    let hybrid: Vec<_> = (0..cpus - 1).chain((cpus - 1..cpus + 2).rev()).collect();
    assert_eq!(with_users(2 * cpus + 1), hybrid);
    assert_eq!(with_users(2 * cpus), Vec::from_iter(0..cpus + 2));
}

#[test]
fn the_fmlp_grants_in_the_order_of_request() {
    let (domain, holder, waiters) = (domain(), Actor::at(10), rising_priorities());
    for actor in waiters.iter().chain([&holder]) {
        actor.run(|| join(domain));
    }
    let order = order_of_grants(Kind::Fmlp.make(domain), &holder, &waiters);
    assert_eq!(order, Vec::from_iter(0..waiters.len()));
}

#[test]
fn vxr_serves_a_thread_without_a_budget_last() {
    let waiters = [Actor::at(90), Actor::new()];
    // On the debug kernel the usual budget can run out, and the waiter then loses its place.
    reserve_a_tenth(waiters[1].tid, ms(2000), ms(2000));
    let order = order_of_grants(Kind::Vxr.make(domain()), &Actor::new(), &waiters);
    assert_eq!(order, [1, 0]);
}

#[test]
fn a_nesting_cycle_is_a_deadlock_error() {
    for kind in [Kind::Omip, Kind::Vxr, Kind::Fmlp] {
        let domain = domain();
        let [first, second] = [kind, Kind::Omip].map(|kind| kind.make(domain));
        let [one, other] = [10, 20].map(Actor::at);
        let _ = [&one, &other].map(|actor| actor.run(|| join(domain)));
        one.run(|| first.lock().unwrap());
        other.run(|| second.lock().unwrap());
        let waiting = one.block(|| (second.lock().unwrap(), second.unlock(), first.unlock()));
        assert_eq!(other.run(|| first.lock()), Err(Error::Deadlock));
        other.run(|| second.unlock().unwrap());
        assert!(matches!(waiting.finish(), (_, Ok(()), Ok(()))));
    }
}

#[test]
fn a_thread_outside_every_cluster_may_not_wait() {
    let lock = leak(RawOmip::boxed(&Clusters::new([[63]]).unwrap()).unwrap());
    lock.lock().unwrap();
    assert_eq!(Actor::new().run(|| lock.lock()), Err(Error::OutsideCluster));
    lock.unlock().unwrap();
}

#[test]
fn a_spin_is_bounded_and_then_the_caller_sleeps() {
    let plain = || Queueing::new(&every_cpu());
    assert_eq!(plain().spin(ms(2)).err(), Some(Error::SpinTooLong));
    assert_eq!(plain().users(&[1, 1]).err(), Some(Error::UsersPerCluster));
    let lock = leak(OmipMutex::new(plain().spin(ms(1)).unwrap(), 0).unwrap());
    let (held, waiter) = (lock.lock().unwrap(), Actor::at(10));
    let timed = waiter.run(|| lock.lock_timeout(BRIEFLY).err().map(Error::from));
    assert_eq!(timed, Some(Error::TimedOut));
    let waiting = waiter.block(|| *lock.lock().unwrap());
    drop(held);
    assert_eq!(waiting.finish(), 0);
}

#[test]
fn a_private_mutex_may_move_and_frees_its_kernel_object() {
    let objects = || picv::info().unwrap().objects;
    let waiter = Actor::at(10);
    let made = OmipMutex::new(&every_cpu(), 5).unwrap();
    let lock = std::sync::Arc::new(made);
    let (held, other) = (lock.lock().unwrap(), lock.clone());
    let waiting = waiter.block(move || *other.lock().unwrap());
    drop(held);
    assert_eq!(waiting.finish(), 5);
    let with_it = objects();
    drop(lock);
    assert_eq!(objects(), with_it - 1);
}

#[test]
fn shared_memory_can_become_a_lock_with_other_settings_once_detached() {
    let [here, there] = mapped_twice::<SharedOmipMutex<()>>();
    let other = Clusters::new([[63]]).unwrap();
    // SAFETY: the mappings are never unmapped, and no thread uses the lock.
    unsafe {
        SharedOmipMutex::init(here, &every_cpu(), ()).unwrap();
        (*there).attach().unwrap();
        let refused = SharedOmipMutex::init(here, &other, ()).err();
        assert_eq!(refused, Some(Error::OtherSettings));
        (*there).detach();
        SharedOmipMutex::init(here, &other, ()).unwrap();
    }
}

#[test]
fn a_lock_mapped_where_another_was_left_attached_still_excludes() {
    let ([old, _], [new, new_again]) = (mapped_twice(), mapped_twice::<SharedOmipMutex<()>>());
    // SAFETY: the old lock is not used again, and no mapping is ever removed.
    let (lock, in_the_old_place) = unsafe {
        SharedOmipMutex::init(old, &every_cpu(), ()).unwrap();
        let lock = SharedOmipMutex::init(new, &every_cpu(), ()).unwrap();
        let flags = libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED;
        assert_eq!(
            libc::mremap(new_again.cast(), 4096, 4096, flags, old),
            old.cast()
        );
        (lock, &*old)
    };
    let (held, waiter) = (lock.lock().unwrap(), Actor::at(10));
    let waiting = waiter.block(|| in_the_old_place.lock().is_ok());
    drop(held);
    assert!(waiting.finish());
}
