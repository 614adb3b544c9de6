//! While it measures, the runner does not allocate, fault or grow.

mod common;

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;
use std::{fs, thread};

use common::{parse, run, run_with, shipped, MS};

/// Calls by real-time threads. The runner's are real-time only around the measurement.
static REAL_TIME_CALLS: AtomicUsize = AtomicUsize::new(0);
static BYTES: AtomicUsize = AtomicUsize::new(0);

struct Counting;

fn count() {
    // SAFETY: the call touches no memory.
    if unsafe { libc::sched_getscheduler(0) } != libc::SCHED_OTHER {
        REAL_TIME_CALLS.fetch_add(1, SeqCst);
    }
}

// SAFETY: the system's allocator does the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count();
        BYTES.fetch_add(layout.size(), SeqCst);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count();
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

const EVERYTHING: &str = "
    duration = '1s'
    server = [{ name = 's', priority = 2 }]
    queue = [{ name = 'q', capacity = 2 }]
    lock = [
      { name = 'n', protocol = 'none' },
      { name = 'i', protocol = 'inherit' },
      { name = 'c', protocol = 'ceiling' },
    ]
    task = [
      { name = 'a', priority = 9, period = '7ms..9ms', steps = ['lock n', 'lock i', 'lock c', 'run 100us', 'unlock n', 'unlock i', 'unlock c', 'call s 1ms', 'push q'] },
      { name = 'b', priority = 5, period = '11ms', steps = ['lock n', 'run 1ms', 'unlock n', 'lock i', 'sleep 1ms', 'unlock i', 'lock c', 'run 1ms', 'unlock c', 'call s 1ms'] },
      { name = 'd', budget = '1ms', period = '10ms', steps = ['run 100us..300us'] },
      { name = 'e', priority = 3, steps = ['pop q', 'run 100us'] },
    ]";

const RT_APP: &str = r#"{ "global": { "duration": 1, "default_policy": "SCHED_FIFO" }, "tasks": {
    "a": { "priority": 9, "suspend": "a", "run": 100, "barrier": "b" },
    "b": { "priority": 5, "run": 100, "resume": "a", "barrier": "b", "timer": { "ref": "t", "period": 10000 } } } }"#;

#[test]
fn no_real_time_thread_allocates() {
    let mut in_driver = shipped("ceiling-driver.toml");
    in_driver.duration_ns = 50 * MS;
    for scenario in [parse(EVERYTHING), parse(RT_APP), in_driver] {
        for trace in [false, true] {
            let record = run_with(&scenario, trace);
            assert!(record.tasks[0].jobs > 0);
            assert_eq!(REAL_TIME_CALLS.load(SeqCst), 0);
        }
    }
}

#[test]
fn an_hour_takes_no_more_memory_than_a_minute() {
    let bytes = |duration| {
        let scenario = parse(&format!(
            "duration = '{duration}'\ntask = [{{ name = 'a', priority = 1, period = '100ms', steps = ['run 10us'] }}]"
        ));
        let before = BYTES.load(SeqCst);
        let jobs = run(&scenario).tasks[0].jobs;
        (jobs, BYTES.load(SeqCst) - before)
    };
    let (minute, hour) = (bytes("60s"), bytes("3600s"));
    assert_eq!((minute.0, hour.0), (600, 36_000));
    // Only the histogram's list of buckets that are not empty can differ.
    assert!(hour.1 < minute.1 + 36_000, "{hour:?} against {minute:?}");
}

fn locked_kib() -> u64 {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let line = status
        .lines()
        .find(|line| line.starts_with("VmLck:"))
        .unwrap();
    line.split_whitespace().nth(1).unwrap().parse().unwrap()
}

/// The page faults so far of the threads with a one-letter name, if they all exist.
fn faults() -> Option<u64> {
    let threads = fs::read_dir("/proc/self/task").ok()?;
    let stats =
        threads.filter_map(|entry| fs::read_to_string(entry.ok()?.path().join("stat")).ok());
    let counts = stats.filter_map(|stat| {
        let fields: Vec<_> = stat.split(' ').collect();
        let count = |index: usize| fields[index].parse::<u64>().unwrap();
        (fields[1].len() == "(a)".len()).then(|| count(9) + count(11))
    });
    let counts: Vec<_> = counts.collect();
    (counts.len() == 5).then(|| counts.iter().sum())
}

#[test]
fn memory_is_locked_and_no_thread_faults() {
    let scenario = parse(EVERYTHING);
    let runner = thread::spawn(move || run_with(&scenario, true));
    let mut seen = Vec::new();
    while !runner.is_finished() {
        let sample = (locked_kib() > 0).then(faults).flatten();
        seen.extend(sample.filter(|_| locked_kib() > 0));
        thread::sleep(Duration::from_millis(if seen.is_empty() { 5 } else { 50 }));
    }
    assert!(runner.join().unwrap().tasks[0].jobs > 100);
    assert!(
        seen.len() > 10,
        "memory was locked for only {} samples",
        seen.len()
    );
    assert_eq!(seen.first(), seen.last());
    assert_eq!(locked_kib(), 0);
}
