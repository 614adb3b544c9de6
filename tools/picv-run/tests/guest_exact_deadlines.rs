//! The Stack Resource Policy, the Deadline Floor Protocol and lent deadlines, on the real scheduler.
//! Each schedule is the one that the rules give, and that the simulator's tests expect.

mod common;

use common::{parse, run_with, task, MS, US};
use picv_scenario::record::{EventKind, Record};

const BOTH: [&str; 2] = ["srp", "dfp"];
/// A lock call that slept would take longer than this.
const UNCONTENDED_NS: u64 = 10 * US;

/// One job, with a budget of 8 ms.
fn job(name: &str, deadline_ms: u32, offset_ms: u32, steps: &str) -> String {
    let steps: Vec<_> = steps.split(", ").collect();
    format!(
        "[[task]]\nname = '{name}'\nbudget = '8ms'\nperiod = '200ms'\n\
         deadline = '{deadline_ms}ms'\noffset = '{offset_ms}ms'\nsteps = {steps:?}\n"
    )
}

fn play(protocol: &str, locks: &[&str], jobs: &[String]) -> Record {
    let lock = |name| format!("[[lock]]\nname = '{name}'\nprotocol = '{protocol}'\n");
    let locks: String = locks.iter().map(lock).collect();
    run_with(&parse(&format!("jobs = 1\n{}{locks}", jobs.concat())), true)
}

/// Who got the CPU at which millisecond, leaving out turns that are only overhead.
fn turns(record: &Record) -> String {
    let events = &record.schedule.as_ref().expect("a schedule").events;
    let switches: Vec<_> = (events.iter())
        .filter_map(|event| match event.kind {
            EventKind::Switch { thread, .. } => Some((event.at_ns, thread)),
            _ => None,
        })
        .collect();
    let ends = switches.iter().skip(1).map(|next| next.0).chain([u64::MAX]);
    let long = (switches.iter().zip(ends)).filter(|((at_ns, _), end_ns)| end_ns - at_ns > 200 * US);
    let mut turns: Vec<_> = long.map(|(&turn, _)| turn).collect();
    turns.dedup_by_key(|turn| turn.1);
    let describe = |&(at_ns, thread): &(u64, Option<usize>)| {
        let name = thread.map_or("-", |thread| &record.tasks[thread].name);
        format!("{name} {}", (at_ns + MS / 2) / MS)
    };
    turns.iter().map(describe).collect::<Vec<_>>().join(", ")
}

fn longest_lock_wait(record: &Record) -> u64 {
    let waits = record.tasks.iter().map(|task| task.lock_wait_ns.max);
    waits.max().unwrap()
}

#[test]
fn srp_lets_in_a_job_that_the_floor_keeps_out() {
    // `short` is above the ceiling, but is due at 22 ms, after the floor's 20 ms.
    let jobs = [
        job("holder", 100, 0, "lock m, run 6ms, unlock m, run 1ms"),
        job("user", 20, 50, "lock m, run 1ms, unlock m"),
        job("short", 18, 4, "run 1ms"),
    ];
    assert_eq!(
        BOTH.map(|protocol| turns(&play(protocol, &["m"], &jobs))),
        [
            "holder 0, short 4, holder 5, - 8, user 50, - 51",
            "holder 0, short 6, holder 7, - 8, user 50, - 51"
        ]
    );
}

#[test]
fn a_job_does_not_overtake_one_that_the_ceiling_holds_back() {
    // `c` is above the ceiling and due before `a`. `b` is due at 21 ms.
    let with_c_due_in = |deadline_ms| {
        let jobs = [
            job("a", 100, 0, "lock m, run 6ms, unlock m, run 1ms"),
            job("b", 20, 1, "lock m, run 1ms, unlock m"),
            job("c", deadline_ms, 4, "run 1ms"),
        ];
        turns(&play("srp", &["m"], &jobs))
    };
    assert_eq!(with_c_due_in(18), "a 0, b 6, c 7, a 8, - 9");
    assert_eq!(with_c_due_in(16), "a 0, c 4, a 5, b 7, a 8, - 9");
}

#[test]
fn opposite_orders_neither_block_nor_deadlock() {
    let steps = |x, y| format!("lock {x}, run 2ms, lock {y}, run 2ms, unlock {y}, unlock {x}");
    let jobs = [
        job("a", 100, 0, &steps("m", "n")),
        job("b", 20, 1, &steps("n", "m")),
    ];
    for protocol in BOTH {
        let record = play(protocol, &["m", "n"], &jobs);
        assert_eq!(turns(&record), "a 0, b 4, - 8", "{protocol}");
        assert!(longest_lock_wait(&record) < UNCONTENDED_NS, "{protocol}");
    }
    let record = play("inherit", &["m", "n"], &jobs);
    assert!(record.tasks.iter().all(|task| task.unfinished == 1));
}

#[test]
fn a_job_is_delayed_by_one_section_where_inheritance_gives_a_chain() {
    let jobs = [
        job(
            "urgent",
            20,
            2,
            "lock m, unlock m, lock n, unlock n, run 1ms",
        ),
        job("a", 100, 0, "lock m, run 4ms, unlock m"),
        job("b", 50, 1, "lock n, run 4ms, unlock n"),
    ];
    let outcome = |protocol| {
        let record = play(protocol, &["m", "n"], &jobs);
        let blocked = longest_lock_wait(&record) >= UNCONTENDED_NS;
        (task(&record, "urgent").response_ns.max / MS, blocked)
    };
    assert_eq!(
        ["srp", "dfp", "inherit"].map(outcome),
        [(3, false), (3, false), (7, true)]
    );
}

#[test]
fn releasing_the_outer_lock_first_keeps_the_inner_ones_claim() {
    let steps = "lock m, lock n, run 2ms, unlock m, run 2ms, unlock n, run 1ms";
    let jobs = [
        job("holder", 100, 0, steps),
        job("of_m", 15, 1, "lock m, run 1ms, unlock m"),
        job("of_n", 40, 1, "lock n, run 1ms, unlock n"),
    ];
    for protocol in BOTH {
        let record = play(protocol, &["m", "n"], &jobs);
        let expected = "holder 0, of_m 2, holder 3, of_n 5, holder 6, - 7";
        assert_eq!(turns(&record), expected, "{protocol}");
        assert!(longest_lock_wait(&record) < UNCONTENDED_NS, "{protocol}");
    }
}

#[test]
fn a_holder_out_of_budget_stops_until_a_waiter_lends_it_a_deadline() {
    let jobs = [
        job("holder", 100, 0, "lock m, run 10ms, unlock m"),
        job("user", 20, 12, "lock m, run 1ms, unlock m"),
    ];
    for protocol in BOTH {
        let turns = turns(&play(protocol, &["m"], &jobs));
        assert!(
            turns.starts_with("holder 0, - 8, holder 12, user 14, - 15"),
            "{protocol}: {turns}"
        );
    }
}

#[test]
fn a_sleeping_holder_holds_nobody_back_and_still_excludes() {
    let jobs = [
        job(
            "holder",
            100,
            0,
            "lock m, run 1ms, sleep 5ms, run 1ms, unlock m",
        ),
        job("user", 20, 2, "run 1ms, lock m, run 1ms, unlock m"),
    ];
    for protocol in BOTH {
        let expected = "holder 0, - 1, user 2, - 3, holder 6, user 7, - 8";
        assert_eq!(
            turns(&play(protocol, &["m"], &jobs)),
            expected,
            "{protocol}"
        );
    }
}

#[test]
fn a_helper_that_wakes_late_does_not_make_a_bystander_late() {
    let record = run_with(
        &parse(
            "jobs = 1
            queue = [{ name = 'q', capacity = 1 }]
            task = [
              { name = 'consumer', budget = '50ms', period = '100ms', steps = ['pop q', 'run 5ms'] },
              { name = 'producer', priority = 10, period = '500ms', offset = '90ms', steps = ['run 40ms', 'push q'] },
              { name = 'bystander', budget = '8ms', period = '20ms', offset = '95ms', steps = ['run 5ms'] },
            ]",
        ),
        true,
    );
    assert_eq!(
        turns(&record).split_once("producer 90, ").unwrap().1,
        "bystander 95, producer 100, consumer 135, - 140"
    );
}
