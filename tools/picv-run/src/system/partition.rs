//! Cpuset partitions. Linux schedules deadline threads globally within one, whatever their affinity.

use std::path::{Path, PathBuf};
use std::{io, process};

use picv_scenario::Scenario;

use super::journal::{read, write, Journal};
use crate::Error;

const ROOT: &str = "/sys/fs/cgroup";

/// A threaded cgroup that has a cluster's CPUs to itself.
#[derive(Clone, Debug)]
pub(crate) struct Partition(PathBuf);

/// The partition of each cluster that needs one.
#[derive(Debug, Default)]
pub(crate) struct Partitions(Vec<(usize, Partition)>);

impl Partitions {
    pub(crate) fn create(
        scenario: &Scenario,
        online: Vec<usize>,
        journal: &mut Journal,
    ) -> Result<Self, Error> {
        let has_deadline_task = |&cluster: &usize| {
            let mut tasks = scenario.tasks.iter();
            tasks.any(|task| task.cluster == cluster && task.policy.deadline_ns().is_some())
        };
        let mut clusters: Vec<_> = (0..scenario.clusters.len())
            .filter(has_deadline_task)
            .collect();
        let taken = |cpu| {
            clusters
                .iter()
                .any(|&cluster| scenario.clusters[cluster].contains(cpu))
        };
        if online.into_iter().all(taken) {
            // The root cgroup must keep some CPUs, and what it keeps is a partition too.
            clusters.remove(0);
        }
        Self::carve(scenario, clusters, journal).map_err(|cause| {
            Error::System(format!(
                "cannot make the cpuset partitions that deadline tasks need: {cause}; \
                 run as root with cgroup2's cpuset controller, or use --vm"
            ))
        })
    }

    fn carve(scenario: &Scenario, clusters: Vec<usize>, journal: &mut Journal) -> io::Result<Self> {
        let mut partitions = Vec::new();
        if !clusters.is_empty() {
            enter_root(journal)?;
        }
        for cluster in clusters {
            let folder = Path::new(ROOT).join(format!("picv-{}-{cluster}", process::id()));
            let cpus: Vec<_> = scenario.clusters[cluster]
                .iter()
                .map(|c| c.to_string())
                .collect();
            journal.make_folder(&folder)?;
            write(folder.join("cgroup.type"), "threaded")?;
            write(folder.join("cpuset.cpus"), &cpus.join(","))?;
            let kind = folder.join("cpuset.cpus.partition");
            journal.change(&kind, "root", "member")?;
            // The kernel accepts the write, and explains a refusal here.
            match read(&kind)?.trim() {
                "root" => partitions.push((cluster, Partition(folder))),
                refusal => return Err(io::Error::other(format!("the kernel says `{refusal}`"))),
            }
        }
        Ok(Self(partitions))
    }

    pub(crate) fn of(&self, cluster: usize) -> Option<Partition> {
        self.0
            .iter()
            .find(|(own, _)| *own == cluster)
            .map(|(_, partition)| partition.clone())
    }
}

/// A thread can join only a threaded cgroup below its process's, and partitions hang from the root.
fn enter_root(journal: &mut Journal) -> io::Result<()> {
    let controllers = Path::new(ROOT).join("cgroup.subtree_control");
    if !read(&controllers)?
        .split_whitespace()
        .any(|name| name == "cpuset")
    {
        journal.change(&controllers, "+cpuset", "-cpuset")?;
    }
    let own = read("/proc/self/cgroup")?;
    let own = own
        .lines()
        .find_map(|line| line.strip_prefix("0::/"))
        .unwrap_or("");
    if !own.is_empty() {
        write(Path::new(ROOT).join("cgroup.procs"), "0")?;
        let home = Path::new(ROOT).join(own).join("cgroup.procs");
        journal.push(super::Undo::Write(home, "0".into()));
    }
    Ok(())
}

impl Partition {
    /// Moves the calling thread in.
    pub(crate) fn join(&self) -> io::Result<()> {
        write(self.0.join("cgroup.threads"), "0")
    }
}
