//! The Deadline Floor Protocol (Burns): locking at time t brings the owner's
//! deadline forward to t plus the floor, until it unlocks.

use super::{inherit::Inherit, Lock};
use crate::thread::Thread;
use crate::urgency::Urgency;

pub(super) struct Dfp {
    mutex: Inherit,
    floor_ns: u64,
    locked_ns: u64,
}

impl Dfp {
    pub(super) fn new(floor_ns: u64) -> Self {
        Self {
            mutex: Inherit::default(),
            floor_ns,
            locked_ns: 0,
        }
    }
}

impl Lock for Dfp {
    fn request(&mut self, thread: usize, threads: &[Thread], now_ns: u64) -> bool {
        let granted = self.mutex.request(thread, threads, now_ns);
        if granted {
            self.locked_ns = now_ns;
        }
        granted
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

    fn holder_urgency(&self) -> Option<Urgency> {
        Some(Urgency::deadline(self.locked_ns + self.floor_ns))
    }
}
