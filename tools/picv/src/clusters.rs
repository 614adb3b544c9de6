//! The groups of CPUs within which threads are scheduled.

use std::fmt;

use crate::error::{Error, Result};
use crate::sys;

const CPUS: usize = sys::PICV_MAX_CLUSTERS as usize;

/// Disjoint sets of CPUs. A thread belongs to the one that contains all the CPUs it may run on.
///
/// ```
/// use picv::{Clusters, Error};
///
/// assert_eq!(Clusters::new([[0, 1], [2, 3]])?.count(), 2);
/// assert_eq!(Clusters::new([[0, 1], [1, 2]]), Err(Error::OverlappingClusters { cpu: 1 }));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, PartialEq, Eq)]
#[repr(C)]
pub struct Clusters {
    /// Each CPU's cluster, from 1, or zero. Unlike 64 masks, this fits in a C mutex.
    of_cpu: [u8; CPUS],
}

impl Clusters {
    /// From the CPU numbers of each cluster, 0 to 63.
    pub fn new(clusters: impl IntoIterator<Item: IntoIterator<Item = usize>>) -> Result<Self> {
        let mut of_cpu = [0; CPUS];
        // The 65th cluster is empty or overlaps, so the count cannot overflow.
        for (cluster, cpus) in (1u8..).zip(clusters) {
            for cpu in cpus {
                let owner = of_cpu.get_mut(cpu).ok_or(Error::CpuOutOfRange)?;
                if ![0, cluster].contains(owner) {
                    return Err(Error::OverlappingClusters { cpu: cpu as u8 });
                }
                *owner = cluster;
            }
            if !of_cpu.contains(&cluster) {
                return Err(Error::EmptyCluster);
            }
        }
        match of_cpu.contains(&1) {
            true => Ok(Self { of_cpu }),
            false => Err(Error::NoClusters),
        }
    }

    /// From a mask of CPUs for each cluster.
    pub fn from_masks(masks: impl IntoIterator<Item = u64>) -> Result<Self> {
        Self::new(masks.into_iter().map(cpus_in))
    }

    /// A cluster for each of the first `cpus` CPUs.
    pub fn partitioned(cpus: usize) -> Result<Self> {
        Self::new((0..cpus).map(|cpu| [cpu]))
    }

    /// One cluster of the first `cpus` CPUs.
    pub fn global(cpus: usize) -> Result<Self> {
        Self::new(std::iter::once(0..cpus))
    }

    /// The number of clusters.
    pub fn count(&self) -> usize {
        let last = self.of_cpu.iter().copied().max().unwrap_or(0);
        usize::from(last).min(CPUS)
    }

    /// The CPUs of each cluster, and then zeros.
    pub(crate) fn masks(&self) -> [u64; CPUS] {
        let mut masks = [0; CPUS];
        for (cpu, &cluster) in self.of_cpu.iter().enumerate() {
            if let Some(mask) = masks.get_mut(usize::from(cluster).wrapping_sub(1)) {
                *mask |= 1 << cpu;
            }
        }
        masks
    }
}

fn cpus_in(mask: u64) -> impl Iterator<Item = usize> {
    (0..CPUS).filter(move |cpu| mask >> cpu & 1 != 0)
}

impl fmt::Debug for Clusters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let masks = self.masks().into_iter().take(self.count());
        let lists = masks.map(|mask| cpus_in(mask).collect::<Vec<_>>());
        f.debug_list().entries(lists).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_the_order_given() {
        let clusters = Clusters::from_masks([0b1100, 1 << 63, 0b1]).unwrap();
        assert_eq!(format!("{clusters:?}"), "[[2, 3], [63], [0]]");
        assert_eq!(Clusters::partitioned(64).unwrap().count(), 64);
    }

    #[test]
    fn names_each_mistake() {
        assert_eq!(Clusters::from_masks([]), Err(Error::NoClusters));
        assert_eq!(Clusters::from_masks([1, 0]), Err(Error::EmptyCluster));
        assert_eq!(Clusters::global(0), Err(Error::EmptyCluster));
        assert_eq!(Clusters::partitioned(65), Err(Error::CpuOutOfRange));
        let overlap = Error::OverlappingClusters { cpu: 2 };
        assert_eq!(Clusters::from_masks([0b110, 0b100]), Err(overlap));
    }
}
