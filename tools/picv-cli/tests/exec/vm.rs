//! Unmodified programs on the patched kernel, with and without `picv exec`.

mod guest;

use std::fs;
use std::sync::LazyLock;

use guest::{Job, Outputs, PLAIN, WORKLOADS};

/// No option: every feature is on.
const PICV: &str = "";
const NO_ORDER: &str = "--no-order";
const NO_HELPERS: &str = "--no-helpers";
const NO_INHERIT: &str = "--no-inherit";
const NO_CEILINGS: &str = "--no-ceilings";
const PRINT: &str = "--print-learnt";

const WAKING: &str = "./waking";
const LEARNING: &str = "./learning";
const LOCKING: &str = "./locking";
const CXX_LOAN: &str = "./standard loan";
/// The client's log has a line for each job. Its fourth column is the length, in microseconds.
const RT_APP: &str = "rt-app rt-app.json 2>/dev/null && grep -v '^#' log-client-0.log";
const POSIX: [&str; 5] = [
    "./mutexes",
    "./conditions",
    "./allocator",
    "./shared",
    "./standard",
];
const POSIX_WITHOUT_ORDER: [&str; 3] = ["./conditions glibcs", "./allocator", "./standard"];

fn jobs(options: &[&'static str], lines: &[impl ToString]) -> Vec<Job> {
    let with = |&options| lines.iter().map(move |line| (options, line.to_string()));
    options.iter().flat_map(with).collect()
}

fn workloads() -> Vec<String> {
    let commands = fs::read_to_string(format!("{WORKLOADS}/commands")).unwrap();
    let checked = |line| format!("{line} >/dev/shm/out && cksum </dev/shm/out");
    commands.lines().map(checked).collect()
}

/// One CPU on the exact clock.
static EXACT: LazyLock<Outputs> = LazyLock::new(|| {
    let jobs = [
        jobs(&[PLAIN, PICV, NO_ORDER], &[WAKING]),
        jobs(&[PLAIN, PICV, NO_ORDER, NO_HELPERS, PRINT], &[LEARNING]),
        jobs(&[PLAIN, PICV, NO_INHERIT, NO_CEILINGS], &[LOCKING]),
        jobs(&[PLAIN, PICV], &[CXX_LOAN, RT_APP]),
        jobs(&[PLAIN, PICV], &workloads()),
    ];
    Outputs::of(jobs.concat(), |vm| vm.icount(3))
});

/// Two CPUs. The last jobs run with the module unloaded.
static PARALLEL: LazyLock<Outputs> = LazyLock::new(|| {
    let jobs = [
        jobs(&[PLAIN, PICV, NO_INHERIT], &POSIX),
        jobs(&[NO_ORDER], &POSIX_WITHOUT_ORDER),
        jobs(&[PLAIN], &["rmmod picv"]),
        jobs(&[PICV], &["true"]),
        jobs(&["--no-helpers --no-ceilings"], &["./conditions"]),
    ];
    Outputs::of(jobs.concat(), |vm| vm.cpus(2))
});

/// What a scene printed after its name.
#[track_caller]
fn seen(options: &'static str, program: &str, scene: &str) -> &'static str {
    let printed = EXACT.get(options, program);
    let mut lines = printed.lines();
    let found = lines.find_map(|line| line.strip_prefix(scene)?.strip_prefix(':'));
    (found.unwrap_or_else(|| panic!("no `{scene}` in:\n{printed}"))).trim()
}

#[track_caller]
fn sees(options: &[&'static str], program: &str, scenes: &[&str], wanted: &str) {
    for options in options {
        for scene in scenes {
            let actual = seen(options, program, scene);
            assert_eq!(actual, wanted, "`{scene}` with options `{options}`");
        }
    }
}

fn logger_waits_us(options: &'static str, scene: &str) -> u32 {
    seen(options, LEARNING, scene).parse().unwrap()
}

#[test]
fn the_logger_waits_only_for_the_drain() {
    for options in [PLAIN, NO_HELPERS] {
        assert!(logger_waits_us(options, "logger") > 200_000, "{options}");
    }
    // Draining a line takes a millisecond.
    for options in [PICV, NO_ORDER] {
        let waited = logger_waits_us(options, "logger");
        assert!((1000..2000).contains(&waited), "{options}: {waited}");
    }
}

#[test]
fn the_first_wait_has_no_helper() {
    assert!(logger_waits_us(PICV, "first wait") > 200_000);
}

#[test]
fn the_most_urgent_waiter_wakes() {
    let scenes = ["order", "old order", "C11 order"];
    sees(&[PICV], WAKING, &scenes, "20 30");
    sees(&[PLAIN, NO_ORDER], WAKING, &scenes, "20 10");
    sees(&[PICV], WAKING, &["inheriting waiter"], "10");
    sees(&[PLAIN], WAKING, &["inheriting waiter"], "20");
}

#[test]
fn a_signal_reaches_a_thread_that_was_waiting() {
    sees(&[PICV], WAKING, &["cancelled waiter"], "20");
    // The latecomer may wake too.
    assert!(seen(PICV, WAKING, "latecomer").contains("20"));
    sees(&[PLAIN, PICV], WAKING, &["1 timed"], "0");
    let timed_out = libc::ETIMEDOUT;
    sees(
        &[PLAIN, PICV],
        WAKING,
        &["2 timed"],
        &format!("0 {timed_out}"),
    );
}

#[test]
fn signallers_borrow() {
    let scenes = [
        "busy",
        "newest of the crowd",
        "after ended threads",
        "before many",
        "after many",
        "in a child",
        "after a child",
        "closed",
        "closed behind the C library",
        "process-shared",
    ];
    sees(&[PICV], LEARNING, &scenes, "80");
    sees(&[PLAIN, NO_HELPERS], LEARNING, &scenes, "10");
    assert_eq!(EXACT.get(PICV, CXX_LOAN), "80\n");
    assert_eq!(EXACT.get(PLAIN, CXX_LOAN), "10\n");
}

#[test]
fn former_signallers_do_not() {
    let scenes = [
        "stale",
        "oldest of the crowd",
        "destroyed",
        "parent's from a child",
    ];
    sees(&[PICV, NO_ORDER], LEARNING, &scenes, "10");
    sees(&[PICV], LEARNING, &["crowd"], "32");
}

#[test]
fn what_is_learnt_is_printed_on_request() {
    let printed = EXACT.get(PRINT, LEARNING);
    for text in [
        r"(drain\u{1b}) helps condition 0x",
        "it has stopped signalling",
        "it has ended",
        "is forgotten",
    ] {
        assert!(printed.contains(text), "no `{text}`");
    }
    assert!(!EXACT.get(PICV, LEARNING).contains("picv"));
}

#[test]
fn ordinary_mutexes_inherit() {
    let scenes = ["static", "C11", "recursive", "robust", "held across fork"];
    sees(&[PICV, NO_CEILINGS], LOCKING, &scenes, "70");
    sees(&[PLAIN, NO_INHERIT], LOCKING, &scenes, "10");
}

#[test]
fn ceilings_are_deferred() {
    let scenes = ["own priority in a section"];
    sees(&[PICV, NO_INHERIT], LOCKING, &scenes, "10");
    sees(&[PLAIN, NO_CEILINGS], LOCKING, &scenes, "60");
}

#[test]
fn ceilings_protect_as_glibcs_do() {
    let both = [PLAIN, PICV, NO_INHERIT, NO_CEILINGS];
    let sections = [
        "first section",
        "section",
        "section after closefrom",
        "section in a child",
        "section after a wait",
        "section after a shared wait",
    ];
    sees(&both, LOCKING, &sections, "65 0 55");
    sees(&both, LOCKING, &["lowered ceiling"], "55 65 0");
    sees(&both, LOCKING, &["raised ceiling"], "0 65 55");
    let [invalid, refused] = [libc::EINVAL, libc::EPERM].map(|errno| errno.to_string());
    sees(&both, LOCKING, &["above the ceiling"], &invalid);
    sees(&both, LOCKING, &["beyond the limit"], &refused);
}

#[test]
fn rt_app_loses_its_inversion() {
    // The client sleeps for 40 ms, then waits for 2 ms of the server's while a hog wants 30.
    let waits_ms = |options| {
        let length = |job: &str| job.split_whitespace().nth(3)?.parse::<u32>().ok();
        let jobs = EXACT.get(options, RT_APP).lines();
        (jobs.map(|job| length(job).unwrap() / 1000 - 40)).collect::<Vec<_>>()
    };
    assert_eq!(waits_ms(PLAIN)[1..], [32, 32, 32]);
    assert_eq!(waits_ms(PICV)[1..], [2, 2, 2]);
}

#[test]
fn everyday_programs_give_the_same_output() {
    for line in workloads() {
        let plain = EXACT.get(PLAIN, &line);
        assert!(!plain.ends_with(" 0\n"), "{line} printed nothing");
        assert_eq!(EXACT.get(PICV, &line), plain, "{line}");
    }
}

#[test]
fn posix_behaviour_is_kept() {
    let all = [
        jobs(&[PLAIN, PICV, NO_INHERIT], &POSIX),
        jobs(&[NO_ORDER], &POSIX_WITHOUT_ORDER),
    ];
    for (options, program) in all.concat() {
        let printed = PARALLEL.get(options, &program);
        assert_eq!(printed, "passed\n", "{options} {program}");
    }
}

#[test]
fn without_the_module_it_says_what_it_can_do() {
    let message = PARALLEL.with_status(PICV, "true", 3);
    assert!(message.contains("modprobe picv"), "{message}");
    assert!(message.contains("--no-helpers and --no-ceilings"));
    let printed = PARALLEL.get("--no-helpers --no-ceilings", "./conditions");
    assert_eq!(printed, "passed\n");
}
