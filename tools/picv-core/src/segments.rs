// SPDX-License-Identifier: GPL-2.0 OR MIT OR Apache-2.0

//! Whom to boost in one cluster: the restricted segment boosting of
//! Brandenburg's generalized FMLP+.

/// A ready thread and its current segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ready {
    /// When the segment started; smaller is earlier.
    pub start: u64,
    /// The base priority or the deadline; smaller is more urgent.
    pub urgency: u64,
    /// It is in a request segment, which for a ready thread means that it holds
    /// the lock.
    pub holder: bool,
}

/// Calls `boost` with the index of the holder to boost, if there is one, and
/// then with that of each thread to co-boost.
///
/// `threads` has `None` for a thread that is not ready, or not in this cluster
/// of `cpus` CPUs. Of two segments that start together, the one with the lower
/// index counts as earlier.
pub fn select(threads: &[Option<Ready>], cpus: usize, mut boost: impl FnMut(usize)) {
    let ready = || {
        let indexed = threads.iter().enumerate();
        indexed.filter_map(|(index, thread)| thread.map(|t| ((t.start, index), t)))
    };

    let holders = ready().filter(|(_, thread)| thread.holder);
    let Some((holder_order, holder)) = holders.min_by_key(|(order, _)| *order) else {
        return;
    };
    boost(holder_order.1);

    let mut previous = None;
    for _ in 1..cpus {
        previous = ready()
            .filter(|(_, thread)| !thread.holder && thread.urgency < holder.urgency)
            .map(|(order, _)| order)
            .filter(|&order| order < holder_order && Some(order) > previous)
            .min();
        match previous {
            Some((_, index)) => boost(index),
            None => return,
        }
    }
}
