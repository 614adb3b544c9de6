//! The OMIP, VXR and the FMLP+ on several emulated CPUs. Those wake late by many milliseconds, so
//! the papers' examples are stretched, and judged by order of events, CPU numbers and CPU time.

mod command;

use std::fs;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use command::{command, start, Reply, PICV, ROOT};
use picv_lab::Vm;
use picv_scenario::record::{Event, EventKind, Record};

const MS: u64 = 1_000_000;

/// A file of scenarios/, with each time in milliseconds made `factor` times as long.
fn stretched(name: &str, factor: f64) -> String {
    let text = fs::read_to_string(format!("{ROOT}/scenarios/{name}.toml")).unwrap();
    let text = text.replace("period = \"1s\"", "period = \"1000ms\"");
    let stretch = |piece: &str| match piece.strip_suffix("ms\"") {
        Some(rest) => {
            let (before, number) = rest.split_at(rest.rfind([' ', '"']).unwrap() + 1);
            format!("{before}{}ms\"", number.parse::<f64>().unwrap() * factor)
        }
        None => piece.to_owned(),
    };
    text.split_inclusive("ms\"").map(stretch).collect()
}

/// Guests would take each other's CPUs.
fn turn() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Run(Record);

impl Run {
    fn of(scenario: &str, protocol: &str) -> Self {
        let _turn = turn();
        let folder = tempfile::tempdir().unwrap();
        let line = format!("run - --vm --force --schedule --record record --protocol {protocol}");
        let reply = Reply::of(start(command(&line).current_dir(&folder), scenario));
        assert!(reply.status <= 1, "{}", reply.stderr);
        let json = fs::read_to_string(folder.path().join("record")).unwrap();
        Self::new(Record::from_json(&json).unwrap())
    }

    /// Prints the schedule, which explains a failure.
    fn new(record: Record) -> Self {
        let run = Self(record);
        let protocol = run.0.locks[0].protocol;
        for task in &run.0.tasks {
            println!(
                "{protocol:?}: {} ran {:?}",
                task.name,
                run.turns(&task.name)
            );
        }
        run
    }

    /// Each scenario under each protocol, on two CPUs.
    fn in_one_boot(scenarios: &[String], protocols: &[&str]) -> Vec<Vec<Self>> {
        // Status 1 is a missed deadline.
        const SCRIPT: &str = r#"
            protocols=$1; shift
            for scenario; do
                echo "$scenario" | "$0" run - --force --compare $protocols \
                    --schedule --record /dev/shm/record >/dev/null || [ $? = 1 ]
                cat /dev/shm/record
            done"#;
        let _turn = turn();
        let mut vm = Vm::new("sh");
        vm.args(["-ec", SCRIPT, PICV, &protocols.join(",")])
            .args(scenarios);
        let output = vm
            .cpus(2)
            .timeout(Duration::from_secs(180))
            .output()
            .unwrap();
        assert_eq!(output.status, 0, "{output:?}");

        #[derive(serde::Deserialize)]
        struct Comparison {
            runs: Vec<Record>,
        }
        let comparisons = serde_json::Deserializer::from_slice(&output.stdout).into_iter();
        let runs = |one: Comparison| one.runs.into_iter().map(Self::new).collect();
        comparisons.map(Result::unwrap).map(runs).collect()
    }

    fn events(&self) -> &[Event] {
        &self.0.schedule.as_ref().expect("a schedule").events
    }

    fn thread(&self, name: &str) -> usize {
        self.0.tasks.iter().position(|t| t.name == name).unwrap()
    }

    /// The millisecond of the first such event.
    fn when(&self, kind: EventKind) -> u64 {
        let event = self.events().iter().find(|event| event.kind == kind);
        event.unwrap_or_else(|| panic!("no {kind:?}")).at_ns / MS
    }

    fn acquires(&self, name: &str) -> u64 {
        let thread = self.thread(name);
        self.when(EventKind::LockAcquire { thread, lock: 0 })
    }

    fn finishes(&self, name: &str) -> u64 {
        let thread = self.thread(name);
        self.when(EventKind::Finish { thread, job: 0 })
    }

    fn holders(&self) -> Vec<&str> {
        let holder = |event: &Event| match event.kind {
            EventKind::LockAcquire { thread, .. } => Some(&*self.0.tasks[thread].name),
            _ => None,
        };
        self.events().iter().filter_map(holder).collect()
    }

    /// The CPU and the milliseconds of each of a task's turns, in order.
    fn turns(&self, name: &str) -> Vec<(usize, Range<u64>)> {
        let (mut since, mut turns) = ([None; 64], Vec::new());
        for event in self.events() {
            if let EventKind::Switch { cpu, thread } = event.kind {
                let now = event.at_ns / MS;
                turns.extend(since[cpu].take().map(|start| (cpu, start..now)));
                since[cpu] = (thread == Some(self.thread(name))).then_some(now);
            }
        }
        let end = self.0.elapsed_ns / MS;
        turns.extend((0..64).filter_map(|cpu| Some((cpu, since[cpu]?..end))));
        turns.retain(|(_, span)| !span.is_empty());
        turns
    }

    /// The CPUs that a task ran on, in order.
    fn route(&self, name: &str) -> Vec<usize> {
        let mut cpus: Vec<_> = self.turns(name).into_iter().map(|turn| turn.0).collect();
        cpus.dedup();
        cpus
    }

    /// A task's CPU time within `span`, on the CPUs in `cpus`.
    fn ran(&self, name: &str, cpus: Range<usize>, span: Range<u64>) -> u64 {
        let turns = self.turns(name).into_iter();
        let overlap =
            |turn: Range<u64>| (turn.end.min(span.end)).saturating_sub(turn.start.max(span.start));
        let there = turns.filter(|(cpu, _)| cpus.contains(cpu));
        there.map(|(_, turn)| overlap(turn)).sum()
    }
}

fn figure_2(protocol: &str) -> Run {
    Run::of(&stretched("omip-migration", 6.0), protocol)
}

#[test]
fn with_inheritance_alone_the_waiter_waits_for_an_unrelated_job() {
    let run = figure_2("inherit");
    assert!(run.acquires("j3") > run.finishes("j1"));
    assert_eq!(run.route("j2"), [0]);
}

#[test]
fn under_the_omip_the_holder_ends_its_section_on_the_waiters_cpu_and_returns() {
    let run = figure_2("omip");
    assert!(run.acquires("j3") < run.finishes("j1"));
    assert_eq!(run.route("j2"), [0, 1, 0]);
    // Of its 540 ms, about 360 are left when j1 preempts it.
    assert!(run.ran("j2", 1..2, 0..run.acquires("j3")) > 200);
    let j1_is_ready = run.turns("j1")[0].1.start..run.finishes("j1");
    assert_eq!(run.ran("j2", 0..1, j1_is_ready), 0);
}

#[test]
fn under_the_fmlp_the_holder_stays_and_the_unrelated_job_waits() {
    let run = figure_2("fmlp");
    assert!(run.acquires("j3") < run.finishes("j1"));
    assert_eq!(run.route("j2"), [0]);
    assert_eq!(run.ran("j1", 0..1, 0..run.acquires("j3") - 100) / 10, 0);
}

#[test]
fn figure_4_has_the_papers_order_of_acquisition() {
    let run = Run::of(&stretched("omip-clusters", 10.0), "omip");
    assert_eq!(run.holders(), ["j3", "j6", "j2"]);
    assert!(run.ran("j3", 2..4, 0..run.acquires("j6")) > 50);
}

#[test]
fn figure_5_has_the_papers_order_of_acquisition() {
    let run = Run::of(&stretched("vxr-overrun", 20.0), "vxr");
    assert_eq!(run.holders(), ["s3", "s2", "s1"]);
    assert!(run.ran("s3", 1..2, 0..run.acquires("s2")) > 200);
}

#[test]
fn a_well_provisioned_vxr_task_meets_its_deadlines_among_overrunning_neighbours() {
    // Its budget covers its own 30 ms and 2m sections of 30 ms. The rest is for stalls of a busy
    // host, which the guest charges to whoever is running.
    let hammer = ["'lock m', 'run 30ms', 'unlock m'"; 20].join(", ");
    let neighbour = |name, cluster| {
        format!("{{ name = '{name}', cluster = {cluster}, budget = '100ms', period = '2600ms', steps = [{hammer}] }}")
    };
    let scenario = format!(
        "duration = '3s'\nclusters = [[0], [1]]\nlock = [{{ name = 'm', protocol = 'vxr' }}]
        task = [{{ name = 'control', budget = '800ms', period = '1000ms', steps = ['run 20ms', 'lock m', 'run 10ms', 'unlock m'] }}, {}, {}, {}]",
        neighbour("a", 0),
        neighbour("b", 1),
        neighbour("c", 1)
    );
    let tasks = Run::of(&scenario, "vxr").0.tasks;
    assert_eq!((tasks[0].jobs, tasks[0].misses), (3, 0));
    assert!(tasks[0].lock_wait_ns.max > MS);
    assert!(tasks[1..].iter().all(|neighbour| neighbour.misses > 0));
    assert!(Run::of(&scenario, "none").0.tasks[0].misses > 0);
}

/// The slides' tasks, with t3's period `ratio` times the others' 200 ms.
fn pathology(ratio: usize) -> String {
    let changes = [
        // Room for lateness: t4 locks 40 ms before t1 and t2 wake, and unlocks 70 ms before t1 ends.
        ("offset = \"30ms\"", "offset = '50ms'".into()),
        ("run 60ms", "run 80ms".into()),
        ("run 40ms", "run 110ms".into()),
        ("run 20ms", "run 5ms".into()),
        // t3 has one job, which works for half of its period.
        (
            "period = \"2000ms\"",
            format!("period = '{}ms'", 200 * ratio),
        ),
        ("run 1000ms", format!("run {}ms", 100 * ratio)),
        (
            "duration = \"2s\"",
            format!("duration = '{}ms'", 200 * ratio),
        ),
        // A ceiling above every task is unrestricted boosting.
        ("protocol = \"fmlp\"", "ceiling = 99".into()),
    ];
    let change = |text: String, (old, new): (&str, String)| {
        assert!(text.contains(old), "no `{old}` in:\n{text}");
        text.replace(old, &new)
    };
    changes
        .into_iter()
        .fold(stretched("fmlp-pathology", 2.0), change)
}

/// The sections of t4 that ended during t3's job, while a job of t1 wanted a CPU too.
#[derive(Debug, Default)]
struct Sections {
    /// t1 had the other CPU, so t3 waited for t4, of lower priority.
    blocking: usize,
    /// t3 had the other CPU.
    harmless: usize,
}

impl Sections {
    fn of(run: &Run) -> Self {
        let [t1, t3, t4] = ["t1", "t3", "t4"].map(|name| run.thread(name));
        let (mut sections, mut running) = (Self::default(), [None; 2]);
        let (mut t1_jobs, mut t3_began) = (0, false);
        for event in run.events() {
            match event.kind {
                EventKind::Switch { cpu, thread } => {
                    running[cpu] = thread;
                    t3_began |= thread == Some(t3);
                }
                EventKind::Release { thread, .. } if thread == t1 => t1_jobs += 1,
                EventKind::Finish { thread, .. } if thread == t1 => t1_jobs -= 1,
                EventKind::Finish { thread, .. } if thread == t3 => return sections,
                EventKind::LockRelease { thread, .. }
                    if thread == t4 && t3_began && t1_jobs > 0 =>
                {
                    sections.blocking += usize::from(running.contains(&Some(t1)));
                    sections.harmless += usize::from(running.contains(&Some(t3)));
                }
                _ => {}
            }
        }
        panic!("t3 did not finish");
    }
}

#[test]
fn only_the_fmlp_keeps_blocking_from_growing_with_the_ratio_of_the_periods() {
    const RATIOS: [usize; 2] = [3, 15];
    let runs = Run::in_one_boot(&RATIOS.map(pathology), &["inherit", "ceiling", "fmlp"]);
    let counts = |protocol: usize| [0, 1].map(|ratio| Sections::of(&runs[ratio][protocol]));
    let [inherit, ceiling, fmlp] = [0, 1, 2].map(counts);
    println!("inherit: {inherit:?}\nceiling: {ceiling:?}\nfmlp: {fmlp:?}");

    // The short period has only this many sections, so no lateness can pass for growth.
    let few = RATIOS[0];
    for [short, long] in [inherit, ceiling] {
        assert!(long.blocking > short.blocking.max(few), "no growth");
    }
    // The FMLP+ allows one section for t3's release. t3 runs through those that would block it.
    assert!(fmlp.iter().all(|one| one.blocking <= 1), "no bound");
    assert!(fmlp[1].harmless > few, "no contention");

    // Inheritance alone would give the ceiling's counts too.
    let boosts = |event: &Event| matches!(event.kind, EventKind::Priority { priority: 99, .. });
    assert!(runs[1][1].events().iter().any(boosts), "no ceiling");
}
