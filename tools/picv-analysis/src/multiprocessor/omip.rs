//! Appendix A of Brandenburg's paper on the OMIP and virtually exclusive resources.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::{Sections, Task};

/// Whether a holder can run out of budget, as VXR allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overruns {
    /// The OMIP's assumption.
    Never,
    /// A holder that overruns keeps its cluster's token, which costs one more section.
    Possible,
}

/// The sections that make up the suspension-oblivious blocking of `tasks[subject]`.
///
/// Lemmas 10 to 12 limit only how many sections come from each cluster and each
/// task, so taking the longest first solves the paper's linear program.
pub fn omip_blocking(tasks: &[Task], subject: usize, overruns: Overruns) -> Vec<Sections> {
    let me = &tasks[subject];
    let mut rivals: BTreeMap<_, _> = me
        .requests
        .iter()
        .map(|mine| (mine.resource, Vec::new()))
        .collect();
    for (index, task) in tasks
        .iter()
        .enumerate()
        .filter(|&(index, _)| index != subject)
    {
        for request in &task.requests {
            if let Some(rivals) = rivals.get_mut(&request.resource) {
                let count = task.jobs_within(me.response).saturating_mul(request.count);
                rivals.push(Sections {
                    task: index,
                    resource: request.resource,
                    count,
                    length: request.length,
                });
            }
        }
    }

    let mut blocking = Vec::new();
    for mine in &me.requests {
        let mut rivals = rivals.remove(&mine.resource).unwrap_or_default();
        rivals.sort_by_key(|rival| Reverse(rival.length));
        let local = || {
            rivals
                .iter()
                .filter(|rival| tasks[rival.task].cluster == me.cluster)
        };
        let (users, queue_length) = (local().count() + 1, 2 * me.cluster_size);
        let token_holders = users.min(queue_length) - usize::from(overruns == Overruns::Never);
        let local_limit = mine.count * token_holders as u64;
        let local_requests = local()
            .map(|rival| rival.count)
            .fold(0, u64::saturating_add);
        let remote_limit = mine.count + local_requests.min(local_limit);

        let mut left = BTreeMap::from([(me.cluster, local_limit)]);
        for rival in rivals {
            let cluster = tasks[rival.task].cluster;
            let left = left.entry(cluster).or_insert(remote_limit);
            let in_fifo_order = cluster == me.cluster && users <= queue_length;
            let count =
                rival
                    .count
                    .min(*left)
                    .min(if in_fifo_order { mine.count } else { u64::MAX });
            *left -= count;
            if count > 0 {
                blocking.push(Sections { count, ..rival });
            }
        }
    }
    blocking
}
