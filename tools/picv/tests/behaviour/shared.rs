use picv::{Error, LockError, SharedCondvar, SharedMutex};

use crate::support::{
    await_sleep, eventually, mapped_twice, sleep_until_killed, system_calls, Actor, Child, BRIEFLY,
};

#[repr(C)]
pub struct Region {
    pub count: SharedMutex<u32>,
    pub changed: SharedCondvar,
}

impl Region {
    /// One region at two addresses: one for the parent, and one for its children.
    pub fn twice() -> [&'static Self; 2] {
        let places = mapped_twice::<Self>();
        // SAFETY: the page is fresh, and is never unmapped.
        unsafe {
            SharedMutex::init(&raw mut (*places[0]).count, 0);
            SharedCondvar::init(&raw mut (*places[0]).changed);
            places.map(|place| &*place)
        }
    }

    pub fn await_count(&self, wanted: u32) {
        drop(
            self.changed
                .wait_while(self.count.lock().unwrap(), |count| *count != wanted)
                .unwrap(),
        );
    }

    pub fn advance(&self) {
        *self.count.lock().unwrap() += 1;
        self.changed.notify_one();
    }

    /// A child that has the lock, and sleeps.
    pub fn holder(&self) -> Child {
        let child = Child::fork(|| {
            let _held = self.count.lock().unwrap();
            sleep_until_killed();
        });
        eventually("the child locks", || self.count.try_lock().is_err());
        await_sleep(child.0);
        child
    }
}

#[test]
fn processes_take_turns_at_different_addresses() {
    let [here, there] = Region::twice();
    let play = |region: &Region, first| {
        for turn in (first..100).step_by(2) {
            region.await_count(turn);
            region.advance();
        }
    };
    let child = Child::fork(|| play(there, 1));
    Actor::new().run(move || play(here, 0));
    child.succeeds();
    assert_eq!(*here.count.lock().unwrap(), 100);
}

#[test]
fn killed_waiter_holds_up_nobody() {
    let [here, there] = Region::twice();
    let victim = Child::fork(|| there.await_count(u32::MAX));
    eventually("the child waits", || here.changed.has_waiters());
    await_sleep(victim.0);
    drop(victim);
    let (waiter, notifier) = (Actor::new(), Actor::new());
    for count in 1..4 {
        let wait = waiter.block(move || there.await_count(count));
        notifier.run(|| here.advance());
        wait.finish();
    }
}

#[test]
fn killed_owner_is_reported_once() {
    let [here, there] = Region::twice();
    let owner = there.holder();
    assert_eq!(
        here.count.lock_timeout(BRIEFLY).unwrap_err().error(),
        Error::TimedOut
    );
    let waiter = Actor::new();
    let locked = waiter.block(|| here.count.lock().map(drop).map_err(Error::from));
    drop(owner);
    assert_eq!(locked.finish(), Err(Error::OwnerDied));

    drop(there.holder());
    assert!(matches!(here.count.lock(), Err(LockError::OwnerDied(_))));
    let _held = here.count.lock().unwrap();
    assert_eq!(here.count.lock().unwrap_err().error(), Error::Deadlock);
}

/// The C library's robust mutexes are on the same list as ours.
#[test]
fn dead_thread_gives_up_exactly_what_it_held_of_both_kinds() {
    let ours = [(); 3].map(|()| &Region::twice()[0].count);
    let theirs = [(); 3].map(|()| {
        let mutex = mapped_twice::<libc::pthread_mutex_t>()[0];
        // SAFETY: the attributes are initialised first, and the page is never unmapped.
        unsafe {
            let mut attributes = std::mem::zeroed();
            libc::pthread_mutexattr_init(&mut attributes);
            libc::pthread_mutexattr_setpshared(&mut attributes, libc::PTHREAD_PROCESS_SHARED);
            libc::pthread_mutexattr_setrobust(&mut attributes, libc::PTHREAD_MUTEX_ROBUST);
            libc::pthread_mutex_init(mutex, &attributes);
        }
        mutex as usize
    });
    // SAFETY: the mutexes are initialised.
    let try_theirs = |mutex| unsafe { libc::pthread_mutex_trylock(mutex as *mut _) };
    for released in 0..3 {
        Actor::new().run(move || {
            let mut guards = [0, 1, 2].map(|index| {
                assert_eq!(try_theirs(theirs[index]), 0);
                Some(ours[index].lock().unwrap())
            });
            guards[released] = None;
            // SAFETY: this thread holds it.
            unsafe { libc::pthread_mutex_unlock(theirs[released] as *mut _) };
            std::mem::forget(guards);
        });
        for index in 0..3 {
            // Without the list, the word would still name the dead thread.
            // SAFETY: the mutex is `repr(C)`, starts with its word, and has no user now.
            let word = unsafe { *std::ptr::from_ref(ours[index]).cast::<u32>() };
            let (wanted, errno) = if index == released {
                (0, 0)
            } else {
                (1 << 30, libc::EOWNERDEAD)
            };
            assert_eq!((word, try_theirs(theirs[index])), (wanted, errno));
            assert_eq!(
                ours[index]
                    .try_lock()
                    .map_or_else(|why| why.error().errno(), |_| 0),
                errno
            );
            // SAFETY: this thread holds it.
            unsafe {
                libc::pthread_mutex_consistent(theirs[index] as *mut _);
                libc::pthread_mutex_unlock(theirs[index] as *mut _);
            }
        }
    }
}

#[test]
fn forked_child_cannot_release_its_parents_lock() {
    let [here, _] = Region::twice();
    let mut held = Some(here.count.lock().unwrap());
    Child::fork(|| drop(held.take())).succeeds();
    assert!(Actor::new().run(|| here.count.try_lock().is_err()));
}

#[test]
fn fast_paths_make_no_system_call() {
    let [here, _] = Region::twice();
    assert_eq!(system_calls(|| here.advance()), 0);
}
