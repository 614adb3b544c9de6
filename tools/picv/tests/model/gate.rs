//! The word of the OMIP, VXR and FMLP+ locks, over the model in `device`.

#[path = "../../src/lock/gate.rs"]
mod word;

use std::cell::Cell;
use std::sync::atomic::Ordering::Release;

use crate::clusters::Clusters;
use crate::error::{Error, Result};
use crate::futex::AtomicU32;
use crate::lock::{raw, Acquired};
use crate::wait::Wait;
use crate::{device, explore_state, sys, thread, TIMED};
use word::Gate;
pub(crate) use word::Token;

/// A count under the real gate, which it calls as `RawMigratory` does without a spin.
struct Counter {
    gate: Gate,
    count: loom::cell::Cell<u32>,
    deaths_seen: Cell<u32>,
}

impl Counter {
    fn new() -> Self {
        device::boot();
        Self {
            gate: Gate::new(sys::PICV_PROTOCOL_OMIP, &Clusters, 0),
            count: loom::cell::Cell::new(0),
            deaths_seen: 0.into(),
        }
    }

    fn acquire(&self, wait: &Wait) -> Result<()> {
        thread::with(|thread| {
            if !self.gate.try_lock(thread.token.cached())
                && self.gate.lock(thread.token.get()?, wait)? == Acquired::OwnerDied
            {
                self.deaths_seen.set(self.deaths_seen.get() + 1);
            }
            Ok(())
        })
    }

    fn lock(&self) {
        self.acquire(&Wait::Forever).unwrap();
        self.count.set(self.count.get() + 1);
    }

    fn unlock(&self) {
        thread::with(|thread| {
            if !self.gate.try_unlock(thread.token.cached()) {
                self.gate.unlock(thread).unwrap();
            }
        });
    }

    fn add(&self) {
        self.lock();
        self.unlock();
    }

    /// Only a thread's second lock has a token for the fast path.
    fn add_twice(&self) {
        self.add();
        self.add();
    }

    fn visit(&self, wait: &Wait, refusal: Error) {
        match self.acquire(wait) {
            Ok(()) => {
                self.count.set(self.count.get());
                self.unlock();
            }
            Err(error) => assert_eq!(error, refusal),
        }
    }
}

type Part = fn(&Counter);

const ADD: Part = Counter::add;
const ADD_TWICE: Part = Counter::add_twice;
const TIME_OUT: Part = |counter| counter.visit(&TIMED, Error::TimedOut);
const TRY: Part = |counter| counter.visit(&Wait::Never, Error::WouldBlock);

fn explore(preemptions: usize, parts: &[Part], last: Part) {
    explore_state(preemptions, Counter::new, parts, last);
}

fn free_at<const COUNT: u32>(counter: &Counter) {
    assert_eq!((counter.count.get(), counter.gate.holder()), (COUNT, 0));
    assert!(!counter.gate.has_queue());
}

#[test]
fn excludes_and_wakes_every_waiter() {
    explore(6, &[ADD_TWICE, ADD_TWICE], free_at::<4>);
    explore(3, &[ADD, ADD, ADD], free_at::<3>);
}

#[test]
fn timeout_strands_nobody() {
    explore(6, &[ADD_TWICE, TIME_OUT], free_at::<2>);
    explore(3, &[ADD, ADD, TIME_OUT], free_at::<2>);
    explore(3, &[ADD, TIME_OUT, TIME_OUT], free_at::<1>);
}

#[test]
fn try_lock_strands_nobody() {
    explore(6, &[ADD_TWICE, TRY], free_at::<2>);
    explore(3, &[ADD, ADD, TRY], free_at::<2>);
}

#[test]
fn timeout_and_try_lock_need_no_unlock() {
    explore(3, &[Counter::lock, TIME_OUT, TRY], |counter| {
        counter.unlock();
        free_at::<1>(counter);
    });
}

#[test]
fn interrupted_or_dismissed_waiter_asks_again() {
    let signalled: Part = |counter| (device::signal(), counter.add()).1;
    let overrun: Part = |counter| (device::overrun(), counter.add()).1;
    for part in [signalled, overrun] {
        explore(6, &[ADD, part], free_at::<2>);
        explore(3, &[ADD, ADD, part], free_at::<3>);
    }
}

#[test]
fn exactly_one_thread_succeeds_a_dead_owner() {
    let die: Part = |counter| (counter.lock(), device::exit()).1;
    fn one_death<const COUNT: u32>(counter: &Counter) {
        // Even a caller that will not wait gets a dead owner's lock.
        TRY(counter);
        assert_eq!(counter.deaths_seen.get(), 1);
        free_at::<COUNT>(counter);
    }
    explore(3, &[ADD, ADD, die], one_death::<3>);
    explore(3, &[ADD, TIME_OUT, die], one_death::<2>);
}

#[test]
#[should_panic(expected = "deadlock")]
fn the_check_finds_an_unlock_that_ignores_the_queue() {
    let careless: Part = |counter| {
        counter.lock();
        // SAFETY: the gate is `repr(C)`, and starts with its word.
        let word: &AtomicU32 = unsafe { &*std::ptr::from_ref(&counter.gate).cast() };
        word.store(0, Release);
    };
    explore(2, &[careless, ADD], |_| ());
}
