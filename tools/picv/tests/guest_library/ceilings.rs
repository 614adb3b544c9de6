//! Ceiling mutexes whose holders sleep, contend and die.

use std::mem::forget;

use picv::raw::{RawCeiling, RawLock};
use picv::{Cause, CeilingMutex, Condvar, Error, LockError, SharedCeilingMutex};

use crate::support::{
    await_sleep, eventually, leak, mapped_twice, priority_of, set_priority, sleep_until_killed,
    Actor, Child, Tickets, BRIEFLY,
};

fn raw(ceiling: u32) -> &'static RawCeiling {
    leak(RawCeiling::new(ceiling).unwrap())
}

/// The deferred boost is applied when the holder leaves its CPU.
fn resting_priority(actor: &Actor) -> i32 {
    await_sleep(actor.tid);
    actor.priority()
}

#[test]
fn holder_has_its_highest_ceiling_in_any_order_of_unlocking() {
    let [low, twin, other_twin, high] = [30, 63, 63, 64].map(raw);
    for own in [0, 10] {
        let holder = Actor::at(own);
        holder.run(move || [twin, high, low, other_twin].map(|lock| lock.lock().unwrap()));
        assert_eq!(resting_priority(&holder), 64);
        assert_eq!(picv::priority(holder.tid).unwrap().cause, Cause::Ceiling);
        for (lock, left) in [(twin, 64), (high, 63), (other_twin, 30), (low, own)] {
            let at_once =
                holder.run(|| (lock.unlock().unwrap(), priority_of(picv::current_tid())).1);
            assert_eq!((at_once, resting_priority(&holder)), (left, left));
        }
    }
}

#[test]
fn waiters_queue_by_their_own_priority_and_get_the_ceiling_with_the_lock() {
    let lock = raw(60);
    let [holder, early, late] = [10, 20, 40].map(Actor::at);
    holder.run(|| lock.lock().unwrap());
    let [first, second] = [&early, &late].map(|actor| actor.block(|| lock.lock().unwrap()));
    assert_eq!([early.priority(), late.priority()], [20, 40]);
    holder.run(|| lock.unlock().unwrap());
    second.finish();
    assert_eq!([&holder, &early, &late].map(resting_priority), [10, 20, 60]);
    late.run(|| lock.unlock().unwrap());
    first.finish();
    early.run(|| lock.unlock().unwrap());
}

#[test]
fn ceiling_travels_to_a_helper_and_holder_inherits_above_it() {
    let (lock, tickets) = (raw(60), Tickets::new());
    let [holder, helper, waiter] = [10, 5, 20].map(Actor::at);
    let _helper = tickets.given.add_helper(helper.tid).unwrap();
    let held = holder.block(|| (lock.lock().unwrap(), tickets.take(), lock.unlock().unwrap()));
    assert_eq!(helper.priority(), 60);
    let waited = waiter.block(|| {
        let outer = CeilingMutex::new(70, ()).unwrap();
        let _outer = outer.lock().unwrap();
        (lock.lock().unwrap(), lock.unlock().unwrap())
    });
    assert_eq!([holder.priority(), helper.priority()], [70, 70]);
    tickets.give();
    let _ = (held.finish(), waited.finish());
    assert_eq!(
        [&holder, &helper, &waiter].map(resting_priority),
        [10, 5, 20]
    );
}

#[test]
fn condvar_waits_without_the_ceiling_and_returns_with_it() {
    let (mutex, condvar) = (
        leak(CeilingMutex::new(60, false).unwrap()),
        leak(Condvar::new()),
    );
    let (waiter, helper, gate) = (Actor::at(30), Actor::at(10), Tickets::new());
    let _helper = condvar.add_helper(helper.tid).unwrap();
    let wait = waiter.block(|| {
        let _guard = condvar
            .wait_while(mutex.lock().unwrap(), |ready| !*ready)
            .unwrap();
        gate.take();
    });
    assert_eq!([waiter.priority(), helper.priority()], [30, 30]);
    helper.run(|| {
        let mut ready = mutex.lock().unwrap();
        *ready = true;
        condvar.notify_one();
    });
    eventually("the waiter returns", || gate.given.has_waiters());
    assert_eq!([&waiter, &helper].map(resting_priority), [60, 10]);
    gate.give();
    wait.finish();
}

#[test]
fn refusals_leave_no_ceiling_behind() {
    let (lock, holder, other) = (raw(40), Actor::at(10), Actor::at(40));
    other.run(|| (lock.lock().unwrap(), lock.unlock().unwrap()));
    set_priority(other.tid, 41);
    assert_eq!(
        other.run(|| lock.lock()),
        Err(Error::AboveCeiling {
            priority: 41,
            ceiling: 40
        })
    );
    set_priority(other.tid, 20);
    holder.run(|| lock.lock().unwrap());
    assert_eq!(holder.run(|| lock.lock()), Err(Error::Deadlock));
    assert_eq!(other.run(|| lock.unlock()), Err(Error::NotOwner));
    assert_eq!(
        other.run(|| lock.acquire(&picv::Wait::Never)),
        Err(Error::WouldBlock)
    );
    assert_eq!(
        other.run(|| lock.acquire(&BRIEFLY.into())),
        Err(Error::TimedOut)
    );
    assert_eq!([&holder, &other].map(resting_priority), [40, 20]);
    holder.run(|| lock.unlock().unwrap());
    assert_eq!(resting_priority(&holder), 10);
}

#[test]
fn new_ceiling_is_for_later_holders() {
    let (lock, holder) = (raw(40), Actor::at(10));
    holder.run(|| lock.lock().unwrap());
    assert_eq!(lock.set_ceiling(25), Ok(40));
    assert_eq!(resting_priority(&holder), 40);
    holder.run(|| (lock.unlock().unwrap(), lock.lock().unwrap()));
    assert_eq!(resting_priority(&holder), 25);
}

#[test]
fn ceiling_obeys_the_limit_as_it_is_now() {
    let allow = |rlim_cur| {
        // SAFETY: the limit is readable.
        let set = unsafe {
            libc::setrlimit(
                libc::RLIMIT_RTPRIO,
                &libc::rlimit {
                    rlim_cur,
                    rlim_max: 50,
                },
            )
        };
        assert_eq!(set, 0);
    };
    Child::fork(|| {
        allow(20);
        // SAFETY: it changes only this child.
        assert_eq!(unsafe { libc::setuid(1000) }, 0);
        let lock = raw(30);
        assert_eq!(
            lock.lock(),
            Err(Error::CeilingNotAllowed {
                ceiling: 30,
                limit: 20
            })
        );
        allow(30);
        assert!(lock.lock().is_ok());
    })
    .succeeds();
}

#[test]
fn dead_holder_is_reported() {
    let mutex = leak(CeilingMutex::new(40, ()).unwrap());
    Actor::at(10).run(|| forget(mutex.lock().unwrap()));
    let next = Actor::at(10);
    assert!(next.run(|| matches!(mutex.lock(), Err(LockError::OwnerDied(_)))));
    assert_eq!(resting_priority(&next), 10);
}

#[test]
fn shared_ceiling_holds_in_a_forked_child_until_it_is_killed() {
    let [here, there] = mapped_twice::<SharedCeilingMutex<()>>();
    // SAFETY: the page is fresh, and is never unmapped.
    let (here, there) = unsafe { (SharedCeilingMutex::init(here, 45, ()).unwrap(), &*there) };
    // The child inherits a page that is bound only in the parent.
    drop(here.lock().unwrap());
    let child = Child::fork(|| {
        let _held = there.lock().unwrap();
        sleep_until_killed();
    });
    eventually("the child has the ceiling", || priority_of(child.0) == 45);
    drop(child);
    assert!(matches!(here.lock(), Err(LockError::OwnerDied(_))));
}
