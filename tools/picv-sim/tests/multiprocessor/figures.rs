//! The schedules in Brandenburg's paper on the OMIP, and in his slides on the FMLP+.

use picv_scenario::record::{EventKind, Record, WaitPoint};
use picv_scenario::{Protocol, Scenario};

use crate::common::{parse, run, turns};
use crate::observer::observe;

const FIGURES_2_AND_3: &str = include_str!("../../../../scenarios/omip-migration.toml");
const FIGURE_4: &str = include_str!("../../../../scenarios/omip-clusters.toml");
const FIGURE_5: &str = include_str!("../../../../scenarios/vxr-overrun.toml");
const PATHOLOGY: &str = include_str!("../../../../scenarios/fmlp-pathology.toml");

/// What happened to locks, loans and budgets, with times in milliseconds.
pub fn story(record: &Record) -> Vec<String> {
    let name = |thread: usize| &record.tasks[thread].name;
    let line = |event: &picv_scenario::record::Event| {
        let what = match event.kind {
            EventKind::LockRequest { thread, .. } => format!("{} asks", name(thread)),
            EventKind::LockAcquire { thread, .. } => format!("{} locks", name(thread)),
            EventKind::LockRelease { thread, .. } => format!("{} unlocks", name(thread)),
            EventKind::Priority { thread, from, .. } => {
                format!("{} borrows from {}", name(thread), name(from?))
            }
            EventKind::Wait {
                thread,
                on: WaitPoint::Budget,
            } => {
                format!("{} is stopped", name(thread))
            }
            _ => return None,
        };
        Some(format!("{} {what}", event.at_ns as f64 / 1e6))
    };
    let events = &record.schedule.as_ref().unwrap().events;
    events.iter().filter_map(line).collect()
}

fn first_jobs(protocol: Protocol) -> (String, String, Vec<u64>) {
    let mut scenario = parse(FIGURES_2_AND_3).with_protocol(protocol).unwrap();
    scenario.duration_ns = 500_000_000;
    let record = run(&scenario);
    let misses = record.tasks.iter().map(|task| task.misses).collect();
    (turns(&record, 0), turns(&record, 1), misses)
}

#[test]
fn figure_2a_inheritance_leaves_the_waiter_behind_an_unrelated_job() {
    let (first, second, misses) = first_jobs(Protocol::Inherit);
    assert_eq!(first, "j2 0, j1 30, j2 180, - 250");
    assert_eq!(second, "j3 0, - 60, j3 240, - 260");
    assert_eq!(misses, [0, 0, 1]);
}

#[test]
fn figure_2b_boosting_delays_the_unrelated_job() {
    let (first, second, misses) = first_jobs(Protocol::Fmlp);
    assert_eq!(first, "j2 0, j1 90, j2 240, - 250");
    assert_eq!(second, "j3 0, - 60, j3 90, - 110");
    assert_eq!(misses, [1, 0, 0]);
}

#[test]
fn figure_3_the_holder_finishes_on_the_waiters_cpu() {
    let (first, second, misses) = first_jobs(Protocol::Omip);
    assert_eq!(first, "j2 0, j1 30, j2 180, - 190");
    assert_eq!(second, "j3 0, j2 60, j3 120, - 140");
    assert_eq!(misses, [0, 0, 0]);
}

#[test]
fn figure_4_two_clusters() {
    let scenario = parse(FIGURE_4);
    let record = run(&scenario);
    let expected = [
        "10 j3 asks",
        "10 j3 locks",
        "15 j6 asks",
        "20 j3 borrows from j6",
        "30 j2 asks",
        "40 j3 borrows from j2",
        "50 j3 unlocks",
        "50 j6 locks",
        "50 j6 borrows from j2",
        "60 j6 unlocks",
        "60 j2 locks",
        "70 j2 unlocks",
    ];
    assert_eq!(story(&record), expected);
    let expected = [
        "j3 0, j2 20, - 30, j3 40, j6 50, j2 60, - 80",
        "j1 20, j3 70, - 80",
        "j6 0, - 15, j3 20, j5 40, j6 70, - 80",
        "j4 40, - 80",
    ];
    assert_eq!([0, 1, 2, 3].map(|cpu| turns(&record, cpu)), expected);
    let seen = observe(&scenario, &record);
    assert_eq!([0, 3, 4].map(|task| seen[task].blocking_ns), [0; 3]);
}

#[test]
fn figure_5_budgets_run_out() {
    let record = run(&parse(FIGURE_5));
    let expected = [
        "10 s3 asks",
        "10 s3 locks",
        "15 s1 asks",
        "17.5 s2 asks",
        "20 s3 is stopped",
        "20 s3 borrows from s1",
        "30 s1 is stopped",
        "30 s3 borrows from s2",
        "40 s3 unlocks",
        "40 s2 locks",
        "40 s3 is stopped",
        "60 s2 unlocks",
        "80 s1 asks",
        "80 s1 locks",
        "100 s1 unlocks",
    ];
    assert_eq!(story(&record), expected);
    assert_eq!(turns(&record, 0), "s3 0, s4 20, s3 100, - 105");
    let second = "s2 0, s1 10, s2 15, - 17.5, s3 20, s2 40, s1 90, - 100";
    assert_eq!(turns(&record, 1), second);
}

/// The independent task's blocking in milliseconds, when its period is `ratio` times the others'.
fn victims_blocking(ratio: u64, change: impl Fn(&mut Scenario)) -> u64 {
    let toml = PATHOLOGY
        .replace("\"1s\"", &format!("'{}ms'", 100 * ratio))
        .replace("\"2s\"", &format!("'{}ms'", 100 * ratio))
        .replace("run 500ms", &format!("run {}ms", 50 * ratio));
    let mut scenario = parse(&toml);
    change(&mut scenario);
    observe(&scenario, &run(&scenario))[2].blocking_ns / 1_000_000
}

#[test]
fn only_the_fmlp_bounds_the_independent_tasks_blocking() {
    let blocking = |protocol| {
        let change = |scenario: &mut Scenario| {
            scenario.locks[0].protocol = protocol;
            scenario.locks[0].ceiling = 99;
        };
        [10, 100, 1000].map(|ratio| victims_blocking(ratio, change))
    };
    assert_eq!(blocking(Protocol::Inherit), [140, 1260, 12_500]);
    // A ceiling above every task is unrestricted boosting.
    assert_eq!(blocking(Protocol::Ceiling), [140, 1260, 12_500]);
    assert_eq!(blocking(Protocol::Fmlp), [0, 0, 0]);
}
