//! The Stack Resource Policy and the Deadline Floor Protocol.

use picv_scenario::record::Record;

use crate::common::{lock, once, play, turns};

fn edf(name: &str, deadline_ms: u32, offset_ms: u32, steps: &str) -> String {
    let keys = format!("budget = '8ms', deadline = '{deadline_ms}ms'");
    once(name, &keys, offset_ms, steps)
}

fn longest_lock_wait(record: &Record) -> u64 {
    let waits = record.tasks.iter().map(|task| task.lock_wait_ns.max);
    waits.max().unwrap()
}

#[test]
fn srp_lets_in_a_job_that_the_floor_keeps_out() {
    // `short` is above the ceiling, but is due at 22 ms, after the floor's 20 ms.
    let under = |protocol| {
        let record = play(&[
            &edf("holder", 100, 0, "lock m, run 6ms, unlock m, run 1ms"),
            &edf("user", 20, 500, "lock m, run 1ms, unlock m"),
            &edf("short", 18, 4, "run 1ms"),
            &lock("m", protocol),
        ]);
        turns(&record, 0)
    };
    let srp = "holder 0, short 4, holder 5, - 8, user 500, - 501";
    let dfp = "holder 0, short 6, holder 7, - 8, user 500, - 501";
    assert_eq!((&*under("srp"), &*under("dfp")), (srp, dfp));
}

#[test]
fn a_job_does_not_overtake_one_that_the_ceiling_holds_back() {
    // `c` is above the ceiling and due before `a`. `b` is due at 21 ms.
    let with_c_due_in = |deadline_ms| {
        let record = play(&[
            &edf("a", 100, 0, "lock m, run 6ms, unlock m, run 1ms"),
            &edf("b", 20, 1, "lock m, run 1ms, unlock m"),
            &edf("c", deadline_ms, 4, "run 1ms"),
            &lock("m", "srp"),
        ]);
        turns(&record, 0)
    };
    assert_eq!(with_c_due_in(18), "a 0, b 6, c 7, a 8, - 9");
    assert_eq!(with_c_due_in(16), "a 0, c 4, a 5, b 7, a 8, - 9");
}

fn opposite_orders(protocol: &str) -> Record {
    let steps = |x, y| format!("lock {x}, run 2ms, lock {y}, run 2ms, unlock {y}, unlock {x}");
    play(&[
        &edf("a", 100, 0, &steps("m", "n")),
        &edf("b", 20, 1, &steps("n", "m")),
        &(lock("m", protocol) + &lock("n", protocol)),
    ])
}

#[test]
fn opposite_orders_neither_block_nor_deadlock() {
    for protocol in ["srp", "dfp"] {
        let record = opposite_orders(protocol);
        assert_eq!(turns(&record, 0), "a 0, b 4, - 8");
        assert_eq!((longest_lock_wait(&record), record.notes.len()), (0, 0));
    }
}

#[test]
fn opposite_orders_deadlock_under_inheritance_and_the_record_says_how() {
    let record = opposite_orders("inherit");
    let cycle = "`a` waits for `n`, which `b` holds; `b` waits for `m`, which `a` holds";
    let at = picv_scenario::format_ns(4_000_000);
    assert_eq!(record.notes[0], format!("deadlock at {at}: {cycle}"));
    for task in &record.tasks {
        assert_eq!((task.jobs, task.unfinished, task.misses), (0, 1, 1));
    }
}

#[test]
fn a_job_is_delayed_by_one_section_where_inheritance_gives_a_chain() {
    let response_ms = |protocol| {
        let record = play(&[
            &edf(
                "urgent",
                20,
                2,
                "lock m, unlock m, lock n, unlock n, run 1ms",
            ),
            &edf("a", 100, 0, "lock m, run 4ms, unlock m"),
            &edf("b", 50, 1, "lock n, run 4ms, unlock n"),
            &(lock("m", protocol) + &lock("n", protocol)),
        ]);
        record.tasks[0].response_ns.max / 1_000_000
    };
    assert_eq!(["srp", "dfp", "inherit"].map(response_ms), [3, 3, 7]);
}

#[test]
fn a_holder_out_of_budget_stops_until_a_waiter_lends_it_a_deadline() {
    for protocol in ["srp", "dfp"] {
        let record = play(&[
            &edf("holder", 100, 0, "lock m, run 10ms, unlock m"),
            &edf("user", 20, 12, "lock m, run 1ms, unlock m"),
            &lock("m", protocol),
        ]);
        assert_eq!(turns(&record, 0), "holder 0, - 8, holder 12, user 14, - 15");
    }
}
