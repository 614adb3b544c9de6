use std::time::{Duration, Instant};

use picv::{Condvar, Error, LockError, Mutex};

use crate::support::{system_calls, Actor, Tickets, BRIEFLY};

#[test]
fn no_turn_is_lost() {
    let (ping, pong) = (Tickets::new(), Tickets::new());
    let (left, right) = (Actor::new(), Actor::new());
    let returning = right.start(|| (0..300).for_each(|_| (ping.take(), pong.give_under_lock()).1));
    left.run(|| (0..300).for_each(|_| (ping.give(), pong.take()).1));
    returning.finish();
    assert_eq!(*ping.count.lock().unwrap() + *pong.count.lock().unwrap(), 0);
}

#[test]
fn notify_all_wakes_everyone() {
    let tickets = Tickets::new();
    let actors = [Actor::new(), Actor::new(), Actor::new()];
    let waits = actors
        .each_ref()
        .map(|actor| actor.block(|| tickets.take()));
    *tickets.count.lock().unwrap() = 3;
    tickets.given.notify_all();
    waits.into_iter().for_each(|wait| wait.finish());
    assert_eq!(*tickets.count.lock().unwrap(), 0);
}

#[test]
fn timeout_returns_with_the_lock() {
    let (mutex, condvar) = (Mutex::new(()), Condvar::new());
    let start = Instant::now();
    let (guard, result) = condvar
        .wait_timeout(mutex.lock().unwrap(), BRIEFLY)
        .unwrap();
    assert!(result.timed_out() && start.elapsed() >= BRIEFLY);
    assert_eq!(mutex.lock().unwrap_err().error(), Error::Deadlock);
    let (guard, result) = condvar
        .wait_timeout_while(guard, Duration::ZERO, |()| true)
        .unwrap();
    assert!(result.timed_out());
    assert!(!condvar
        .wait_timeout_while(guard, BRIEFLY, |()| false)
        .unwrap()
        .1
        .timed_out());
}

#[test]
fn longest_timeout_is_for_ever() {
    let (tickets, waiter) = (Tickets::new(), Actor::new());
    let wait = waiter.block(|| {
        tickets
            .given
            .wait_timeout(tickets.count.lock().unwrap(), Duration::MAX)
            .unwrap()
            .1
    });
    tickets.give();
    assert!(!wait.finish().timed_out());
}

#[test]
fn waiter_hears_of_a_dead_notifier() {
    let (tickets, waiter) = (Tickets::new(), Actor::new());
    let wait = waiter.block(|| {
        matches!(
            tickets.given.wait(tickets.count.lock().unwrap()),
            Err(LockError::OwnerDied(_))
        )
    });
    Actor::new().run(|| {
        // Where there is a device, this puts the wake off until an unlock that never comes.
        let _ = tickets.given.insert_helper(picv::current_tid());
        std::mem::forget(tickets.count.lock().unwrap());
        tickets.given.notify_one();
    });
    assert!(wait.finish());
}

#[test]
fn notifying_nobody_makes_no_system_call() {
    let (mutex, condvar) = (Mutex::new(()), Condvar::new());
    drop(condvar.wait_timeout(mutex.lock().unwrap(), BRIEFLY));
    assert_eq!(
        system_calls(|| (condvar.notify_one(), condvar.notify_all()).1),
        0
    );
}
