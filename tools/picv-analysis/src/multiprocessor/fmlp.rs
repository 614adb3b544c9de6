//! The linear program for Brandenburg's generalized FMLP+, in closed form.

use super::{Sections, Task, Urgency, COUNTLESS};

/// The sections that make up the suspension-aware blocking of `tasks[subject]`.
///
/// The program does not cover a subject that sleeps, so every section that can
/// overlap its job is counted. That is `None` if their number is unknown.
pub fn fmlp_blocking(tasks: &[Task], subject: usize) -> Option<Vec<Sections>> {
    let me = &tasks[subject];
    let others = || {
        tasks
            .iter()
            .enumerate()
            .filter(|&(index, task)| index != subject && !task.requests.is_empty())
    };
    let contention = Contention::new(me, others().map(|(_, task)| task));
    let segments = 1 + 2 * me.requests.iter().map(|mine| mine.count).sum::<u64>();

    let mut blocking = Vec::new();
    for (index, task) in others() {
        let jobs = task.jobs_within(me.response);
        if me.sleeps && jobs == COUNTLESS {
            return None;
        }
        let waits = contention.waits[task.cluster];
        let local = task.cluster == me.cluster;
        let (waits_without, boosted_jobs) = match local {
            true => (0, jobs.min(less_urgent_jobs(task, me))),
            false => (contention.waits_without(task, jobs), 0),
        };
        let cap = match local && me.cluster_size == 1 && !ranks_above(task, index, me, subject) {
            true => segments.min(1 + contention.remote_waits),
            false => segments,
        };

        let (mut issued, mut direct, mut boosted, mut counted) = (0, 0, 0, 0);
        for request in &task.requests {
            issued += jobs * request.count;
            direct += (jobs * request.count).min(contention.my_count(request.resource));
            boosted += boosted_jobs * request.count;
            let limit = match (me.sleeps, local) {
                (true, _) => issued,
                (false, true) => issued.min(cap).min(waits + boosted),
                (false, false) => issued.min(waits).min(waits_without + direct),
            };
            let count = limit - std::mem::replace(&mut counted, limit);
            if count > 0 {
                blocking.push(Sections {
                    task: index,
                    resource: request.resource,
                    count,
                    length: request.length,
                });
            }
        }
    }
    Some(blocking)
}

/// How often the subject's requests can find a resource taken.
struct Contention {
    /// By resource, its position among the subject's requests.
    position: Vec<Option<usize>>,
    /// By position, the subject's requests.
    mine: Vec<u64>,
    /// By cluster and position, the other tasks' requests.
    theirs: Vec<Vec<u64>>,
    /// By cluster, the subject's requests that can wait for a holder there.
    waits: Vec<u64>,
    /// Those that can wait for a holder in any other cluster.
    remote_waits: u64,
}

impl Contention {
    fn new<'a>(me: &Task, others: impl Iterator<Item = &'a Task>) -> Self {
        let mine: Vec<_> = me.requests.iter().map(|request| request.count).collect();
        let mut position = vec![
            None;
            me.requests
                .iter()
                .map(|request| request.resource + 1)
                .max()
                .unwrap_or(0)
        ];
        for (at, request) in me.requests.iter().enumerate() {
            position[request.resource] = Some(at);
        }
        let mut theirs = Vec::new();
        let mut remote = vec![0; mine.len()];
        for task in others {
            theirs.resize_with(theirs.len().max(task.cluster + 1), || vec![0; mine.len()]);
            for request in &task.requests {
                if let Some(&Some(at)) = position.get(request.resource) {
                    let count = task.jobs_within(me.response) * request.count;
                    theirs[task.cluster][at] += count;
                    remote[at] += if task.cluster == me.cluster { 0 } else { count };
                }
            }
        }
        let met = |theirs: &Vec<u64>| {
            mine.iter()
                .zip(theirs)
                .map(|(mine, theirs)| mine.min(theirs))
                .sum()
        };
        let (waits, remote_waits) = (theirs.iter().map(met).collect(), met(&remote));
        Self {
            position,
            mine,
            theirs,
            waits,
            remote_waits,
        }
    }

    fn position(&self, resource: usize) -> Option<usize> {
        *self.position.get(resource)?
    }

    fn my_count(&self, resource: usize) -> u64 {
        self.position(resource).map_or(0, |at| self.mine[at])
    }

    /// The waits for `task`'s cluster that remain without its `jobs` jobs.
    fn waits_without(&self, task: &Task, jobs: u64) -> u64 {
        let lost = task.requests.iter().filter_map(|request| {
            let at = self.position(request.resource)?;
            let (mine, theirs) = (self.mine[at], self.theirs[task.cluster][at]);
            Some(mine.min(theirs) - mine.min(theirs - jobs * request.count))
        });
        self.waits[task.cluster] - lost.sum::<u64>()
    }
}

/// The jobs of `task` that can overlap one of `me` without being more urgent.
fn less_urgent_jobs(task: &Task, me: &Task) -> u64 {
    match (task.urgency, me.urgency) {
        (Urgency::Priority(theirs), Urgency::Priority(mine)) if theirs > mine => 0,
        (Urgency::Priority(_), _) => task.jobs_within(me.response),
        (Urgency::Deadline(_), Urgency::Priority(_)) => 0,
        (Urgency::Deadline(theirs), Urgency::Deadline(mine)) => {
            match me
                .response
                .map(|response| response.saturating_add(theirs).saturating_sub(mine))
            {
                Some(0) => 0,
                window => task.jobs_within(window),
            }
        }
    }
}

/// Whether `task` comes before `me` in order of urgency. Equal deadlines keep the list's order.
fn ranks_above(task: &Task, index: usize, me: &Task, subject: usize) -> bool {
    match (task.urgency, me.urgency) {
        (Urgency::Priority(theirs), Urgency::Priority(mine)) => theirs > mine,
        (Urgency::Deadline(theirs), Urgency::Deadline(mine)) => (theirs, index) < (mine, subject),
        (theirs, _) => matches!(theirs, Urgency::Deadline(_)),
    }
}
