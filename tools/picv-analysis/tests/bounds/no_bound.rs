//! Where the theory gives out, and how far the doubt spreads.

use picv_analysis::analyze;

use crate::common::*;

const QUEUE: &str = "[[queue]]\nname = 'q'\ncapacity = 1\n";

fn on_cpu_1(table: String) -> String {
    table + "cluster = 1\n"
}

#[test]
fn a_queue_leaves_bounds_only_above_its_users() {
    let analysis = bounds(&[
        fifo("above", 95, 100, "run 1ms"),
        fifo("consumer", 90, 100, "pop q"),
        fifo("between", 50, 100, "run 1ms"),
        fifo("producer", 10, 100, "run 1ms, push q"),
        QUEUE.to_owned(),
    ]);
    assert_eq!(responses_ms(&analysis), [Some(1), None, None, None]);
    assert_no_bound(&analysis, 1, "queue `q`");
    let json = serde_json::to_value(&analysis).unwrap();
    let consumer = json["tasks"][1].as_object().unwrap();
    assert!(consumer["response_ns"].is_null() && consumer["blocking_ns"].is_null());
    assert_eq!(json["schedulable"], false);
}

#[test]
fn a_loan_from_another_cpu_is_seen() {
    let with = |helpers: bool| {
        bounds(&[
            clusters("[[0], [1]]") + &format!("helpers = {helpers}\n"),
            fifo("bystander", 50, 100, "run 1ms"),
            fifo("producer", 10, 100, "run 9ms, push q"),
            on_cpu_1(fifo("consumer", 90, 100, "pop q")),
            QUEUE.to_owned(),
        ])
    };
    assert_no_bound(&with(true), 0, "`producer` can preempt it");
    assert_eq!(responses_ms(&with(false))[0], Some(1));
}

#[test]
fn a_server_on_another_cpu_spoils_both_cpus() {
    let analysis = bounds(&[
        clusters("[[0], [1]]"),
        on_cpu_1(fifo("caller", 80, 100, "call s 1ms")),
        fifo("above", 90, 100, "run 1ms"),
        fifo("below", 70, 100, "run 1ms"),
        server("s", 1),
    ]);
    assert_no_bound(&analysis, 0, "another CPU");
    assert_eq!(responses_ms(&analysis)[1], Some(1));
    assert_no_bound(&analysis, 2, "server `s`");
}

#[test]
fn a_lock_between_cpus_spoils_those_that_its_holder_preempts() {
    let analysis = bounds(&[
        clusters("[[0], [1]]"),
        on_cpu_1(fifo("remote", 80, 100, "lock a, run 1ms, unlock a")),
        fifo("bystander", 70, 100, "run 1ms"),
        fifo("holder", 10, 100, "lock a, run 1ms, unlock a"),
        locks("inherit", "a"),
    ]);
    (0..3).for_each(|task| assert_no_bound(&analysis, task, "shared between CPUs"));
}

#[test]
fn without_helpers_a_server_must_be_as_urgent_as_its_callers() {
    let mut scenario = shipped("rpc");
    scenario.helpers = false;
    let analysis = analyze(&scenario);
    (0..3).for_each(|task| assert_no_bound(&analysis, task, "helpers off"));
    scenario.servers[0].policy = picv_scenario::Policy::Fifo { priority: 90 };
    assert_eq!(
        responses_ms(&analyze(&scenario)),
        [Some(19), Some(29), Some(39)]
    );
}

#[test]
fn a_plain_mutex_spoils_its_users_and_those_below() {
    let analysis = bounds(&[
        fifo("top", 90, 100, "lock a, run 1ms, unlock a"),
        fifo("between", 50, 100, "run 1ms"),
        fifo("low", 10, 100, "lock a, run 1ms, unlock a"),
        locks("none", "a"),
    ]);
    assert_no_bound(&analysis, 0, "`none`");
    assert_no_bound(&analysis, 1, "`top`, which has no bound");
}

#[test]
fn opposite_nesting_deadlocks_unless_all_are_ceilings() {
    let with = |second| {
        bounds(&[
            fifo("x", 90, 100, "lock a, lock b, run 1ms, unlock b, unlock a"),
            fifo("y", 10, 100, "lock b, lock a, run 1ms, unlock a, unlock b"),
            locks("ceiling", "a"),
            locks(second, "b"),
        ])
    };
    assert_eq!(responses_ms(&with("ceiling")), [Some(2), Some(2)]);
    assert_no_bound(&with("inherit"), 0, "deadlock");
}

#[test]
fn a_holder_that_waits_inside_its_section_spoils_the_lock() {
    let with = |steps| {
        let top = fifo("top", 90, 100, "lock a, run 1ms, unlock a");
        bounds(&[
            top,
            fifo("low", 10, 100, steps),
            locks("ceiling", "a"),
            QUEUE.to_owned(),
        ])
    };
    assert_no_bound(
        &with("lock a, sleep 1ms, unlock a"),
        0,
        "`low` sleeps holding lock `a`",
    );
    assert_no_bound(
        &with("lock a, push q, unlock a"),
        0,
        "`low` can wait on queue `q`",
    );
    assert_eq!(
        responses_ms(&with("lock a, run 2ms, unlock a, push q"))[0],
        Some(3)
    );
}

#[test]
fn a_best_effort_task_blocks_but_is_not_judged() {
    let logger = table(
        "logger",
        "nice = 0, period = '1s'",
        "lock a, run 2ms, unlock a",
    );
    let analysis = bounds(&[
        fifo("top", 90, 100, "lock a, run 1ms, unlock a"),
        logger.clone(),
        locks("inherit", "a"),
    ]);
    assert_eq!(responses_ms(&analysis), [Some(3), None]);
    assert!(analysis.schedulable);
    assert!(!bounds(&[logger, locks("inherit", "a")]).schedulable);
}

#[test]
fn deadline_inheritance_has_no_bound() {
    let analysis = bounds(&[
        table(
            "edf",
            "budget = '2ms', period = '10ms'",
            "lock a, run 1ms, unlock a",
        ),
        fifo("low", 10, 100, "lock a, run 1ms, unlock a"),
        locks("inherit", "a"),
    ]);
    (0..2).for_each(|task| assert_no_bound(&analysis, task, "deadline task shares"));
}

#[test]
fn overload_is_named() {
    let analysis = bounds(&[fifo("a", 90, 10, "run 6ms"), fifo("b", 50, 10, "run 6ms")]);
    assert_no_bound(&analysis, 1, "120% of a CPU");
    assert_eq!(
        (responses_ms(&analysis)[0], blocking_ms(&analysis, 1)),
        (Some(6), Some(0))
    );
}
