//! A plain futex mutex. Nobody inherits, and whoever finds it free takes it.

use std::cmp::Reverse;

use super::Lock;
use crate::thread::Thread;

#[derive(Default)]
pub(super) struct Plain {
    owner: Option<usize>,
    waiters: Vec<usize>,
    /// Each unlock wakes one waiter.
    wake_due: bool,
}

impl Lock for Plain {
    fn request(&mut self, thread: usize, _: &[Thread], _: u64) -> bool {
        if self.owner.is_some() {
            self.waiters.push(thread);
            return false;
        }
        self.owner = Some(thread);
        true
    }

    fn release(&mut self) {
        self.owner = None;
        self.wake_due = true;
    }

    /// Linux sorts a futex's waiters by base priority, with all deadline threads tied.
    fn successor(&mut self, threads: &[Thread]) -> Option<usize> {
        if !std::mem::take(&mut self.wake_due) {
            return None;
        }
        let priority = |index: usize| threads[self.waiters[index]].class.urgency().priority();
        let first = (0..self.waiters.len()).min_by_key(|&index| Reverse(priority(index)))?;
        Some(self.waiters.remove(first))
    }

    fn owner(&self) -> Option<usize> {
        self.owner
    }

    fn heir(&self) -> Option<usize> {
        None
    }
}
