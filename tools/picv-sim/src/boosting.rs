//! The restricted segment boosting of the FMLP+, by the rule that picv.ko uses.
//!
//! Every thread of a scenario that has an `fmlp` lock is in one domain.

use picv_core::segments::{select, Ready};
use picv_scenario::Protocol;

use crate::kernel::Kernel;
use crate::urgency::Urgency;

impl Kernel<'_> {
    /// Notes that `thread` is making a request, has unlocked, or starts a job.
    pub(crate) fn start_segment(&mut self, thread: usize) {
        self.threads[thread].segment_ticket = Some(self.ticket());
        self.stale.push(thread);
    }

    /// Chooses afresh whom to boost in each cluster that has a stale thread.
    pub(crate) fn boost(&mut self) {
        if !self.uses(Protocol::Fmlp) {
            return;
        }
        let mut clusters = Vec::new();
        for index in 0..self.stale.len() {
            let thread = self.stale[index];
            self.follow_segment(thread);
            clusters.push(self.threads[thread].cluster);
        }
        clusters.sort_unstable();
        clusters.dedup();
        for cluster in clusters {
            self.boost_in(cluster);
        }
    }

    /// A request segment lasts through sleeps, and an independent one does not.
    fn follow_segment(&mut self, thread: usize) {
        let in_request = self.holds_under(Protocol::Fmlp, thread)
            || self.awaited_under(Protocol::Fmlp, thread).is_some();
        self.threads[thread].segment_ticket = match self.threads[thread].segment_ticket {
            _ if !in_request && !self.is_ready(thread) => None,
            None => Some(self.ticket()),
            ticket => ticket,
        };
    }

    fn boost_in(&mut self, cluster: usize) {
        let is_member = |&thread: &usize| self.threads[thread].cluster == cluster;
        let members: Vec<_> = (0..self.threads.len()).filter(is_member).collect();
        let observe = |&index: &usize| {
            let thread = &self.threads[index];
            Some(Ready {
                start: thread.segment_ticket.filter(|_| self.is_ready(index))?,
                urgency: thread.class.urgency().rank(),
                holder: self.holds_under(Protocol::Fmlp, index),
            })
        };
        let ready: Vec<_> = members.iter().map(observe).collect();
        let mut chosen = vec![false; members.len()];
        let cpus = self.scenario.clusters[cluster].count();
        select(&ready, cpus, |index| chosen[index] = true);
        self.effort += self.threads.len() + members.len() * cpus.div_ceil(4);
        for (thread, boosted) in members.into_iter().zip(chosen) {
            if std::mem::replace(&mut self.threads[thread].boosted, boosted) != boosted {
                self.stale.push(thread);
            }
        }
    }

    fn is_ready(&self, thread: usize) -> bool {
        let thread = &self.threads[thread];
        thread.waits.is_none() && thread.class.urgency() != Urgency::Throttled
    }
}
