//! The OMIP, VXR and the FMLP+, on the queue that picv.ko uses.
//!
//! An unlock makes the next in the queue the owner at once, so nobody can steal the lock.

use picv_core::queue::{Queue, Request, Slot};
use picv_scenario::{Protocol, Scenario};

use super::Lock;
use crate::thread::Thread;

pub(super) struct Queued {
    protocol: Protocol,
    queue: Queue<Vec<Slot>>,
    /// By cluster.
    fifo_lengths: Vec<u8>,
}

impl Queued {
    pub(super) fn new(scenario: &Scenario, lock: &picv_scenario::Lock) -> Self {
        let fifo_length = |cluster: usize| {
            let users = lock.users.iter().map(|&task| &scenario.tasks[task]);
            let cpus = scenario.clusters[cluster].count();
            // Section 5.3 of the OMIP's paper: so few users wait less in plain FIFO order.
            match users.filter(|task| task.cluster == cluster).count() <= 2 * cpus {
                true => Request::PLAIN_FIFO,
                false => cpus as u8,
            }
        };
        Self {
            protocol: lock.protocol,
            queue: Queue::new(vec![Slot::EMPTY; lock.users.len()]),
            fifo_lengths: (0..scenario.clusters.len()).map(fifo_length).collect(),
        }
    }

    /// Rule B2, for every holder.
    fn prepare_change(&mut self) {
        if self.protocol == Protocol::Vxr {
            self.queue.exhaust_holder();
        }
    }
}

impl Lock for Queued {
    fn request(&mut self, index: usize, threads: &[Thread], _: u64) -> bool {
        let thread = &threads[index];
        let (cluster, fifo_length) = match self.protocol {
            Protocol::Fmlp => (0, Request::PLAIN_FIFO),
            _ => (thread.cluster as u8, self.fifo_lengths[thread.cluster]),
        };
        let request = Request {
            id: index as u32,
            cluster,
            fifo_length,
            urgency: thread.class.urgency().rank(),
            background: self.protocol == Protocol::Vxr && !thread.class.has_budget(),
        };
        self.prepare_change();
        self.queue.request(request).expect("each user has a slot");
        self.owner() == Some(index)
    }

    fn release(&mut self) {
        if let Some(owner) = self.owner() {
            self.withdraw(owner);
        }
    }

    fn withdraw(&mut self, thread: usize) {
        self.prepare_change();
        self.queue.remove(thread as u32);
    }

    fn successor(&mut self, _: &[Thread]) -> Option<usize> {
        None
    }

    fn owner(&self) -> Option<usize> {
        self.queue.holder().map(|id| id as usize)
    }

    fn heir(&self) -> Option<usize> {
        self.owner().filter(|_| self.protocol != Protocol::Fmlp)
    }
}
