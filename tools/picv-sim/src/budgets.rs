//! What running out of budget means, and VXR's additions to it.

use std::cmp::Reverse;

use picv_scenario::record::{EventKind, WaitPoint};
use picv_scenario::{Action, Protocol};

use crate::class::Class;
use crate::kernel::{Kernel, Timer};
use crate::thread::Wait;

const OUT_OF_BUDGET: Wait = Wait::Point(WaitPoint::Budget);

impl Kernel<'_> {
    /// Stops a reservation until its next period.
    pub(crate) fn throttle(&mut self, thread: usize) {
        if let Class::Deadline(reservation) = &mut self.threads[thread].class {
            let at_ns = reservation.throttle(self.now_ns);
            self.set_timer(at_ns, Timer::Replenish(thread));
            self.stale.push(thread);
        }
        // Rule B1. A nested request stays, or the outer lock's waiters would wait a period.
        let awaited = self.awaited_under(Protocol::Vxr, thread);
        if let Some(lock) = awaited.filter(|_| !self.holds_under(Protocol::Vxr, thread)) {
            self.locks[lock].withdraw(thread);
            self.block(thread, OUT_OF_BUDGET);
        }
    }

    /// Starts a reservation's next period, and reissues the request that rule B1 aborted.
    pub(crate) fn replenish(&mut self, thread: usize) {
        if let Class::Deadline(reservation) = &mut self.threads[thread].class {
            reservation.replenish(self.now_ns);
        }
        self.stale.push(thread);
        if self.threads[thread].waits != Some(OUT_OF_BUDGET) {
            return;
        }
        if let Some(Action::Lock(lock)) = self.tasks[thread].retry.take() {
            self.resume(thread);
            self.log(EventKind::LockRequest { thread, lock });
            self.lock(thread, lock);
        }
    }

    /// Applies the wake-up rule to the waiters that nobody has worked for while `helper` slept.
    pub(crate) fn resume_idle_reservations(&mut self, helper: usize) {
        let payer = self.threads[helper].standing.payer;
        let is_idle = |&waiter: &usize| {
            let (thread, (_, helpers)) = (&self.threads[waiter], self.awaited_by(waiter));
            matches!(thread.class, Class::Deadline(_))
                && !matches!(thread.waits, Some(Wait::Lock(_)))
                && (payer == Some(waiter) || helpers.contains(&helper))
                && helpers.iter().all(|&one| self.threads[one].waits.is_some())
        };
        let idle: Vec<_> = self.lenders.iter().copied().filter(is_idle).collect();
        for waiter in idle {
            if let Class::Deadline(reservation) = &mut self.threads[waiter].class {
                reservation.wake(self.now_ns);
            }
            self.stale.push(waiter);
        }
    }

    /// Finds the reservations that lose budget though nobody runs on it: those that hold
    /// or await a `vxr` lock, and would otherwise have a CPU (definition 2, clause ii).
    pub(crate) fn find_draining(&mut self) {
        self.draining.clear();
        if !self.uses(Protocol::Vxr) {
            return;
        }
        self.effort += self.threads.len();
        let running = self.placement.running().iter().flatten();
        let payers: Vec<_> = running.map(|&thread| self.payer(thread)).collect();
        let mut active: Vec<_> = (0..self.threads.len())
            .filter(|&index| {
                let thread = &self.threads[index];
                let has_job = thread.waits.is_none() || self.is_in_vxr(index);
                thread.class.budget_left_ns().is_some() && (has_job || payers.contains(&index))
            })
            .collect();
        active.sort_by_cached_key(|index| {
            let thread = &self.threads[*index];
            let urgency = Reverse(thread.class.urgency());
            let among_equals = (!payers.contains(index), thread.request_ticket);
            (thread.cluster, urgency, among_equals)
        });
        for local in active.chunk_by(|&a, &b| self.threads[a].cluster == self.threads[b].cluster) {
            let cpus = self.scenario.clusters[self.threads[local[0]].cluster].count();
            for &thread in local.iter().take(cpus) {
                if self.is_in_vxr(thread) && !payers.contains(&thread) {
                    self.draining.push(thread);
                }
            }
        }
    }

    /// Throttles one reservation that has drained away, and says whether there was one.
    pub(crate) fn throttle_drained(&mut self) -> bool {
        let is_empty = |&thread: &usize| self.threads[thread].class.budget_left_ns() == Some(0);
        let empty = self.draining.iter().copied().find(is_empty);
        empty.map(|thread| self.throttle(thread)).is_some()
    }

    fn is_in_vxr(&self, thread: usize) -> bool {
        self.holds_under(Protocol::Vxr, thread)
            || self.awaited_under(Protocol::Vxr, thread).is_some()
    }
}
