//! What is kept for each thread. `c/mutex.c` provides the storage: zeros, but for the epochs.

use std::cell::Cell;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use picv::preload::Ceilings;

use crate::kernel;
use crate::process::PROCESS;

/// The size of `struct picv_thread`.
const ROOM: usize = 64;
const _: () = assert!(size_of::<Thread>() <= ROOM);

#[repr(C)]
pub struct Thread {
    /// The process's epoch when `tid` was read.
    epoch: Cell<u32>,
    /// The process's epoch when `ceilings` was last found to be usable.
    ceilings_epoch: Cell<u32>,
    tid: Cell<u32>,
    /// Tells this thread from an earlier one with the same id.
    serial: Cell<u32>,
    /// The id in the words of mutexes that the thread held when it forked, or zero.
    pub tid_before_fork: Cell<u32>,
    /// Whether it is changing what was learnt, which a signal handler must then leave alone.
    pub learning: Cell<bool>,
    /// The mutex that it locked last, or zero if it has unlocked or relocked any since. The lowest
    /// bit is set once that mutex has a deferred wake.
    pub last_locked: Cell<usize>,
    ceilings: Cell<Option<Ceilings>>,
}

impl Thread {
    /// One comparison covers a new thread, a fork and a lost descriptor.
    #[inline(always)]
    pub fn is_current(&self) -> bool {
        self.epoch.get() == PROCESS.epoch()
    }

    /// It is right if the thread is current, or has just been refreshed.
    #[inline(always)]
    pub fn tid(&self) -> u32 {
        self.tid.get()
    }

    /// The id, below a number that no other thread has had.
    #[inline(always)]
    pub fn identity(&self) -> u64 {
        u64::from(self.serial.get()) << 32 | u64::from(self.tid())
    }

    #[inline]
    pub fn refresh(&self) {
        if !self.is_current() {
            self.refresh_now();
        }
    }

    #[cold]
    fn refresh_now(&self) {
        static SERIALS: AtomicU32 = AtomicU32::new(0);
        PROCESS.ensure_started();
        let (epoch, tid) = (PROCESS.epoch(), kernel::tid());
        if tid != self.tid() {
            self.tid_before_fork.set(self.tid.replace(tid));
            self.serial.set(SERIALS.fetch_add(1, Relaxed));
        }
        if PROCESS.is_the_callers() {
            if let Some(ceilings) = self.ceilings.get() {
                ceilings.forget_binding();
            }
            self.epoch.set(epoch);
        }
    }

    /// The page of ceilings, if it is known and the thread is current.
    #[inline(always)]
    pub fn current_ceilings(&self) -> Option<Ceilings> {
        // SAFETY: the epoch is set only after the page.
        let known = || unsafe { self.ceilings.get().unwrap_unchecked() };
        (self.ceilings_epoch.get() == PROCESS.epoch()).then(known)
    }

    /// The page of ceilings, of a thread that has raised one.
    #[inline(always)]
    pub unsafe fn raised_ceilings(&self) -> Ceilings {
        // SAFETY: raising needs the page, which is never forgotten.
        unsafe { self.ceilings.get().unwrap_unchecked() }
    }

    /// The page of ceilings, of a thread that has just been refreshed.
    pub fn ceilings(&self) -> Ceilings {
        let ceilings = self.ceilings.get().unwrap_or_else(Ceilings::of_caller);
        self.ceilings.set(Some(ceilings));
        self.ceilings_epoch.set(self.epoch.get());
        ceilings
    }
}
