//! The Stack Resource Policy (Baker): a job starts only when it has the earliest
//! deadline and its preemption level is above the ceilings of all held locks.

use super::{inherit::Inherit, Lock};
use crate::thread::Thread;

pub(super) struct Srp {
    mutex: Inherit,
    level: u32,
}

impl Srp {
    pub(super) fn new(level: u32) -> Self {
        let mutex = Inherit::default();
        Self { mutex, level }
    }
}

impl Lock for Srp {
    fn request(&mut self, thread: usize, threads: &[Thread], now_ns: u64) -> bool {
        self.mutex.request(thread, threads, now_ns)
    }

    fn release(&mut self) {
        self.mutex.release();
    }

    fn successor(&mut self, threads: &[Thread]) -> Option<usize> {
        self.mutex.successor(threads)
    }

    fn owner(&self) -> Option<usize> {
        self.mutex.owner()
    }

    fn start_ceiling(&self) -> Option<u32> {
        Some(self.level)
    }
}

/// Judges one cluster's ready threads, which it must be shown most urgent first.
pub(crate) struct Gate {
    ceiling: Option<u32>,
    /// A job was held back, so none with a later deadline may start either.
    shut: bool,
}

impl Gate {
    /// A holder that is not ready holds nobody back: the CPU would only idle.
    pub(crate) fn new<'a>(
        cluster: usize,
        held: impl Iterator<Item = &'a dyn Lock>,
        threads: &[Thread],
    ) -> Self {
        let ceiling_of = |lock: &dyn Lock| {
            let owner = &threads[lock.owner()?];
            let counts = owner.cluster == cluster && owner.claim.is_some();
            lock.start_ceiling().filter(|_| counts)
        };
        Self {
            ceiling: held.filter_map(ceiling_of).max(),
            shut: false,
        }
    }

    pub(crate) fn admits(&mut self, thread: &Thread) -> bool {
        let Some(ceiling) = self.ceiling else {
            return true;
        };
        let has_level = thread.level > 0;
        if thread.started || !thread.held.is_empty() || !has_level {
            return true;
        }
        self.shut |= thread.level <= ceiling;
        !self.shut
    }
}
