//! The kernel's futexes, as far as the protocols rely on them, built on loom.

use std::cell::{OnceCell, RefCell};
use std::collections::VecDeque;
use std::ptr;
use std::rc::Rc;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed};

use loom::sync::atomic::AtomicU64;
use loom::sync::{Mutex, MutexGuard, Notify};

use crate::thread;
use crate::wait::Wait;

const WAITERS: u32 = 0x8000_0000;
const OWNER_DIED: u32 = 0x4000_0000;
const TID_MASK: u32 = 0x3fff_ffff;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sharing {
    Private,
    Shared,
}

struct Sleeper {
    word: usize,
    tid: u32,
    wake: Rc<Notify>,
}

#[derive(Default)]
struct Tables {
    sleepers: VecDeque<Sleeper>,
    exited: Vec<u32>,
}

// Loom runs all of an execution's threads on one real thread, so these are the execution's own.
thread_local! {
    static KERNEL: RefCell<Option<Rc<Mutex<Tables>>>> = const { RefCell::new(None) };
    static SPARE_ATOMICS: RefCell<Vec<AtomicU64>> = const { RefCell::new(Vec::new()) };
}

/// Starts an execution.
pub fn boot() {
    KERNEL.set(Some(Rc::default()));
    SPARE_ATOMICS.set((0..12).map(|_| AtomicU64::new(0)).collect());
}

fn kernel() -> Rc<Mutex<Tables>> {
    KERNEL.with_borrow(|kernel| kernel.clone().unwrap())
}

/// Loom's atomics have no `const` constructor, so these take a ready-made zero on first use.
macro_rules! atomic {
    ($name:ident, $int:ty) => {
        #[derive(Debug, Default)]
        pub struct $name(OnceCell<AtomicU64>);

        // SAFETY: only one real thread touches it.
        unsafe impl Sync for $name {}

        impl $name {
            pub const fn new(value: $int) -> Self {
                assert!(value == 0);
                Self(OnceCell::new())
            }

            fn cell(&self) -> &AtomicU64 {
                self.0
                    .get_or_init(|| SPARE_ATOMICS.with_borrow_mut(Vec::pop).unwrap())
            }

            /// Only an address, by which the model of the device finds this again.
            pub fn as_ptr(&self) -> *const Self {
                self
            }

            pub fn load(&self, order: Ordering) -> $int {
                self.cell().load(order) as $int
            }

            pub fn store(&self, value: $int, order: Ordering) {
                self.cell().store(value as u64, order);
            }

            pub fn fetch_add(&self, value: $int, order: Ordering) -> $int {
                self.cell().fetch_add(value as u64, order) as $int
            }

            pub fn fetch_sub(&self, value: $int, order: Ordering) -> $int {
                self.cell().fetch_sub(value as u64, order) as $int
            }

            pub fn compare_exchange(
                &self,
                old: $int,
                new: $int,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$int, $int> {
                let outcome = self
                    .cell()
                    .compare_exchange(old as u64, new as u64, success, failure);
                outcome
                    .map(|seen| seen as $int)
                    .map_err(|seen| seen as $int)
            }

            pub fn fetch_update(
                &self,
                success: Ordering,
                failure: Ordering,
                mut change: impl FnMut($int) -> Option<$int>,
            ) -> Result<$int, $int> {
                let change = |old| change(old as $int).map(|new| new as u64);
                let outcome = self.cell().fetch_update(success, failure, change);
                outcome
                    .map(|seen| seen as $int)
                    .map_err(|seen| seen as $int)
            }
        }
    };
}
atomic!(AtomicU32, u32);
atomic!(AtomicUsize, usize);

fn key(word: *const AtomicU32) -> usize {
    word as usize
}

/// Queues the caller, and returns once it is off the queue. One left there is a deadlock to loom.
fn sleep(mut tables: MutexGuard<'_, Tables>, word: &AtomicU32) {
    let (tid, wake) = (thread::with(thread::Thread::tid), Rc::new(Notify::new()));
    tables.sleepers.push_back(Sleeper {
        word: key(word),
        tid,
        wake: Rc::clone(&wake),
    });
    drop(tables);
    // `Notify` may return early, but the queue holds the other count until the real wake.
    while Rc::strong_count(&wake) > 1 {
        wake.wait();
    }
    drop(kernel().lock());
}

impl Tables {
    fn dequeue(&mut self, word: *const AtomicU32) -> Option<Sleeper> {
        let first = self
            .sleepers
            .iter()
            .position(|sleeper| sleeper.word == key(word))?;
        self.sleepers.remove(first)
    }

    fn hand_over(&mut self, word: &AtomicU32, flags: u32) -> bool {
        let Some(next) = self.dequeue(word) else {
            return false;
        };
        let _ = word.fetch_update(AcqRel, Acquire, |_| Some(next.tid | WAITERS | flags));
        next.wake.notify();
        true
    }
}

/// A timed wait times out at once: a later timeout differs only in when the waiter leaves.
pub fn wait(word: &AtomicU32, expected: u32, _: Sharing, limit: &Wait) -> bool {
    let kernel = kernel();
    let tables = kernel.lock().unwrap();
    if word.load(Relaxed) != expected {
        return true;
    }
    if *limit == Wait::Forever {
        sleep(tables, word);
    }
    *limit == Wait::Forever
}

pub fn wake_one(word: *const AtomicU32, _: Sharing) {
    if let Some(sleeper) = kernel().lock().unwrap().dequeue(word) {
        sleeper.wake.notify();
    }
}

/// Sleepers are woken in order of arrival here, so the earlier ones come first anyway.
pub fn wake_earlier(word: *const AtomicU32, _: u32) {
    wake_one(word, Sharing::Private);
}

pub fn wake_all(word: *const AtomicU32, _: Sharing) {
    let kernel = kernel();
    let mut tables = kernel.lock().unwrap();
    while let Some(sleeper) = tables.dequeue(word) {
        sleeper.wake.notify();
    }
}

pub fn move_sleepers(from: &AtomicU32, to: &AtomicU32) {
    for sleeper in &mut kernel().lock().unwrap().sleepers {
        if sleeper.word == key(from) {
            sleeper.word = key(ptr::from_ref(to));
        }
    }
}

pub fn lock_pi(word: &AtomicU32, _: Sharing, limit: &Wait) -> Result<(), i32> {
    let (kernel, tid) = (kernel(), thread::with(thread::Thread::tid));
    let tables = kernel.lock().unwrap();
    let claim = |old| Some(if old == 0 { tid } else { old | WAITERS });
    match word.fetch_update(AcqRel, Acquire, claim).unwrap() & TID_MASK {
        0 => Ok(()),
        owner if tables.exited.contains(&owner) => Err(libc::ESRCH),
        _ if *limit != Wait::Forever => Err(libc::ETIMEDOUT),
        _ => {
            sleep(tables, word);
            Ok(())
        }
    }
}

pub fn unlock_pi(word: &AtomicU32, _: Sharing) -> Result<(), i32> {
    let kernel = kernel();
    let mut tables = kernel.lock().unwrap();
    if !tables.hand_over(word, 0) {
        let _ = word.fetch_update(AcqRel, Acquire, |_| Some(0));
    }
    Ok(())
}

/// The calling thread exits while it holds the lock word at `word`.
pub fn exit_holding(word: &AtomicU32) {
    let kernel = kernel();
    let mut tables = kernel.lock().unwrap();
    tables.exited.push(thread::with(thread::Thread::tid));
    tables.hand_over(word, OWNER_DIED);
}

pub fn has_exited(tid: u32) -> bool {
    kernel().lock().unwrap().exited.contains(&tid)
}

pub fn pause() {
    loom::thread::yield_now();
}
