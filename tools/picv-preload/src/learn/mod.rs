//! Learning helpers: a table of the condition variables that have been signalled.
//!
//! The table has a fixed size and is keyed by address, since glibc's condition variables have no
//! room to spare. Reading it takes no lock, and a stale read costs a loan at worst.

mod record;

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{compiler_fence, AtomicU32, AtomicUsize, Ordering::SeqCst};

use crate::kernel::{self, KeepErrno};
use crate::process::PROCESS;
use crate::settings::Feature;
use crate::thread::Thread;
use record::Record;

const SETS: usize = 128;
const WAYS: usize = 8;

/// The futex words of one condition variable.
#[derive(Clone, Copy)]
pub struct Words {
    pub start: usize,
    pub bytes: usize,
}

pub struct Table([Set; SETS]);

#[repr(C, align(64))]
struct Set {
    /// Zero where the record is free.
    addresses: [AtomicUsize; WAYS],
    /// A PI futex, held for every change but the counting of signals.
    lock: AtomicU32,
    records: [Record; WAYS],
}

impl Set {
    #[inline(always)]
    fn of(address: usize) -> &'static Self {
        let hash = address.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        &PROCESS.learnt.0[hash >> (usize::BITS - SETS.ilog2())]
    }

    #[inline(always)]
    fn way_of(&self, address: usize) -> Option<usize> {
        (self.addresses.iter()).position(|way| way.load(Acquire) == address)
    }

    #[inline(always)]
    fn find(&self, address: usize) -> Option<&Record> {
        self.way_of(address).map(|way| &self.records[way])
    }

    /// Takes a free record, or else the one that is least missed.
    fn claim(&self, address: usize) -> &Record {
        let way = self.way_of(0).unwrap_or_else(|| {
            let victim = (0..WAYS).min_by_key(|&way| self.records[way].take_worth());
            let way = victim.unwrap_or_default();
            self.free(way, Some("too many condition variables are in use"));
            way
        });
        self.addresses[way].store(address, Release);
        &self.records[way]
    }

    fn free(&self, way: usize, why: Option<&str>) {
        self.records[way].clear(self.addresses[way].swap(0, Relaxed), why);
    }

    /// Runs `change` under the lock, unless a signal handler has interrupted another.
    #[cold]
    fn change<T>(&self, thread: &Thread, change: impl FnOnce() -> T) -> Option<T> {
        let _errno = KeepErrno::new();
        thread.refresh();
        if thread.learning.replace(true) {
            return None;
        }
        compiler_fence(SeqCst);
        let tid = thread.tid();
        let locked = self.lock.compare_exchange(0, tid, Acquire, Relaxed).is_ok()
            || kernel::lock_pi(&self.lock, libc::CLOCK_REALTIME, None).is_ok();
        let outcome = locked.then(change);
        if locked && (self.lock.compare_exchange(tid, 0, Release, Relaxed)).is_err() {
            kernel::unlock_pi(&self.lock);
        }
        compiler_fence(SeqCst);
        thread.learning.set(false);
        outcome
    }
}

/// Notes that `thread` signals, and returns whether the kernel has it as a helper.
///
/// Many condition variables are signalled once and destroyed. So the kernel hears of a first signal
/// only if `urgent`, or when a thread next waits.
#[inline(always)]
pub fn signalled(words: Words, urgent: bool, thread: &Thread) -> bool {
    if !Feature::Helpers.is_on() {
        return false;
    }
    thread.refresh();
    let set = Set::of(words.start);
    let known = set.find(words.start);
    known
        .and_then(|record| record.count_signal(thread))
        .unwrap_or_else(|| {
            let learn = || {
                let known = set.find(words.start);
                let record = known.unwrap_or_else(|| set.claim(words.start));
                record.learn(words, urgent || known.is_some(), thread)
            };
            set.change(thread, learn).unwrap_or(false)
        })
}

/// Tells the kernel of the helpers that it has yet to hear of.
#[inline(always)]
pub fn about_to_wait(words: Words, thread: &Thread) {
    let set = Set::of(words.start);
    if set.find(words.start).is_some_and(Record::is_behind) {
        set.change(thread, || {
            set.find(words.start).map(|record| record.attach(words))
        });
    }
}

/// Drops the helpers of a condition variable whose memory is to be used for something else.
pub fn forget(address: usize, thread: &Thread) {
    let set = Set::of(address);
    if set.find(address).is_some() {
        set.change(thread, || {
            set.way_of(address).map(|way| set.free(way, None))
        });
    }
}
