//! rt-app workloads.

use std::path::{Path, PathBuf};

use picv_scenario::{load, CpuSet, Policy, Protocol, Step, TimeRange};

use crate::{read, refusal, MS};

pub const WORKLOAD: &str = r#"/* A comment */ {
    "global": { "duration": 2, "pi_enabled": true, "default_policy": "SCHED_FIFO", },
    "tasks": {
        "waker": {
            "priority": 80, "cpus": [1], "delay": 500, "loop": 3, // another
            "phases": {
                "p": { "loop": 2, "run": 10, "resume": "sleeper", "run": 20, "barrier1": "b" },
                "p": { "cpus": [0], "runtime2": 30, "timer": { "ref": "unique", "period": 1000 } }
            }
        },
        "sleeper": {
            "instance": 2, "policy": "SCHED_OTHER", "priority": -5,
            "suspend",
            "sync": { "ref": "c", "mutex": "m" },
            "sleep": 5, "barrier": "b",
        }
    }
}"#;

#[test]
fn events_keep_their_order() {
    let scenario = read(WORKLOAD);
    let us = |us: u64| TimeRange::exactly(us * 1000);
    let (waker, sleeper) = (&scenario.tasks[0], &scenario.tasks[2]);
    let resume = [Step::Lock(0), Step::Broadcast(0), Step::Unlock(0)];
    assert_eq!(
        waker.phases[0].steps,
        [
            &[Step::Run(us(10))],
            &resume[..],
            &[Step::Run(us(20)), Step::Barrier(0)]
        ]
        .concat()
    );
    assert_eq!(
        waker.phases[1].steps,
        [
            Step::Run(us(30)),
            Step::Timer {
                timer: 0,
                period_ns: MS,
                absolute: false
            }
        ]
    );
    let suspend = [
        Step::Lock(0),
        Step::Wait {
            condition: 0,
            lock: 0,
        },
        Step::Unlock(0),
    ];
    let sync = [
        Step::Lock(1),
        Step::Signal(1),
        Step::Wait {
            condition: 1,
            lock: 1,
        },
        Step::Unlock(1),
    ];
    assert_eq!(
        sleeper.phases[0].steps,
        [&suspend[..], &sync, &[Step::Sleep(us(5)), Step::Barrier(0)]].concat()
    );
}

#[test]
fn settings_reach_the_model() {
    let scenario = read(WORKLOAD);
    let (waker, sleeper) = (&scenario.tasks[0], &scenario.tasks[2]);
    assert_eq!(
        (scenario.duration_ns, scenario.locks[0].protocol),
        (2000 * MS, Protocol::Inherit)
    );
    assert_eq!(
        (waker.policy, waker.jobs, waker.offset.max_ns),
        (Policy::Fifo { priority: 80 }, Some(9), 500_000)
    );
    assert_eq!(
        (sleeper.name.as_str(), sleeper.policy, sleeper.jobs),
        ("sleeper-1", Policy::Other { nice: -5 }, None)
    );
    assert_eq!(
        [waker.cpus, waker.phases[1].cpus, sleeper.cpus],
        [CpuSet(2), CpuSet(1), CpuSet(3)]
    );
}

#[test]
fn helpers_are_those_who_signal() {
    let scenario = read(WORKLOAD);
    assert_eq!(
        (
            &scenario.conditions[0].helpers,
            &scenario.conditions[1].helpers
        ),
        (&vec![0], &vec![1, 2])
    );
    assert_eq!(scenario.barriers[0].parties, [0, 1, 2]);
}

#[test]
fn an_endless_workload_is_given_an_end_and_a_note() {
    let scenario = read(r#"{"tasks": {"t": {"run": 10}}}"#);
    assert_eq!(scenario.duration_ns, 10_000 * MS);
    assert!(scenario.notes[0].contains("runs for 10s"));
    assert!(read(r#"{"tasks": {"t": {"loop": 60, "run": 1000000}}}"#).duration_ns > 60_000 * MS);
}

#[test]
fn anything_else_is_refused_by_name() {
    let cases = [
        (
            "\"sleep\"",
            "\"yield\"",
            15,
            "event `yield` is not supported",
        ),
        (
            "\"sleep\"",
            "\"iorun2\"",
            15,
            "event `iorun` is not supported",
        ),
        ("\"sleep\"", "\"slep\"", 15, "`slep`"),
        ("\"sleep\": 5", "\"sleep\": \"5ms\"", 15, "whole number"),
        ("\"sleep\": 5", "\"unlock\": \"m\"", 15, "`m` is not held"),
        ("\"sync\"", "\"wait\"", 14, "`m` is not held"),
        ("\"delay\"", "\"run\"", 5, "beside `phases`"),
        ("\"duration\"", "\"durration\"", 2, "`durration`"),
        ("SCHED_OTHER", "SCHED_IDLE", 12, "`SCHED_IDLE`"),
        ("SCHED_OTHER", "SCHED_DEADLINE", 11, "reservation"),
        ("\"sleep\": 5", "\"sleep\": 0", 11, "without taking time"),
        ("[1], ", "[1] ", 5, "expected `,`"),
    ];
    for (good, bad, line, cause) in cases {
        let error = refusal(&WORKLOAD.replacen(good, bad, 1));
        assert!(
            error.line() == Some(line) && error.cause().contains(cause),
            "{error}"
        );
    }
}

fn workloads_under(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).expect("Debian's rt-app package is installed");
    let paths = entries.map(|entry| entry.unwrap().path());
    let files = paths.flat_map(|path| {
        if path.is_dir() {
            workloads_under(&path)
        } else {
            vec![path]
        }
    });
    files
        .filter(|path| {
            path.extension()
                .is_some_and(|extension| extension == "json")
        })
        .collect()
}

#[test]
fn debians_complete_examples_are_accepted() {
    let mut accepted = 0;
    for path in workloads_under("/usr/share/doc/rt-app".as_ref()) {
        let expected = match path.file_stem().unwrap().to_str().unwrap() {
            "example6" => Some("`mem`"),
            "global" | "resources" => Some("no tasks"),
            "taskset" | "thread0" | "thread1" | "thread2" | "thread3" => Some("old format"),
            _ => None,
        };
        match (load(&path), expected) {
            (Ok(_), None) => accepted += 1,
            (Err(error), Some(words)) => assert!(error.cause().contains(words), "{error}"),
            (outcome, _) => panic!("{}: {outcome:?}", path.display()),
        }
    }
    assert!(accepted >= 17, "{accepted}");
}
