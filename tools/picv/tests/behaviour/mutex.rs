use std::mem::forget;
use std::time::Instant;

use picv::raw::{RawLock, RawMutex};
use picv::{CeilingMutex, Error, LockError, Mutex};

use crate::support::{leak, system_calls, Actor, Child, BRIEFLY};

#[test]
fn excludes() {
    let total = Mutex::new(0);
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                for _ in 0..100 {
                    let mut total = total.lock().unwrap();
                    let seen = *total;
                    std::thread::yield_now();
                    *total = seen + 1;
                }
            });
        }
    });
    assert_eq!(total.into_inner(), 300);
}

#[test]
fn relock_is_an_error() {
    let mutex = Mutex::new(());
    let _held = mutex.lock().unwrap();
    assert_eq!(mutex.lock().unwrap_err().error(), Error::Deadlock);
    assert_eq!(mutex.try_lock().unwrap_err().error(), Error::WouldBlock);
}

#[test]
fn held_lock_refuses_try_timed_and_foreign_unlock() {
    let (mutex, raw) = (leak(Mutex::new(())), leak(RawMutex::new()));
    let _held = (mutex.lock().unwrap(), raw.lock().unwrap());
    Actor::new().run(|| {
        assert_eq!(raw.unlock(), Err(Error::NotOwner));
        assert_eq!(mutex.try_lock().unwrap_err().error(), Error::WouldBlock);
        let deadline = Instant::now() + BRIEFLY;
        assert_eq!(
            mutex.lock_timeout(deadline).unwrap_err().error(),
            Error::TimedOut
        );
        assert!(Instant::now() >= deadline);
    });
}

#[test]
fn opposite_lock_orders_are_an_error() {
    let (first, second) = (leak(Mutex::new(())), leak(Mutex::new(())));
    let other = Actor::new();
    let held = first.lock().unwrap();
    let both = other.block(|| drop((second.lock().unwrap(), first.lock().unwrap())));
    assert_eq!(second.lock().unwrap_err().error(), Error::Deadlock);
    drop(held);
    both.finish();
}

#[test]
fn dead_owner_is_reported_once() {
    let mutex = leak(Mutex::new(7));
    for lock in [Mutex::lock, Mutex::try_lock] {
        Actor::new().run(|| forget(mutex.lock().unwrap()));
        assert!(matches!(lock(mutex), Err(LockError::OwnerDied(guard)) if *guard == 7));
        assert!(lock(mutex).is_ok());
    }
}

#[test]
fn dead_owner_is_reported_to_a_waiter() {
    let mutex = leak(Mutex::new(()));
    let (owner, waiter) = (Actor::new(), Actor::new());
    owner.run(|| forget(mutex.lock().unwrap()));
    let locked = waiter.block(|| mutex.lock().map(drop).map_err(Error::from));
    drop(owner);
    assert_eq!(locked.finish(), Err(Error::OwnerDied));
    assert!(mutex.lock().is_ok());
}

#[test]
fn forked_child_has_its_own_id_and_can_unlock() {
    let mutex = leak(Mutex::new(()));
    let held = mutex.lock().unwrap();
    Child::fork(move || {
        assert_eq!(picv::current_tid(), std::process::id() as i32);
        drop(held);
        assert!(mutex.try_lock().is_ok());
    })
    .succeeds();
}

#[test]
fn ceiling_must_be_in_range() {
    for bad in [0, 100, u32::MAX] {
        assert_eq!(
            CeilingMutex::new(bad, ()).unwrap_err(),
            Error::CeilingOutOfRange
        );
        let mutex = CeilingMutex::with_ceiling::<5>(());
        assert_eq!(mutex.set_ceiling(bad), Err(Error::CeilingOutOfRange));
        assert_eq!((mutex.set_ceiling(99), mutex.ceiling()), (Ok(5), 99));
    }
}

#[test]
fn uncontended_pair_makes_no_system_call() {
    assert_eq!(
        system_calls(std::thread::yield_now),
        1,
        "the counter is broken"
    );
    let mutex = Mutex::new(0);
    assert_eq!(system_calls(|| *mutex.lock().unwrap() += 1), 0);
}
