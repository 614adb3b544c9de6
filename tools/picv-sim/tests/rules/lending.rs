//! Locks, helpers and the rules of lending.

use crate::common::{lock, once, play, turns};

const SERVER: &str = "[[server]]\nname = 's'\npriority = 1\n";

fn queue(name: &str) -> String {
    format!("[[queue]]\nname = '{name}'\ncapacity = 1\n")
}

#[test]
fn each_protocol_meets_the_classic_inversion_in_its_own_way() {
    let under = |protocol| {
        let record = play(&[
            &once("low", "priority = 10", 0, "lock m, run 4ms, unlock m"),
            &once(
                "high",
                "priority = 30",
                1,
                "run 1ms, lock m, run 1ms, unlock m",
            ),
            &once("mid", "priority = 20", 3, "run 5ms"),
            &lock("m", protocol),
        ]);
        turns(&record, 0)
    };
    let none = "low 0, high 1, low 2, mid 3, low 8, high 10, - 11";
    assert_eq!(under("none"), none);
    assert_eq!(
        under("inherit"),
        "low 0, high 1, low 2, high 5, mid 6, - 11"
    );
    assert_eq!(under("ceiling"), "low 0, high 4, mid 6, - 11");
}

#[test]
fn only_a_strictly_more_urgent_thread_takes_a_lock_before_the_woken_waiter() {
    let with_holder = |keys| {
        let steps = "lock m, sleep 2ms, unlock m, run 1ms, lock m, run 1ms, unlock m";
        let record = play(&[
            &once("holder", keys, 0, steps),
            &once("waiter", "priority = 10", 1, "lock m, run 2ms, unlock m"),
            &lock("m", "inherit"),
        ]);
        turns(&record, 0)
    };
    assert_eq!(with_holder("priority = 11"), "holder 2, waiter 4, - 6");
    let in_turn = "holder 2, waiter 3, holder 5, - 6";
    assert_eq!(with_holder("priority = 10"), in_turn);
}

#[test]
fn a_loan_crosses_a_queue_a_lock_and_a_server() {
    let with = |helpers| {
        let record = play(&[
            helpers,
            &once("holder", "priority = 5", 0, "lock m, call s 4ms, unlock m"),
            &once("pusher", "priority = 10", 1, "lock m, unlock m, push q"),
            &once("popper", "priority = 30", 2, "pop q, run 1ms"),
            &once("mid", "priority = 20", 3, "run 5ms"),
            &lock("m", "inherit"),
            &queue("q"),
            SERVER,
        ]);
        turns(&record, 0)
    };
    assert_eq!(with("helpers = true\n"), "s 0, popper 4, mid 5, - 10");
    assert_eq!(with("helpers = false\n"), "s 0, mid 3, s 8, popper 9, - 10");
}

#[test]
fn a_ceiling_travels_to_a_server() {
    let record = play(&[
        &once("holder", "priority = 5", 0, "lock m, call s 2ms, unlock m"),
        &once("mid", "priority = 20", 1, "run 1ms"),
        &(lock("m", "ceiling") + "ceiling = 30\n"),
        SERVER,
    ]);
    assert_eq!(turns(&record, 0), "s 0, mid 2, - 3");
}

#[test]
fn a_server_takes_the_most_urgent_caller_next() {
    let record = play(&[
        "helpers = false\n",
        &once("first", "priority = 10", 0, "call s 3ms"),
        &once("low", "priority = 20", 1, "call s 1ms, run 1ms"),
        &once("high", "priority = 30", 2, "call s 1ms, run 1ms"),
        SERVER,
    ]);
    assert_eq!(turns(&record, 0), "s 0, high 4, s 5, low 6, - 7");
}

#[test]
fn a_full_queue_lends_to_its_popper() {
    let record = play(&[
        &once("pusher", "priority = 30", 0, "push q, push q, run 1ms"),
        &once("mid", "priority = 20", 0, "run 5ms"),
        &once(
            "popper",
            "priority = 10",
            0,
            "run 2ms, pop q, run 1ms, pop q",
        ),
        &queue("q"),
    ]);
    assert_eq!(
        turns(&record, 0),
        "popper 0, pusher 2, mid 3, popper 8, - 9"
    );
}

#[test]
fn a_priority_does_not_outlive_its_source_in_a_cycle() {
    // `a` and `b` wait for each other, and `c` helps `a`. `high` lends from 1 to 2 ms.
    let record = play(&[
        &once("a", "priority = 11", 0, "pop qa, push qb, push qh"),
        &once("b", "priority = 12", 0, "pop qb, push qa"),
        &once("c", "priority = 5", 0, "run 4ms, push qa"),
        &once("high", "priority = 30", 1, "pop qh"),
        &once("other", "priority = 40", 2, "push qh"),
        &once("mid", "priority = 20", 1, "run 3ms"),
        &(queue("qa") + &queue("qb") + &queue("qh")),
    ]);
    assert_eq!(turns(&record, 0), "c 0, mid 2, c 5, - 7");
}

#[test]
fn a_deadline_caller_lends_its_deadline_to_a_fair_server() {
    let record = play(&[
        &once(
            "caller",
            "budget = '3ms', deadline = '10ms'",
            0,
            "call s 3ms",
        ),
        &once("later", "budget = '1ms', deadline = '20ms'", 1, "run 1ms"),
        &once("sooner", "budget = '1ms', deadline = '5ms'", 2, "run 1ms"),
        "[[server]]\nname = 's'\nnice = 0\n",
    ]);
    assert_eq!(turns(&record, 0), "s 0, sooner 2, s 3, later 4, - 5");
}

#[test]
fn a_helper_spends_its_deadline_waiters_budget() {
    let caller = once(
        "caller",
        "budget = '3ms', jobs = 1",
        0,
        "run 1ms, call s 4ms",
    );
    let record = play(&[
        &caller.replace("'1s'", "'10ms'"),
        &once("mid", "priority = 20", 0, "run 20ms"),
        SERVER,
    ]);
    let expected = "caller 0, s 1, mid 3, s 10, mid 12, - 25";
    assert_eq!(turns(&record, 0), expected);
}

#[test]
fn a_helper_that_wakes_late_does_not_make_a_bystander_late() {
    let consumer = once("consumer", "budget = '50ms', jobs = 1", 0, "pop q, run 5ms");
    let bystander = once("bystander", "budget = '8ms', jobs = 1", 95, "run 5ms");
    let record = play(&[
        &consumer.replace("'1s'", "'100ms'"),
        &once("producer", "priority = 10", 90, "run 40ms, push q"),
        &bystander.replace("'1s'", "'20ms'"),
        &queue("q"),
    ]);
    let expected = "producer 90, bystander 95, producer 100, consumer 135, - 140";
    assert_eq!(turns(&record, 0), expected);
}

#[test]
fn helpers_on_two_cpus_spend_one_budget_twice_as_fast() {
    let record = play(&[
        "clusters = [[0, 1]]\n",
        &once("popper", "budget = '4ms'", 0, "pop q, pop q"),
        &once(
            "pusher",
            "priority = 1, instances = 2",
            0,
            "run 3ms, push q",
        ),
        &once("mid", "priority = 20, instances = 2", 0, "run 5ms"),
        &queue("q"),
    ]);
    assert_eq!(record.tasks[3].response_ns.max, 7_000_000);
}

#[test]
fn a_caller_that_its_server_preempts_keeps_its_place() {
    let record = play(&[
        &once("caller", "priority = 10", 0, "call s 2ms, run 1ms"),
        &once("equal", "priority = 10", 1, "run 1ms"),
        "[[server]]\nname = 's'\npriority = 20\n",
    ]);
    assert_eq!(turns(&record, 0), "s 0, caller 2, equal 3, - 4");
}
