//! cyclictest's worst latency beside heavy use of picv, and beside the same load on inheriting
//! mutexes.

use std::fs;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{ensure, Context, Result};
use picv::{CeilingMutex, Lending, Mutex, OmipMutex};

use super::Group;
use crate::loads::{self, Load};
use crate::measure::{clock_counts_instructions, own_cluster, own_cpu, rest, settle};
use crate::measure::{set_priority, HIGH};
use crate::report::{Report, Row};

pub const GROUP: Group = Group {
    name: "cyclictest",
    title: "cyclictest's worst latency beside a load",
    measure,
};

const TARGET: f64 = 1.25;
const THREADS: usize = 16;
const LOOK_EVERY: Duration = Duration::from_millis(20);

/// cyclictest's thread turns into an ordinary one before it ends. The load would starve it until
/// Linux's fair server stepped in, which then runs ahead of cyclictest in the next run.
fn keep_real_time(process: u32) -> Result<()> {
    for thread in fs::read_dir(format!("/proc/{process}/task"))? {
        let tid = thread?.file_name().to_string_lossy().parse()?;
        // SAFETY: the call touches no memory.
        if unsafe { libc::sched_getscheduler(tid) } == libc::SCHED_OTHER {
            // It may have ended meanwhile.
            let _ = set_priority(tid, HIGH);
        }
    }
    Ok(())
}

/// The worst latency of one run, during which the caller repeats `round`.
fn cyclictest(interval_us: u32, loops: u32, round: &mut dyn FnMut()) -> Result<f64> {
    let mut child = Command::new("cyclictest")
        .args(["--priority=99", "--mlockall", "--nsecs", "--quiet"])
        .arg(format!("--affinity={}", own_cpu()))
        .arg(format!("--interval={interval_us}"))
        .arg(format!("--loops={loops}"))
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .context("cannot run cyclictest, which is in the package rt-tests")?;
    while child.try_wait()?.is_none() {
        let began = Instant::now();
        while began.elapsed() < LOOK_EVERY {
            round();
        }
        keep_real_time(child.id())?;
    }
    let output = child.wait_with_output()?;
    let [text, complaint] = [&output.stdout, &output.stderr].map(|s| String::from_utf8_lossy(s));
    ensure!(output.status.success(), "cyclictest: {}", complaint.trim());
    let worst = text.rsplit_once("Max:").map(|(_, max)| max.trim().parse());
    worst
        .and_then(Result::ok)
        .with_context(|| format!("cyclictest gave no maximum: {text}"))
}

/// No interval divides the tick's. The worst case needs a tick and the load's longest stretch to
/// meet, which one run often misses.
fn beside(name: &str, load: impl Fn() -> Result<Load>) -> Result<Row> {
    let (runs, interval_us, loops) = match clock_counts_instructions() {
        true => (24, 23, 10_000),
        false => (20, 199, 2500),
    };
    let mut worst = 0f64;
    for _ in 0..runs {
        worst = worst.max(cyclictest(interval_us, loops, &mut load()?.round)?);
        rest();
    }
    Ok(Row::new(name, worst))
}

fn measure(_: Option<&Report>) -> Result<Vec<Row>> {
    // Reads the program and its libraries from the disk.
    cyclictest(1000, 1, &mut settle)?;
    let cluster = own_cluster()?;
    let queue = |lending| move || loads::queue(THREADS / 2, lending);
    let mut rows = Vec::new();
    let mut compare = |peer: Row, ours: Vec<Row>| {
        let judged = ours
            .into_iter()
            .map(|row| row.beside(&peer).at_most(TARGET));
        rows.extend([peer.clone()].into_iter().chain(judged));
    };
    compare(
        beside("queue of 16 threads, no helpers", queue(Lending::Off))?,
        vec![beside("queue of 16 threads, helpers", queue(Lending::On))?],
    );
    compare(
        beside("chain of 16 inheriting mutexes", || {
            loads::mutex_chain(THREADS)
        })?,
        vec![beside("chain of 16 helpers", || {
            loads::helper_chain(THREADS)
        })?],
    );
    compare(
        beside("16 threads on an inheriting mutex", || {
            loads::convoy(Mutex::new(()), THREADS)
        })?,
        vec![
            beside("16 threads on a ceiling mutex", || {
                loads::convoy(CeilingMutex::new(HIGH as u32, ())?, THREADS)
            })?,
            beside("16 threads on an OMIP mutex", || {
                loads::convoy(OmipMutex::new(&cluster, ())?, THREADS)
            })?,
            beside("16 threads on an FMLP+ mutex", || loads::domain(THREADS))?,
        ],
    );
    Ok(rows)
}
