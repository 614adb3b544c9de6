//! The scheduling classes: how urgent a thread is on its own, and for how long.

mod fair;
mod reservation;

use picv_scenario::Policy;

use crate::urgency::Urgency;
pub(crate) use fair::Share;
pub(crate) use reservation::Reservation;

/// Linux's default for SCHED_RR.
const ROUND_ROBIN_SLICE_NS: u64 = 100_000_000;
const FAIR_SLICE_NS: u64 = 3_000_000;

pub(crate) enum Class {
    Fifo(u8),
    RoundRobin(u8),
    Fair(Share),
    Deadline(Reservation),
}

impl Class {
    pub(crate) fn new(policy: Policy) -> Self {
        match policy {
            Policy::Fifo { priority } => Self::Fifo(priority),
            Policy::RoundRobin { priority } => Self::RoundRobin(priority),
            Policy::Other { nice } => Self::Fair(Share::new(nice)),
            Policy::Deadline {
                budget_ns,
                deadline_ns,
                period_ns,
            } => Self::Deadline(Reservation::new(budget_ns, deadline_ns, period_ns)),
        }
    }

    pub(crate) fn urgency(&self) -> Urgency {
        match self {
            Self::Fifo(priority) | Self::RoundRobin(priority) => Urgency::Fixed(*priority),
            Self::Fair(_) => Urgency::Fair,
            Self::Deadline(reservation) => reservation.urgency(),
        }
    }

    /// How long the thread runs at `urgency` before its equals get a turn.
    pub(crate) fn slice_ns(&self, urgency: Urgency) -> Option<u64> {
        match (self, urgency) {
            (Self::RoundRobin(_), Urgency::Fixed(_)) => Some(ROUND_ROBIN_SLICE_NS),
            (_, Urgency::Fair) => Some(FAIR_SLICE_NS),
            _ => None,
        }
    }

    pub(crate) fn has_budget(&self) -> bool {
        matches!(self, Self::Deadline(_))
    }

    /// The CPU time left before the thread is throttled, if it can be and is not.
    pub(crate) fn budget_left_ns(&self) -> Option<u64> {
        match self {
            Self::Deadline(reservation) => reservation.left_ns(),
            _ => None,
        }
    }

    /// Accounts for CPU time used at `urgency`.
    pub(crate) fn charge(&mut self, ns: u64, urgency: Urgency) {
        match self {
            Self::Fair(share) if urgency == Urgency::Fair => share.charge(ns),
            Self::Deadline(reservation) => reservation.charge(ns),
            _ => {}
        }
    }
}
