//! What all five protocols promise alike. Every thread is a deadline thread and a member, which
//! suits them all.

use std::mem::forget;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use picv::raw::{Acquired, RawFloor, RawFmlp, RawLock, RawOmip, RawSrp, RawVxr};
use picv::{current_tid, Condvar, Domain, Error, Lock, LockError, SharedDomain};
use picv::{SharedFloorMutex, SharedFmlpMutex, SharedOmipMutex, SharedSrpMutex, SharedVxrMutex};

use crate::common::{
    deadline_actor, domain, every_cpu, join, ms, reserve, AnyLock, Kind, BOOST, DEADLINE,
};
use crate::support::{
    await_sleep, eventually, leak, mapped_twice, set_priority, sleep_until_killed, system_calls,
    Actor, Child, BRIEFLY,
};

const KINDS: [Kind; 5] = [Kind::Floor, Kind::Srp, Kind::Omip, Kind::Vxr, Kind::Fmlp];

fn member(domain: &'static Domain) -> Actor {
    let actor = deadline_actor(DEADLINE);
    actor.run(|| join(domain));
    actor
}

fn for_each_kind(test: impl Fn(AnyLock, &'static Domain)) {
    for kind in KINDS {
        println!("{kind:?}");
        let domain = domain();
        test(kind.make(domain), domain);
    }
}

#[test]
fn a_held_lock_refuses_times_out_and_is_handed_over() {
    for_each_kind(|lock, domain| {
        let (holder, other) = (member(domain), member(domain));
        assert_eq!(holder.run(|| lock.lock()), Ok(Acquired::Clean));
        assert_eq!(holder.run(|| lock.lock()), Err(Error::Deadlock));
        let refusals = other.run(|| {
            let waits = [picv::Wait::Never, Duration::ZERO.into(), BRIEFLY.into()];
            (waits.map(|wait| lock.acquire(&wait).err()), lock.unlock())
        });
        let waited = [Error::WouldBlock, Error::TimedOut, Error::TimedOut].map(Some);
        assert_eq!(refusals, (waited, Err(Error::NotOwner)));
        let waiting = other.block(|| lock.lock());
        holder.run(|| lock.unlock().unwrap());
        assert_eq!(waiting.finish(), Ok(Acquired::Clean));
        other.run(|| lock.unlock().unwrap());
        assert!(!lock.is_locked());
    });
}

#[test]
fn a_holder_that_changes_policy_still_excludes() {
    for_each_kind(|lock, domain| {
        let (holder, other) = (member(domain), member(domain));
        holder.run(|| lock.lock().unwrap());
        set_priority(holder.tid, 0);
        let waiting = other.block(|| lock.lock());
        holder.run(|| lock.unlock().unwrap());
        assert_eq!(waiting.finish(), Ok(Acquired::Clean));
        other.run(|| lock.unlock().unwrap());
        await_sleep(holder.tid);
        assert_eq!(holder.priority(), 0);
    });
}

#[test]
fn a_holders_death_is_reported_once_to_a_waiter_or_a_later_caller() {
    for_each_kind(|lock, domain| {
        let (holder, heir) = (member(domain), member(domain));
        holder.run(|| lock.lock().unwrap());
        let waiting = heir.block(|| lock.lock());
        drop(holder);
        assert_eq!(waiting.finish(), Ok(Acquired::OwnerDied));
        drop(heir);
        let later = member(domain).run(|| [(); 2].map(|()| (lock.lock(), lock.unlock())));
        let expected = [Acquired::OwnerDied, Acquired::Clean].map(|how| (Ok(how), Ok(())));
        assert_eq!(later, expected);
    });
}

#[test]
fn a_signal_does_not_end_a_wait() {
    static HANDLED: AtomicBool = AtomicBool::new(false);
    extern "C" fn handle(_: i32) {
        HANDLED.store(true, SeqCst);
    }
    // SAFETY: the handler only stores to an atomic.
    unsafe { libc::signal(libc::SIGUSR1, handle as extern "C" fn(i32) as usize) };
    for_each_kind(|lock, domain| {
        let (holder, other) = (member(domain), member(domain));
        holder.run(|| lock.lock().unwrap());
        let waiting = other.block(|| (lock.lock(), lock.unlock()));
        // SAFETY: the thread is ours, and handles the signal.
        unsafe { libc::syscall(libc::SYS_tgkill, libc::getpid(), other.tid, libc::SIGUSR1) };
        eventually("the handler runs", || HANDLED.swap(false, SeqCst));
        await_sleep(other.tid);
        assert!(waiting.is_waiting());
        holder.run(|| lock.unlock().unwrap());
        assert_eq!(waiting.finish(), (Ok(Acquired::Clean), Ok(())));
    });
}

#[test]
fn an_uncontended_pair_makes_no_system_call() {
    // A holder that is preempted does make one, so take the best of a few.
    for_each_kind(|lock, domain| {
        let count = || {
            let mut ready = false;
            system_calls(|| {
                if !std::mem::replace(&mut ready, true) {
                    reserve(current_tid(), DEADLINE);
                    join(domain);
                }
                lock.lock().unwrap();
                lock.unlock().unwrap();
            })
        };
        assert!((0..5).any(|_| count() == 0));
    });
}

#[test]
fn a_child_of_fork_has_its_own_copy_of_a_private_lock() {
    for_each_kind(|lock, domain| {
        let holder = member(domain);
        holder.run(|| (lock.lock().unwrap(), set_priority(0, 0)));
        holder.run(move || {
            let child = Child::fork(|| {
                lock.unlock().unwrap();
                let (first, second) = (member(domain), member(domain));
                first.run(|| lock.lock().unwrap());
                let waiting = second.block(|| lock.lock());
                first.run(|| lock.unlock().unwrap());
                assert_eq!(waiting.finish(), Ok(Acquired::Clean));
            });
            child.succeeds();
            lock.unlock().unwrap();
        });
    });
}

fn passes_turns<R: RawLock + Sync + 'static>(raw: R, domain: &'static Domain) {
    const ROUNDS: u32 = 20;
    let (turn, changed) = (leak(Lock::from_raw(raw, 0)), leak(Condvar::new()));
    let players = [member(domain), member(domain)];
    let _helpers = players
        .each_ref()
        .map(|p| changed.add_helper(p.tid).unwrap());
    let play = |side: u32| {
        players[side as usize].start(move || {
            for _ in 0..ROUNDS {
                let others = |turn: &mut u32| *turn % 2 != side;
                let mut turn = changed.wait_while(turn.lock().unwrap(), others).unwrap();
                *turn += 1;
                changed.notify_one();
            }
        })
    };
    let _ = [0, 1].map(play).map(|game| game.finish());
    assert_eq!(players[0].run(|| *turn.lock().unwrap()), 2 * ROUNDS);
}

#[test]
fn a_condvar_works_with_each() {
    let domain = domain();
    passes_turns(RawFloor::new(ms(10)).unwrap(), domain);
    passes_turns(RawSrp::new(ms(10)).unwrap(), domain);
    passes_turns(RawOmip::boxed(&every_cpu()).unwrap(), domain);
    passes_turns(RawVxr::boxed(&every_cpu()).unwrap(), domain);
    passes_turns(RawFmlp::boxed(domain).unwrap(), domain);
}

/// `init` makes the lock at one address, and another process uses it at a second.
fn survives_a_killed_process<R: RawLock + Sync + 'static>(
    init: impl FnOnce(*mut Lock<R, u32>, &SharedDomain) -> picv::Result<&'static Lock<R, u32>>,
) {
    let ([here, there], [domain_here, domain_there]) = (mapped_twice(), mapped_twice());
    // SAFETY: the mappings are fresh, and are never unmapped.
    let domain = unsafe { SharedDomain::init(domain_here, &every_cpu(), BOOST) }.unwrap();
    let lock = init(here, domain).unwrap();
    let parent = deadline_actor(DEADLINE);
    parent.run(|| forget(domain.join().unwrap()));

    // SAFETY: a lock starts with its raw lock.
    let raw = unsafe { &*here.cast::<R>() };
    parent.run(|| raw.lock().unwrap());
    // SAFETY: the mapping is fresh and zeroed, and is never unmapped.
    let [asking, holding]: &[AtomicBool; 2] = unsafe { &*mapped_twice()[0] };
    let child = Child::fork(|| {
        // SAFETY: both were initialised through their other mappings.
        let (lock, domain) = unsafe { (&*there, &*domain_there) };
        reserve(current_tid(), DEADLINE);
        let _member = domain.join().unwrap();
        asking.store(true, SeqCst);
        let mut value = lock.lock().unwrap();
        *value += 1;
        holding.store(true, SeqCst);
        sleep_until_killed();
    });
    eventually("the child asks", || asking.load(SeqCst));
    await_sleep(child.0);
    parent.run(|| raw.unlock().unwrap());
    // Until the child has run, an earlier deadline could take an inheriting lock back.
    eventually("the child has the lock", || holding.load(SeqCst));
    let waiting = parent.block(|| match lock.lock() {
        Err(LockError::OwnerDied(value)) => *value,
        other => panic!("{other:?}"),
    });
    drop(child);
    assert_eq!(waiting.finish(), 8);
}

#[test]
fn a_shared_lock_passes_between_processes_and_survives_one_being_killed() {
    let clusters = &every_cpu();
    // SAFETY: each place is fresh, and is never unmapped.
    unsafe {
        survives_a_killed_process(|place, _| SharedFloorMutex::init(place, ms(10), 7));
        survives_a_killed_process(|place, _| SharedSrpMutex::init(place, ms(10), 7));
        survives_a_killed_process(|place, _| SharedOmipMutex::init(place, clusters, 7));
        survives_a_killed_process(|place, _| SharedVxrMutex::init(place, clusters, 7));
        survives_a_killed_process(|place, domain| SharedFmlpMutex::init(place, domain, 7));
    }
}
