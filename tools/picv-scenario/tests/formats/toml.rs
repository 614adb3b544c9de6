//! TOML that is accepted.

use picv_scenario::{format_ns, parse, parse_ns, CpuSet, Policy, Protocol, Step, TimeRange};

use crate::{read, MS, SAMPLE};

const RESERVED: &str = r#"task = [
    { name = "a", budget = "1ms", period = "12ms", deadline = "16ms", steps = ["lock l", "unlock l"] },
    { name = "b", budget = "1ms", period = "50ms", steps = ["lock l", "unlock l"] },
    { name = "c", budget = "1ms", period = "50ms", deadline = "5ms", steps = ["run 1ms"] },
]
jobs = 10
lock = [{ name = "l", protocol = "srp" }]"#;

#[test]
fn every_key_reaches_the_model() {
    let scenario = read(SAMPLE);
    assert_eq!(
        (scenario.duration_ns, scenario.actual_ppm, scenario.seed),
        (6000 * MS, 990_000, 7)
    );
    assert_eq!(
        (&scenario.clusters[..], scenario.cpus()),
        (&[CpuSet(1), CpuSet(6)][..], 3)
    );
    let names: Vec<_> = (0..scenario.threads())
        .map(|thread| scenario.thread_name(thread))
        .collect();
    assert_eq!(names, ["control", "worker-0", "worker-1", "logger"]);

    let control = &scenario.tasks[0];
    assert_eq!(
        control.period,
        Some(TimeRange {
            min_ns: 40 * MS,
            max_ns: 80 * MS
        })
    );
    assert_eq!(
        (control.deadline, control.offset),
        (
            Some(TimeRange::exactly(30 * MS)),
            TimeRange::exactly(2 * MS)
        )
    );
    let steps = [
        Step::Run(TimeRange::exactly(10 * MS)),
        Step::Lock(0),
        Step::Run(TimeRange {
            min_ns: 1000,
            max_ns: 2000,
        }),
        Step::Unlock(0),
        Step::Call {
            server: 0,
            time: TimeRange::exactly(4_500_000),
        },
        Step::Push(0),
    ];
    assert_eq!(control.phases[0].steps, steps);
    let worker = &scenario.tasks[2];
    assert_eq!(
        (worker.policy, worker.cpus, worker.jobs),
        (Policy::Other { nice: -3 }, CpuSet(6), Some(5))
    );
    assert_eq!(
        (&scenario.queues[0].pushers, &scenario.queues[0].poppers),
        (&vec![0], &vec![1, 2])
    );
}

#[test]
fn lock_parameters_come_from_the_users_unless_given() {
    assert_eq!(read(SAMPLE).locks[0].ceiling, 90);
    assert_eq!(
        read(&SAMPLE.replace("\"ceiling\"", "\"ceiling\"\nceiling = 95")).locks[0].ceiling,
        95
    );

    let scenario = read(RESERVED);
    assert_eq!(
        scenario
            .tasks
            .iter()
            .map(|task| task.level)
            .collect::<Vec<_>>(),
        [2, 1, 3]
    );
    assert_eq!(
        (scenario.locks[0].level, scenario.locks[0].floor_ns),
        (2, 12 * MS)
    );
    let given = read(&RESERVED.replace("\"srp\"", "\"dfp\", floor = \"3ms\", level = 3"));
    assert_eq!((given.locks[0].level, given.locks[0].floor_ns), (3, 3 * MS));
}

#[test]
fn a_reservations_deadline_is_within_its_period() {
    let task = &read(RESERVED).tasks[0];
    assert_eq!(
        task.policy,
        Policy::Deadline {
            budget_ns: MS,
            deadline_ns: 12 * MS,
            period_ns: 12 * MS
        }
    );
    assert_eq!(task.deadline, Some(TimeRange::exactly(16 * MS)));
}

#[test]
fn a_job_limit_sets_the_default_duration() {
    assert_eq!(read(RESERVED).duration_ns, 500 * MS);
}

#[test]
fn an_override_is_checked_against_the_users() {
    let scenario = read(RESERVED);
    assert_eq!(
        scenario.with_protocol(Protocol::Dfp).unwrap().locks[0].protocol,
        Protocol::Dfp
    );
    assert!(scenario
        .with_protocol(Protocol::Ceiling)
        .unwrap_err()
        .cause()
        .contains("`a` is a deadline task"));
}

#[test]
fn encodings_and_line_ends_make_no_difference() {
    let marked = format!("\u{feff}{SAMPLE}").replace('\n', "\r\n");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let files = [
        marked.clone().into_bytes(),
        SAMPLE.replace('\n', "\r").into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(SAMPLE, u16::to_le_bytes),
        utf16(SAMPLE, u16::to_be_bytes),
        marked
            .chars()
            .flat_map(|c| u32::from(c).to_le_bytes())
            .collect(),
    ];
    for bytes in files {
        assert_eq!(parse("sample", &bytes), Ok(read(SAMPLE)));
    }
}

#[test]
fn spacing_and_capitals_make_no_difference() {
    let spellings = [
        ("10ms", "10 ms"),
        ("10ms", "10MS"),
        ("10ms", "10\u{a0}ms"),
        ("10ms", "10_000us"),
        ("10ms", "0.010s"),
        ("1µs", "1μs"),
        ("40ms..80ms", "40 ms .. 80 ms"),
        ("logger 4.5ms", "logger   4.5 ms "),
        ("\"ceiling\"", "\"CEILING\""),
        ("\"lock bus", "\"Lock bus"),
        ("99%", "99.0 %"),
    ];
    for (clean, typed) in spellings {
        assert!(SAMPLE.contains(clean));
        assert_eq!(read(&SAMPLE.replace(clean, typed)), read(SAMPLE), "{typed}");
    }
}

#[test]
fn names_are_any_text() {
    let scenario = read(
        &SAMPLE
            .replace("control", "<script>")
            .replace("logger", "disk 2")
            .replace("bus", "the bus"),
    );
    assert_eq!(
        (scenario.thread_name(0), scenario.thread_name(3)),
        ("<script>", "disk 2")
    );
    assert_eq!(scenario.tasks[0].phases, read(SAMPLE).tasks[0].phases);
}

#[test]
fn times_are_written_exactly() {
    let times = [
        (0, "0ns"),
        (999, "999ns"),
        (1000, "1us"),
        (4_500_000, "4.5ms"),
        (10_000_000_001, "10.000000001s"),
    ];
    for (ns, text) in times {
        assert_eq!((format_ns(ns).as_str(), parse_ns(text)), (text, Ok(ns)));
    }
}

#[test]
fn the_default_deadline_is_the_shortest_period() {
    let scenario = read(&SAMPLE.replace("deadline = \"30ms\"", ""));
    assert_eq!(
        scenario.tasks[0].deadline,
        Some(TimeRange::exactly(40 * MS))
    );
}
