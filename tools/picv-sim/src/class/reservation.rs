//! SCHED_DEADLINE: a hard constant-bandwidth server, with Linux's wake-up rules.

use crate::urgency::Urgency;

pub(crate) struct Reservation {
    budget_ns: u64,
    relative_ns: u64,
    period_ns: u64,
    left_ns: u64,
    /// None before the first wake-up.
    deadline_ns: Option<u64>,
    throttled: bool,
}

impl Reservation {
    pub(crate) fn new(budget_ns: u64, relative_ns: u64, period_ns: u64) -> Self {
        Self {
            budget_ns,
            relative_ns,
            period_ns,
            left_ns: budget_ns,
            deadline_ns: None,
            throttled: false,
        }
    }

    pub(crate) fn urgency(&self) -> Urgency {
        if self.throttled {
            return Urgency::Throttled;
        }
        Urgency::deadline(self.deadline_ns.unwrap_or(self.relative_ns))
    }

    pub(crate) fn left_ns(&self) -> Option<u64> {
        (!self.throttled).then_some(self.left_ns)
    }

    pub(crate) fn charge(&mut self, ns: u64) {
        self.left_ns = self.left_ns.saturating_sub(ns);
    }

    /// Keeps the thread from using more than its bandwidth by sleeping and waking.
    pub(crate) fn wake(&mut self, now_ns: u64) {
        if self.throttled {
            return;
        }
        let Some(deadline_ns) = self.deadline_ns else {
            return self.start_period(now_ns);
        };
        if now_ns >= self.next_period_ns() {
            return self.start_period(now_ns);
        }
        let laxity_ns = u128::from(deadline_ns.saturating_sub(now_ns));
        let fair_ns =
            (laxity_ns * u128::from(self.budget_ns) / u128::from(self.relative_ns)) as u64;
        if self.left_ns <= fair_ns {
            return;
        }
        if self.relative_ns < self.period_ns {
            self.left_ns = fair_ns;
        } else {
            self.start_period(now_ns);
        }
    }

    /// Stops the thread, and says when to call [`replenish`](Self::replenish).
    pub(crate) fn throttle(&mut self, now_ns: u64) -> u64 {
        self.throttled = true;
        self.next_period_ns().max(now_ns)
    }

    pub(crate) fn replenish(&mut self, now_ns: u64) {
        self.throttled = false;
        let next_ns = self.next_period_ns();
        let lags = next_ns + self.relative_ns < now_ns;
        self.start_period(if lags { now_ns } else { next_ns });
    }

    fn next_period_ns(&self) -> u64 {
        self.deadline_ns
            .map_or(0, |ns| ns - self.relative_ns + self.period_ns)
    }

    fn start_period(&mut self, start_ns: u64) {
        self.deadline_ns = Some(start_ns + self.relative_ns);
        self.left_ns = self.budget_ns;
    }
}
