//! The C library's mutex and condition variable, as peers. They are leaked, and so never move.

use std::cell::UnsafeCell;
use std::mem;

use crate::measure::leak;

extern "C" {
    fn pthread_mutexattr_setprioceiling(
        attributes: *mut libc::pthread_mutexattr_t,
        ceiling: i32,
    ) -> i32;
}

pub struct Mutex(UnsafeCell<libc::pthread_mutex_t>);
pub struct Cond(pub UnsafeCell<libc::pthread_cond_t>);

// SAFETY: it is made for use from many threads.
unsafe impl Sync for Mutex {}
// SAFETY: it is made for use from many threads.
unsafe impl Sync for Cond {}

impl Mutex {
    /// `ceiling` counts only under PTHREAD_PRIO_PROTECT.
    pub fn new(protocol: i32, ceiling: u32) -> &'static Self {
        let mutex = leak(Self(UnsafeCell::new(libc::PTHREAD_MUTEX_INITIALIZER)));
        // SAFETY: the attributes are initialised first, and nothing uses the mutex yet.
        unsafe {
            let mut attributes = mem::zeroed();
            libc::pthread_mutexattr_init(&mut attributes);
            libc::pthread_mutexattr_setprotocol(&mut attributes, protocol);
            pthread_mutexattr_setprioceiling(&mut attributes, ceiling as i32);
            assert_eq!(libc::pthread_mutex_init(mutex.0.get(), &attributes), 0);
        }
        mutex
    }

    #[inline]
    pub fn holding(&self, action: impl FnOnce()) {
        // SAFETY: the mutex is initialised, and is unlocked by the thread that locked it.
        unsafe {
            assert!(libc::pthread_mutex_lock(self.0.get()) == 0);
            action();
            libc::pthread_mutex_unlock(self.0.get());
        }
    }
}

impl Cond {
    pub fn new() -> &'static Self {
        leak(Self(UnsafeCell::new(libc::PTHREAD_COND_INITIALIZER)))
    }

    /// Locks `mutex`, and waits until `done`.
    pub fn wait_until(&self, mutex: &Mutex, done: impl Fn() -> bool) {
        mutex.holding(|| {
            while !done() {
                // SAFETY: both are initialised, and this thread holds the mutex.
                unsafe { libc::pthread_cond_wait(self.0.get(), mutex.0.get()) };
            }
        });
    }

    pub fn signal(&self) {
        // SAFETY: it is initialised.
        unsafe { libc::pthread_cond_signal(self.0.get()) };
    }
}
