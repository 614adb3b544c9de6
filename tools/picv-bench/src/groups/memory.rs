//! The kernel's memory for each helper, wait point and lock, as the memory cgroup is charged it.

use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, process, thread};

use anyhow::{Context, Result};
use picv::{Domain, FmlpMutex, Helper, OmipMutex, VxrMutex};

use super::Group;
use crate::measure::{own_cluster, rest, Word, Worker, HIGH};
use crate::report::{Report, Row};

pub const GROUP: Group = Group {
    name: "memory",
    title: "Kernel memory, as charged to the cgroup",
    measure,
};

const TARGET_BYTES: f64 = 512.0;
/// Of each of five kinds, which must fit in one user's limit together.
const OBJECTS: usize = 3000;
/// The slab allocator's own overhead is charged to nobody.
const ALL_CHARGED: f64 = 1.25;
const ROOT: &str = "/sys/fs/cgroup";

/// A cgroup that this process is in for as long as it lasts.
struct Cgroup {
    folder: PathBuf,
    home: PathBuf,
    enabled_memory: bool,
}

fn write(folder: impl AsRef<Path>, file: &str, value: &str) -> Result<()> {
    let path = folder.as_ref().join(file);
    fs::write(&path, value).with_context(|| format!("cannot write {value} to {}", path.display()))
}

/// The number after `key`, on the line that starts with it.
fn field(path: impl AsRef<Path>, key: &str) -> Result<f64> {
    let path = path.as_ref();
    let text = fs::read_to_string(path).with_context(|| path.display().to_string())?;
    let value = |line: &str| {
        line.strip_prefix(key)?
            .split_whitespace()
            .next()?
            .parse()
            .ok()
    };
    let value = text.lines().find_map(value);
    value.with_context(|| format!("{} has no {key}", path.display()))
}

impl Cgroup {
    fn enter() -> Result<Self> {
        let own = fs::read_to_string("/proc/self/cgroup")?;
        let own = own.lines().find_map(|line| line.strip_prefix("0::/"));
        let controllers = fs::read_to_string(Path::new(ROOT).join("cgroup.subtree_control"))
            .with_context(|| format!("cgroup2 is not mounted on {ROOT}"))?;
        let cgroup = Self {
            folder: Path::new(ROOT).join(format!("picv-bench-{}", process::id())),
            home: Path::new(ROOT).join(own.unwrap_or("")),
            enabled_memory: !controllers.split_whitespace().any(|name| name == "memory"),
        };
        write(ROOT, "cgroup.subtree_control", "+memory")?;
        fs::create_dir(&cgroup.folder).context("cannot make a cgroup")?;
        write(&cgroup.folder, "cgroup.procs", "0")?;
        Ok(cgroup)
    }

    /// The bytes charged to it, and those in all of the kernel's slabs.
    fn usage(&self) -> Result<[f64; 2]> {
        // Small changes reach the statistics every two seconds, if the CPU is awake.
        thread::sleep(Duration::from_secs(2));
        (0..5).for_each(|_| rest());
        Ok([
            field(self.folder.join("memory.stat"), "kernel ")?,
            field("/proc/meminfo", "SUnreclaim:")? * 1024.0,
        ])
    }
}

impl Drop for Cgroup {
    fn drop(&mut self) {
        let _ = write(&self.home, "cgroup.procs", "0");
        let _ = fs::remove_dir(&self.folder);
        if self.enabled_memory {
            let _ = write(ROOT, "cgroup.subtree_control", "-memory");
        }
    }
}

fn many<T>(make: impl FnMut(usize) -> picv::Result<T>) -> picv::Result<Vec<T>> {
    (0..OBJECTS).map(make).collect()
}

fn measure(_: Option<&Report>) -> Result<Vec<Row>> {
    let cluster = own_cluster()?;
    let domain = Domain::new(&cluster, HIGH as u32 + 1)?;
    let words: Vec<_> = (0..OBJECTS).map(|_| Word::leaked()).collect();
    let sleeper = || Worker::asleep_on(Word::leaked());
    let (first, second) = (sleeper()?, sleeper()?);
    picv::prepare_thread()?;

    let cgroup = Cgroup::enter()?;
    let start = cgroup.usage()?;
    let mut last = start;
    let mut bytes_each = || {
        let before = std::mem::replace(&mut last, cgroup.usage()?);
        anyhow::Ok((last[0] - before[0]) / OBJECTS as f64)
    };
    let _first = many(|index| Helper::attach(words[index], first.tid))?;
    let point_and_helper = bytes_each()?;
    let _second = many(|index| Helper::attach(words[index], second.tid))?;
    let helper = bytes_each()?;
    let _omip = many(|_| OmipMutex::new(&cluster, ()))?;
    let omip = bytes_each()?;
    let _vxr = many(|_| VxrMutex::new(&cluster, ()))?;
    let vxr = bytes_each()?;
    let _fmlp = many(|_| FmlpMutex::new(&domain, ()))?;
    let fmlp = bytes_each()?;

    let row = |name, bytes| Row::new(name, bytes).unit("B");
    let [charged, slab] = [0, 1].map(|at| (last[at] - start[at]) / OBJECTS as f64);
    let charged = row("two helpers, a wait point and three locks", charged);
    Ok(vec![
        row("helper", helper).at_most(TARGET_BYTES),
        row("wait point", point_and_helper - helper).at_most(TARGET_BYTES),
        row("OMIP lock", omip).at_most(TARGET_BYTES),
        row("VXR lock", vxr).at_most(TARGET_BYTES),
        row("FMLP+ lock", fmlp).at_most(TARGET_BYTES),
        charged.clone(),
        row("those six, in all of the kernel's slabs", slab)
            .beside(&charged)
            .at_most(ALL_CHARGED),
    ])
}
