// SPDX-License-Identifier: GPL-2.0 OR MIT OR Apache-2.0

//! A partition of CPUs into clusters.

/// Clusters can name the CPUs below this.
pub const MAX_CPUS: usize = 64;

const NUMBER_BITS: usize = MAX_CPUS.ilog2() as usize;

/// Why some sets of CPUs are no partition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Invalid {
    /// One has no CPU.
    Empty,
    /// Two share a CPU.
    Overlapping,
}

/// Disjoint sets of CPUs, numbered in the order in which they were added.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Clusters {
    /// A bit for each CPU that is in a cluster.
    members: u64,
    /// For each bit of a cluster's number, the CPUs whose number has it. So no
    /// question takes a loop over the CPUs; some are asked with interrupts off.
    number_bits: [u64; NUMBER_BITS],
    count: u8,
}

impl Clusters {
    /// Adds the cluster that has a bit for each of its CPUs in `cpus`.
    pub fn add(&mut self, cpus: u64) -> Result<(), Invalid> {
        if cpus == 0 {
            return Err(Invalid::Empty);
        }
        if cpus & self.members != 0 {
            return Err(Invalid::Overlapping);
        }
        self.members |= cpus;
        for (bit, having) in self.number_bits.iter_mut().enumerate() {
            if self.count >> bit & 1 != 0 {
                *having |= cpus;
            }
        }
        self.count += 1;
        Ok(())
    }

    /// The number of CPUs in `cluster`.
    pub fn size(&self, cluster: u8) -> usize {
        self.cpus(cluster).count_ones() as usize
    }

    /// The cluster that contains all of `cpus`, if one does.
    pub fn containing(&self, cpus: u64) -> Option<u8> {
        let mut cluster = 0;
        for (bit, having) in self.number_bits.iter().enumerate() {
            cluster |= u8::from(cpus & having != 0) << bit;
        }
        (cpus != 0 && cpus & !self.cpus(cluster) == 0).then_some(cluster)
    }

    /// A bit for each CPU of `cluster`.
    pub fn cpus(&self, cluster: u8) -> u64 {
        let mut cpus = if cluster < self.count {
            self.members
        } else {
            0
        };
        for (bit, &having) in self.number_bits.iter().enumerate() {
            cpus &= if cluster >> bit & 1 != 0 {
                having
            } else {
                !having
            };
        }
        cpus
    }
}
