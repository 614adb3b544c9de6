//! The immediate priority ceiling: the owner runs at the ceiling from lock to unlock.

use super::{inherit::Inherit, Lock};
use crate::thread::Thread;
use crate::urgency::Urgency;

pub(super) struct Ceiling {
    mutex: Inherit,
    priority: u8,
}

impl Ceiling {
    pub(super) fn new(priority: u8) -> Self {
        let mutex = Inherit::default();
        Self { mutex, priority }
    }
}

impl Lock for Ceiling {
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

    fn holder_urgency(&self) -> Option<Urgency> {
        Some(Urgency::Fixed(self.priority))
    }
}
