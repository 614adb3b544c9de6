//! Random sets of tasks that share locks between clusters.

use fastrand::Rng;
use picv_scenario::{Policy, Protocol, Scenario};

use crate::common::{lock, parse};

/// The CPUs in each cluster. Most sets are small, where bounds are tightest.
const SMALL: [&[usize]; 8] = [
    &[1],
    &[1, 1],
    &[2],
    &[1, 1, 1],
    &[2, 1],
    &[2, 2],
    &[4],
    &[1, 1, 1, 1],
];
const LARGE: [&[usize]; 5] = [&[4; 4], &[1; 64], &[4; 16], &[16; 4], &[64]];
const SEEDS_PER_LARGE_SET: u64 = 40;

#[derive(Clone, Copy, Debug)]
pub struct Family {
    pub protocol: Protocol,
    pub deadlines: bool,
    pub nests: bool,
}

/// The set's text, and the set with the budgets that the analysis asks for.
pub fn scenario(family: Family, seed: u64) -> (String, Scenario) {
    let mut rng = Rng::with_seed(seed);
    let is_large = seed % SEEDS_PER_LARGE_SET == 0;
    let sizes = match is_large {
        true => LARGE[(seed / SEEDS_PER_LARGE_SET) as usize % LARGE.len()],
        false => SMALL[rng.usize(..SMALL.len())],
    };
    let mut cpus = 0..;
    let cluster = |&size: &usize| cpus.by_ref().take(size).collect();
    let clusters: Vec<Vec<usize>> = sizes.iter().map(cluster).collect();
    let duration_ms = if is_large { 30 } else { 150 };
    let mut toml =
        format!("duration = '{duration_ms}ms'\nseed = {seed}\nclusters = {clusters:?}\n");

    let locks = rng.usize(1..=3) + usize::from(family.nests);
    let cpus: usize = sizes.iter().sum();
    let mut tasks = Tasks {
        family,
        locks,
        // From sets that have bounds to sets that keep a lock busy.
        section_us: (100 << rng.u32(0..6)) / cpus as u32 + 1,
        work_us: 10 << rng.u32(0..9),
        together: rng.bool(),
        mixes_classes: rng.bool(),
        rng,
    };
    for (cluster, &size) in sizes.iter().enumerate() {
        let most = if is_large { 3 * size } else { 3 * size + 3 };
        for index in 0..tasks.rng.usize(size + 1..=most) {
            toml += &tasks.task(cluster, index);
        }
    }
    for index in 0..locks {
        toml += &lock(&format!("l{index}"), family.protocol.name());
    }
    let mut scenario = parse(&toml);
    provision(&mut scenario);
    (toml, scenario)
}

/// Gives each deadline task, but those that are meant to overrun, not a nanosecond to spare.
fn provision(scenario: &mut Scenario) {
    let analysis = picv_analysis::analyze(scenario);
    for (task, bound) in scenario.tasks.iter_mut().zip(analysis.tasks) {
        if let Policy::Deadline {
            budget_ns,
            deadline_ns,
            ..
        } = &mut task.policy
        {
            if budget_ns == deadline_ns {
                *budget_ns = bound.budget_ns.unwrap_or(u64::MAX).min(*deadline_ns);
            }
        }
    }
}

struct Tasks {
    rng: Rng,
    family: Family,
    locks: usize,
    section_us: u32,
    work_us: u32,
    /// Whether releases come in bursts, with many equal deadlines.
    together: bool,
    mixes_classes: bool,
}

impl Tasks {
    fn task(&mut self, cluster: usize, index: usize) -> String {
        let (period_us, offset_us) = match self.together {
            true => (
                10_000 << self.rng.u32(0..2),
                self.section_us * self.rng.u32(0..4),
            ),
            false => (self.rng.u32(5_000..30_000), self.rng.u32(0..5_000)),
        };
        let is_vxr = self.family.protocol == Protocol::Vxr;
        let policy = match self.rng.u32(0..8) {
            _ if !self.family.deadlines => format!("priority = {}", self.rng.u32(1..99)),
            0 if self.mixes_classes => format!("priority = {}", self.rng.u32(1..99)),
            1 | 2 if is_vxr => {
                let budget_us = self.rng.u32(2..=self.work_us + self.section_us);
                format!("budget = '{budget_us}us'")
            }
            _ => format!("budget = '{period_us}us'"),
        };
        let mut steps = vec![self.run(self.work_us)];
        for _ in 0..self.rng.u32(0..=3) {
            let lock = self.rng.usize(..self.locks);
            self.section(lock, &mut steps);
            if self.rng.bool() {
                steps.push(self.run(self.work_us));
            }
        }
        if !self.family.deadlines && self.rng.u32(0..8) == 0 {
            let at = self.rng.usize(..=steps.len());
            steps.insert(at, format!("sleep {}us", self.rng.u32(1..=self.section_us)));
        }
        format!(
            "[[task]]\nname = 't{cluster}-{index}'\ncluster = {cluster}\n{policy}\n\
             period = '{period_us}us'\noffset = '{offset_us}us'\nsteps = {steps:?}\n"
        )
    }

    fn section(&mut self, lock: usize, steps: &mut Vec<String>) {
        steps.extend([format!("lock l{lock}"), self.run(self.section_us)]);
        if self.family.nests && lock + 1 < self.locks && self.rng.bool() {
            let inner = self.rng.usize(lock + 1..self.locks);
            self.section(inner, steps);
        }
        steps.push(format!("unlock l{lock}"));
    }

    fn run(&mut self, longest_us: u32) -> String {
        let us = self.rng.u32(2..=longest_us.max(2));
        match self.rng.bool() {
            true => format!("run {us}us"),
            false => format!("run {}us..{us}us", us.div_ceil(2)),
        }
    }
}
