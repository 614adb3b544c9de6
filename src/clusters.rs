// SPDX-License-Identifier: GPL-2.0

//! Reads a list of clusters from user space.

use crate::{
    protocol::clusters::{Clusters, Invalid},
    sys::{abi, errno},
};
use core::mem::size_of;
use kernel::{
    prelude::*,
    uaccess::{UserPtr, UserSlice},
};

/// Reads `count` sets of CPUs at `address`.
pub(crate) fn read(address: u64, count: u32) -> Result<Clusters> {
    if !(1..=abi::PICV_MAX_CLUSTERS).contains(&count) {
        return Err(EINVAL);
    }
    let mut reader = UserSlice::new(address as UserPtr, count as usize * size_of::<u64>()).reader();
    let mut clusters = Clusters::default();
    for _ in 0..count {
        clusters
            .add(reader.read()?)
            .map_err(|invalid| match invalid {
                Invalid::Empty => errno::no_data(),
                Invalid::Overlapping => errno::not_unique(),
            })?;
    }
    Ok(clusters)
}
