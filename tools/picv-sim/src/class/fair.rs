//! SCHED_OTHER, simplified: the thread with the least weighted CPU time goes next.

/// The weight of nice 0. As in Linux, each nice level is worth a factor of 1.25.
const UNIT_WEIGHT: u128 = 1024;

pub(crate) struct Share {
    weight: u128,
    virtual_ns: u128,
}

impl Share {
    pub(crate) fn new(nice: i8) -> Self {
        let levels = u32::from(nice.unsigned_abs());
        let (five, four) = (5_u128.pow(levels), 4_u128.pow(levels));
        Self {
            weight: if nice < 0 {
                UNIT_WEIGHT * five / four
            } else {
                UNIT_WEIGHT * four / five
            },
            virtual_ns: 0,
        }
    }

    pub(crate) fn charge(&mut self, ns: u64) {
        self.virtual_ns += u128::from(ns) * UNIT_WEIGHT / self.weight;
    }

    /// The thread's weighted time as it joins a queue whose least is `least_ns`.
    /// Sleeping earns no credit.
    pub(crate) fn join(&mut self, least_ns: i128) -> i128 {
        self.virtual_ns = self.virtual_ns.max(least_ns as u128);
        self.virtual_ns as i128
    }
}
