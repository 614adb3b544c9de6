//! Which ready threads have a CPU, and which one.
//!
//! Placement sees only claims, and knows nothing of where their urgency came from.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use picv_scenario::CpuSet;

use crate::urgency::Urgency;

/// A ready thread's bid for a CPU of one cluster. The least is served first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Claim {
    pub(crate) urgency: Reverse<Urgency>,
    /// Orders equals.
    pub(crate) position: i128,
    pub(crate) thread: usize,
}

struct Cluster {
    cpus: Vec<usize>,
    ready: BTreeSet<Claim>,
    changed: bool,
}

pub(crate) struct Placement {
    clusters: Vec<Cluster>,
    running: Vec<Option<usize>>,
    /// Counts away from zero, so that its negation is a new head and itself a new tail.
    turn: i128,
}

impl Placement {
    pub(crate) fn new(clusters: &[CpuSet], cpus: usize) -> Self {
        let cluster = |cpus: &CpuSet| Cluster {
            cpus: cpus.iter().collect(),
            ready: BTreeSet::new(),
            changed: false,
        };
        Self {
            clusters: clusters.iter().map(cluster).collect(),
            running: vec![None; cpus],
            turn: 0,
        }
    }

    /// The thread on each CPU.
    pub(crate) fn running(&self) -> &[Option<usize>] {
        &self.running
    }

    /// A position behind all equals.
    pub(crate) fn tail(&mut self) -> i128 {
        self.turn += 1;
        self.turn
    }

    /// A position before all equals.
    pub(crate) fn head(&mut self) -> i128 {
        -self.tail()
    }

    /// The position of the first claim of this urgency.
    pub(crate) fn first_position(&self, cluster: usize, urgency: Urgency) -> Option<i128> {
        let urgency = Reverse(urgency);
        let start = Claim {
            urgency,
            position: i128::MIN,
            thread: 0,
        };
        let first = self.clusters[cluster].ready.range(start..).next()?;
        (first.urgency == urgency).then_some(first.position)
    }

    /// Whether a thread of the cluster may be ready without a CPU.
    pub(crate) fn is_contended(&self, cluster: usize) -> bool {
        let Cluster { cpus, ready, .. } = &self.clusters[cluster];
        ready.len() > cpus.iter().filter_map(|&cpu| self.running[cpu]).count()
    }

    pub(crate) fn replace(&mut self, cluster: usize, old: Option<Claim>, new: Option<Claim>) {
        let cluster = &mut self.clusters[cluster];
        if let Some(claim) = old {
            cluster.ready.remove(&claim);
        }
        cluster.ready.extend(new);
        cluster.changed = true;
    }

    /// Whether the cluster's claims were touched since the last call.
    pub(crate) fn take_change(&mut self, cluster: usize) -> bool {
        std::mem::take(&mut self.clusters[cluster].changed)
    }

    /// Serves a cluster's claims in order. `allowed` gives the CPUs on which a thread
    /// may run now. A running thread stays where it is if it can; any other takes
    /// an idle CPU or else the least urgent thread's, as Linux's push does.
    pub(crate) fn place(
        &mut self,
        cluster: usize,
        claim_of: impl Fn(usize) -> Option<Claim>,
        mut allowed: impl FnMut(usize) -> CpuSet,
        mut switched: impl FnMut(usize, Option<usize>),
    ) {
        let Cluster { cpus, ready, .. } = &self.clusters[cluster];
        let mut vacant = cpus.iter().fold(0_u64, |set, cpu| set | 1 << cpu);
        let mut assign = |running: &mut [Option<usize>], cpu: usize, thread| {
            if std::mem::replace(&mut running[cpu], thread) != thread {
                switched(cpu, thread);
            }
        };
        for &Claim { thread, .. } in ready {
            let choices = CpuSet(allowed(thread).0 & vacant);
            let choices = cpus.iter().copied().filter(|&cpu| choices.contains(cpu));
            let best = choices.min_by_key(|&cpu| {
                let occupant = self.running[cpu];
                (
                    occupant != Some(thread),
                    occupant.and_then(&claim_of).map(Reverse),
                )
            });
            if let Some(cpu) = best {
                vacant &= !(1 << cpu);
                assign(&mut self.running, cpu, Some(thread));
                if vacant == 0 {
                    return;
                }
            }
        }
        for &cpu in cpus.iter().filter(|&&cpu| CpuSet(vacant).contains(cpu)) {
            assign(&mut self.running, cpu, None);
        }
    }
}
