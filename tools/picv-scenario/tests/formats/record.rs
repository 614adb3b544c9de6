//! Collecting, writing and reading the record of a run.

use picv_scenario::record::{EventKind, JobRecord, Origin, Platform, Record, WaitPoint};
use picv_scenario::{EventLog, Job, Program, TaskRecorder};

use crate::{read, MS, SAMPLE};

/// A thousand jobs that take 1, 2, ... 1000 ms, with a deadline of 990 ms.
fn record() -> Record {
    let scenario = read(SAMPLE);
    let mut recorder = TaskRecorder::new(&scenario, 0);
    for index in 0..1000 {
        let release_ns = index * 2000 * MS;
        recorder.lock_wait(3);
        recorder.lock_wait(index);
        let job = Job {
            index,
            release_ns,
            deadline_ns: Some(release_ns + 990 * MS),
        };
        recorder.finished(job, release_ns + 7, release_ns + (index + 1) * MS);
    }
    Record::new(&scenario, Origin::default(), vec![recorder.summary()])
}

#[test]
fn statistics_are_exact_and_quantiles_close() {
    let task = &record().tasks[0];
    let response = &task.response_ns;
    assert_eq!((task.jobs, task.misses), (1000, 10));
    assert_eq!(
        (response.min, response.mean, response.max),
        (MS, 500_500_000, 1000 * MS)
    );
    assert!(
        (900 * MS..901 * MS).contains(&response.p90),
        "{}",
        response.p90
    );
    assert_eq!(
        response.buckets.iter().map(|bucket| bucket.1).sum::<u64>(),
        1000
    );
    assert_eq!(
        (task.release_latency_ns.max, task.lock_wait_ns.max),
        (7, 999)
    );
    assert!(matches!(
        task.worst_job,
        Some(JobRecord {
            index: 999,
            lock_wait_ns: 1002,
            ..
        })
    ));
}

#[test]
fn jobs_behind_a_stuck_one_count_too() {
    let scenario = read(&SAMPLE.replace("40ms..80ms", "40ms"));
    let mut program = Program::all(&scenario).swap_remove(0);
    let mut recorder = TaskRecorder::new(&scenario, 0);
    let job = program.next_job(0).unwrap();
    recorder.abandoned(job, &mut program, 100 * MS);
    let task = recorder.summary();
    assert_eq!((task.jobs, task.unfinished, task.misses), (0, 3, 2));
}

#[test]
fn full_logs_say_what_is_missing() {
    let (mut short, mut long) = (EventLog::new(1), EventLog::new(9));
    [5, 8, 9]
        .into_iter()
        .for_each(|at_ns| short.push(at_ns, EventKind::Wake { thread: 0 }));
    long.push(2, EventKind::Wake { thread: 1 });
    let schedule = EventLog::merge([short, long]);
    assert_eq!(
        schedule
            .events
            .iter()
            .map(|event| event.at_ns)
            .collect::<Vec<_>>(),
        [2, 5]
    );
    assert_eq!((schedule.dropped, schedule.complete_until_ns), (2, Some(8)));
}

#[test]
fn the_json_has_the_fixed_names_and_reads_back() {
    let mut log = EventLog::new(2);
    log.push(
        1,
        EventKind::Switch {
            cpu: 0,
            thread: None,
        },
    );
    log.push(
        2,
        EventKind::Wait {
            thread: 0,
            on: WaitPoint::Pop(0),
        },
    );
    let record = Record {
        schedule: Some(EventLog::merge([log])),
        ..record()
    };
    let json = serde_json::to_value(&record).unwrap();
    let names = "name jobs misses response_ns/mean response_ns/p90 response_ns/max lock_wait_ns/max bound_ns";
    for name in names.split(' ') {
        assert!(
            json.pointer(&format!("/tasks/0/{name}")).is_some(),
            "{name}"
        );
    }
    assert_eq!(Record::from_json(&json.to_string()), Ok(record));
}

#[test]
fn additions_are_ignored_and_a_new_version_is_refused() {
    let json = r#"{"version": 1, "new": 1, "origin": {"platform": "new"}, "tasks": [{"name": "a", "new": 1}],
        "schedule": {"events": [{"at_ns": 4, "kind": "new", "thread": 0}]}}"#;
    let record = Record::from_json(json).unwrap();
    assert_eq!(
        (record.origin.platform, record.tasks[0].name.as_str()),
        (Platform::Unknown, "a")
    );
    assert_eq!(record.schedule.unwrap().events[0].kind, EventKind::Unknown);
    assert!(Record::from_json(r#"{"version": 2}"#)
        .unwrap_err()
        .contains("upgrade"));
}
