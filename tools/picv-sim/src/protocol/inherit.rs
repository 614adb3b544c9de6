//! Priority inheritance. The other protocols fall back on it under contention.
//!
//! Unlocking wakes the top waiter, which stays queued until it runs. Until then a
//! strictly more urgent thread may take the lock, as with Linux's rt-mutex.

use super::Lock;
use crate::thread::Thread;
use crate::urgency::most_urgent;

#[derive(Default)]
pub(super) struct Inherit {
    owner: Option<usize>,
    /// In order of arrival.
    waiters: Vec<usize>,
}

impl Inherit {
    fn top(&self, threads: &[Thread]) -> Option<usize> {
        most_urgent(&self.waiters, |waiter| threads[waiter].standing.urgency)
    }
}

impl Lock for Inherit {
    fn request(&mut self, thread: usize, threads: &[Thread], _: u64) -> bool {
        if !self.waiters.contains(&thread) {
            self.waiters.push(thread);
        }
        match self.top(threads) {
            Some(top) if self.owner.is_none() && self.waiters[top] == thread => {
                self.owner = Some(self.waiters.remove(top));
                true
            }
            _ => false,
        }
    }

    fn release(&mut self) {
        self.owner = None;
    }

    fn successor(&mut self, threads: &[Thread]) -> Option<usize> {
        self.top(threads).map(|top| self.waiters[top])
    }

    fn owner(&self) -> Option<usize> {
        self.owner
    }
}
