//! Helpers' lifetimes, and helpers on other things than a `Condvar`.

use std::io::{Read, Write};
use std::mem::{forget, MaybeUninit};
use std::os::unix::net::UnixStream;
use std::sync::Arc;

use picv::{Condvar, Error, Helper, Mutex, Scope};

use crate::behaviour::shared::Region;
use crate::support::{
    await_sleep, eventually, leak, priority_of, set_priority, sleep_until_killed, Actor, Child,
    Tickets,
};

#[test]
fn guard_lends_from_adding_to_dropping() {
    let (tickets, helper, waiter) = (Tickets::new(), Actor::at(0), Actor::at(50));
    // One bare wait: adding and removing must not wake it.
    let wait = waiter.block(|| drop(tickets.given.wait(tickets.count.lock().unwrap())));
    let [first, second] = [(); 2].map(|()| tickets.given.add_helper(helper.tid).unwrap());
    assert_eq!(helper.priority(), 50);
    drop(first);
    assert_eq!(helper.priority(), 50);
    drop(second);
    assert_eq!(helper.priority(), 0);

    tickets.given.insert_helper(helper.tid).unwrap();
    assert_eq!(
        tickets.given.insert_helper(helper.tid),
        Err(Error::AlreadyHelper)
    );
    assert_eq!(tickets.given.remove_helper(0), Err(Error::NoSuchThread));
    assert_eq!(helper.priority(), 50);
    tickets.given.remove_helper(helper.tid).unwrap();
    assert_eq!(
        tickets.given.remove_helper(helper.tid),
        Err(Error::NotHelper)
    );
    assert_eq!(helper.priority(), 0);
    assert!(wait.is_waiting());
    tickets.give();
    wait.finish();
}

#[test]
fn helper_follows_a_condvar_that_moves() {
    let (helper, waiter) = (Actor::at(10), Actor::at(50));
    let place = Box::leak(Box::<Tickets>::default());
    forget(place.given.add_helper(helper.tid).unwrap());
    let moved = Arc::new(std::mem::take(place));
    let place = &*place;

    let wait = waiter.block(|| place.take());
    assert_eq!(
        helper.priority(),
        10,
        "the helper stayed at the old address"
    );
    place.give();
    wait.finish();

    let theirs = Arc::clone(&moved);
    let wait = waiter.block(move || theirs.take());
    assert_eq!(helper.priority(), 50);
    moved.give();
    wait.finish();
}

#[test]
fn dropped_condvar_leaves_no_helper() {
    let helper = Actor::at(10);
    let objects = || picv::info().unwrap().objects;
    let condvar = Condvar::new();
    let outliving = condvar.add_helper(helper.tid).unwrap();
    forget(condvar.add_helper(helper.tid).unwrap());
    let with_both = objects();
    drop(condvar);
    assert!(objects() <= with_both - 2);
    drop(outliving);
}

#[test]
fn bad_helpers_are_refused_by_name() {
    let (condvar, info, me) = (Condvar::new(), picv::info().unwrap(), picv::current_tid());
    let kthreadd = 2;
    assert_eq!(
        condvar.add_helper(0x3fff_ffff).unwrap_err(),
        Error::NoSuchThread
    );
    assert_eq!(
        condvar.add_helper(kthreadd).unwrap_err(),
        Error::KernelThread
    );
    let long = vec![0u32; info.max_range as usize];
    assert_eq!(
        Helper::attach(&long[..], me).unwrap_err(),
        Error::RangeTooLong
    );
    assert_eq!(Helper::attach(&long[..0], me).unwrap_err(), Error::BadRange);
    let _full: Vec<_> = (0..info.max_helpers)
        .map(|_| condvar.add_helper(me).unwrap())
        .collect();
    assert_eq!(condvar.add_helper(me).unwrap_err(), Error::TooManyHelpers);
}

#[test]
fn forked_child_leaves_its_parents_helpers_alone() {
    let (tickets, helper, waiter) = (Tickets::new(), Actor::at(10), Actor::at(50));
    let mut guard = Some(tickets.given.add_helper(helper.tid).unwrap());
    let mut scope = Scope::new(&[helper.tid]).unwrap();
    let wait = waiter.block(|| tickets.take());
    Child::fork(|| {
        tickets.given.insert_helper(picv::current_tid()).unwrap();
        drop(guard.take());
        tickets.given.clear_helpers().unwrap();
        assert_eq!(scope.enter().unwrap_err(), Error::Inherited);
    })
    .succeeds();
    assert_eq!(helper.priority(), 50);
    tickets.give();
    wait.finish();
}

#[test]
fn mutex_owner_inherits_in_a_forked_child() {
    drop(Mutex::new(()).lock());
    Child::fork(|| {
        let (mutex, waiter) = (leak(Mutex::new(())), Actor::at(50));
        let held = mutex.lock().unwrap();
        let locked = waiter.block(|| drop(mutex.lock().unwrap()));
        assert_eq!(priority_of(picv::current_tid()), 50);
        drop(held);
        locked.finish();
    })
    .succeeds();
}

#[test]
fn semaphore_and_std_condvar_lend() {
    let [helper, on_std, on_semaphore] = [10, 30, 50].map(Actor::at);
    let (ready, condvar) = leak((std::sync::Mutex::new(false), std::sync::Condvar::new()));
    let semaphore = Box::leak(Box::new(MaybeUninit::<libc::sem_t>::zeroed())).as_mut_ptr();
    let address = semaphore as usize;
    // SAFETY: the semaphore is never freed, and is initialised before it is used.
    let guard = unsafe {
        libc::sem_init(semaphore, 0, 0);
        Helper::attach(&*semaphore, helper.tid).unwrap()
    };
    let _guards = (guard, Helper::attach(condvar, helper.tid).unwrap());

    let first = on_std.block(|| drop(condvar.wait_while(ready.lock().unwrap(), |ready| !*ready)));
    // SAFETY: as above.
    let second = on_semaphore.block(move || unsafe { libc::sem_wait(address as *mut _) });
    assert_eq!(helper.priority(), 50);
    // SAFETY: as above.
    unsafe { libc::sem_post(semaphore) };
    second.finish();
    assert_eq!(helper.priority(), 30);
    *ready.lock().unwrap() = true;
    condvar.notify_one();
    first.finish();
    assert_eq!(helper.priority(), 10);
}

#[test]
fn scope_lends_to_another_process_from_a_socket() {
    let (mut near, mut far) = UnixStream::pair().unwrap();
    let (server, second, caller) = (Child::fork(sleep_until_killed), Actor::at(5), Actor::at(50));
    let (helpers, after) = ([server.0, second.tid], Tickets::new());
    let call = caller.block(move || {
        let mut scope = Scope::new(&helpers).unwrap();
        scope.run(|| near.read_exact(&mut [0])).unwrap().unwrap();
        after.take();
    });
    assert_eq!(helpers.map(priority_of), [50, 50]);
    far.write_all(&[1]).unwrap();
    eventually("the caller leaves the scope", || after.given.has_waiters());
    await_sleep(caller.tid);
    assert_eq!(helpers.map(priority_of), [0, 5]);
    after.give();
    call.finish();
}

#[test]
fn scope_with_a_dead_helper_lends_to_none() {
    let (alive, dead, caller, gate) = (Actor::at(5), Actor::at(5), Actor::at(50), Tickets::new());
    let alive_tid = alive.tid;
    let call = caller.start(move || {
        let mut scope = Scope::new(&[alive_tid, dead.tid]).unwrap();
        let path = format!("/proc/self/task/{}", dead.tid);
        drop(dead);
        eventually("the helper is gone", || {
            !std::path::Path::new(&path).exists()
        });
        let refusal = scope.enter().unwrap_err();
        gate.take();
        refusal
    });
    eventually("the caller waits", || gate.given.has_waiters());
    await_sleep(caller.tid);
    assert_eq!(alive.priority(), 5);
    gate.give();
    assert_eq!(call.finish(), Error::NoSuchThread);
}

#[test]
fn loans_cross_processes_and_end_with_a_killed_waiter() {
    let ([here, there], helper) = (Region::twice(), Actor::at(10));
    let _helper = here.changed.add_helper(helper.tid).unwrap();
    let [middle, high] = [30, 50].map(|priority| {
        let child = Child::fork(|| there.await_count(1));
        set_priority(child.0, priority);
        eventually("the child lends", || helper.priority() == priority);
        child
    });
    drop(high);
    assert_eq!(helper.priority(), 30);
    here.advance();
    middle.succeeds();
    assert_eq!(helper.priority(), 10);
}

#[test]
fn shared_mutex_owner_inherits() {
    let ([here, there], waiter) = (Region::twice(), Actor::at(50));
    let owner = there.holder();
    let locked = waiter.block(|| here.count.lock().map(drop).map_err(Error::from));
    assert_eq!(priority_of(owner.0), 50);
    drop(owner);
    assert_eq!(locked.finish(), Err(Error::OwnerDied));
}

#[test]
fn killed_owner_is_reported_though_its_id_is_reused() {
    let [here, there] = Region::twice();
    let dead = there.holder().0;
    // clone3's arguments, up to `set_tid` and `set_tid_size`.
    let mut arguments = [0u64; 10];
    arguments[4] = libc::SIGCHLD as u64;
    (arguments[8], arguments[9]) = (&raw const dead as u64, 1);
    // SAFETY: the arguments describe a plain fork, whose child only sleeps.
    let namesake = unsafe { libc::syscall(libc::SYS_clone3, &arguments, size_of_val(&arguments)) };
    if namesake == 0 {
        sleep_until_killed();
    }
    assert_eq!(namesake as i32, dead, "{}", std::io::Error::last_os_error());
    let _namesake = Child(dead);
    assert_eq!(here.count.try_lock().unwrap_err().error(), Error::OwnerDied);
}
