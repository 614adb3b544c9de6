//! The locking protocols, one to a file.

mod ceiling;
mod dfp;
mod inherit;
mod none;
mod queued;
pub(crate) mod srp;

use picv_scenario::{Protocol, Scenario};

use crate::thread::Thread;
use crate::urgency::Urgency;

/// One lock under its protocol. It decides who owns it and who is woken, and says
/// what holding it or waiting for it means for urgency. It never places a thread.
pub(crate) trait Lock {
    /// Takes the lock for `thread`, or queues it and gives false. A thread that is
    /// woken asks again.
    fn request(&mut self, thread: usize, threads: &[Thread], now_ns: u64) -> bool;

    /// Frees the lock, or makes a waiter its owner.
    fn release(&mut self);

    /// Takes back a request, under a protocol that aborts them.
    fn withdraw(&mut self, _thread: usize) {}

    /// The waiter that should be awake to ask again. Called after every change for
    /// as long as the lock is free and this gives a waiter.
    fn successor(&mut self, threads: &[Thread]) -> Option<usize>;

    fn owner(&self) -> Option<usize>;

    /// The thread to which waiters lend.
    fn heir(&self) -> Option<usize> {
        self.owner()
    }

    /// The urgency that the owner has just by holding the lock.
    fn holder_urgency(&self) -> Option<Urgency> {
        None
    }

    /// The preemption level that a job must exceed to start while the lock is held.
    fn start_ceiling(&self) -> Option<u32> {
        None
    }
}

pub(crate) fn new_lock(scenario: &Scenario, lock: &picv_scenario::Lock) -> Box<dyn Lock> {
    match lock.protocol {
        Protocol::None => Box::<none::Plain>::default(),
        Protocol::Inherit => Box::<inherit::Inherit>::default(),
        Protocol::Ceiling => Box::new(ceiling::Ceiling::new(lock.ceiling)),
        Protocol::Srp => Box::new(srp::Srp::new(lock.level)),
        Protocol::Dfp => Box::new(dfp::Dfp::new(lock.floor_ns)),
        Protocol::Omip | Protocol::Vxr | Protocol::Fmlp => {
            Box::new(queued::Queued::new(scenario, lock))
        }
    }
}
