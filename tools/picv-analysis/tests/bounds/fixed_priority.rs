//! Servers, ceilings and inheritance under fixed priorities.

use picv_analysis::analyze;
use picv_scenario::Protocol;
use serde_json::json;

use crate::common::*;

#[test]
fn the_rpc_scenario_has_the_papers_bounds() {
    let analysis = analyze(&shipped("rpc"));
    assert_eq!(responses_ms(&analysis), [Some(19), Some(29), Some(39)]);
    let json = serde_json::to_value(&analysis).unwrap();
    assert_eq!(json["schedulable"], true);
    let term = json!({
        "ns": 4_500_000, "cause": "`client2` calls server `server` for 4.5ms",
        "count": 1, "task": "client2", "server": "server",
    });
    let first = json!({
        "name": "client1", "cost_ns": 14_500_000, "deadline_ns": 40 * MS, "blocking_ns": 4_500_000,
        "response_ns": 19 * MS, "schedulable": true, "blocking": [term],
    });
    assert_eq!(json["tasks"][0], first);
}

#[test]
fn the_thesis_set_has_its_bounds() {
    for name in ["ceiling", "inherit", "ceiling-sporadic", "ceiling-driver"] {
        let with = |protocol| analyze(&shipped(name).with_protocol(protocol).unwrap());
        assert_eq!(responses_ms(&with(Protocol::Ceiling))[0], Some(51));
        let inherit = with(Protocol::Inherit);
        assert_eq!(responses_ms(&inherit)[0], Some(68));
        let causes: Vec<_> = inherit.tasks[0]
            .blocking
            .iter()
            .map(|term| &term.cause)
            .collect();
        assert_eq!(
            causes,
            [
                "`middle` holds lock `r1` for 34ms",
                "`low` holds lock `r2` for 17ms"
            ]
        );
    }
}

#[test]
fn each_caller_and_each_server_blocks_once() {
    // Taking the longest call first would give 10 + 1.
    let analysis = bounds(&[
        fifo("top", 90, 100, "call a 1ms, call b 1ms, call a 1ms"),
        fifo("x", 50, 100, "call a 10ms, call b 8ms"),
        fifo("y", 40, 100, "call a 9ms, call b 1ms"),
        fifo("z", 30, 100, "call a 2ms"),
        server("a", 1),
        server("b", 1),
    ]);
    assert_eq!(blocking_ms(&analysis, 0), Some(17));
}

fn two_holders(first: &str, second: &str) -> Option<u64> {
    let analysis = bounds(&[
        fifo("top", 90, 100, "lock a, unlock a, lock b, unlock b"),
        fifo("bystander", 70, 100, "run 1ms"),
        fifo("x", 50, 100, "lock a, run 5ms, unlock a"),
        fifo("y", 40, 100, "lock b, run 3ms, unlock b"),
        locks(first, "a"),
        locks(second, "b"),
    ]);
    assert_eq!(blocking_ms(&analysis, 0), blocking_ms(&analysis, 1));
    blocking_ms(&analysis, 0)
}

#[test]
fn ceilings_block_once_in_all_and_inheritance_once_for_each_lock() {
    assert_eq!(two_holders("ceiling", "ceiling"), Some(5));
    assert_eq!(two_holders("inherit", "inherit"), Some(8));
    assert_eq!(two_holders("ceiling", "inherit"), Some(8));
}

#[test]
fn overlapping_sections_block_as_one() {
    let analysis = bounds(&[
        fifo("top", 90, 100, "lock a, unlock a, lock b, unlock b"),
        fifo(
            "low",
            50,
            100,
            "lock a, run 2ms, lock b, run 1ms, unlock a, run 4ms, unlock b",
        ),
        locks("ceiling", "a b"),
    ]);
    assert_eq!(blocking_ms(&analysis, 0), Some(7));
}

#[test]
fn a_call_inside_a_section_passes_the_priority_on() {
    let analysis = bounds(&[
        fifo("top", 90, 100, "lock a, run 1ms, unlock a"),
        fifo("holder", 50, 100, "lock a, run 1ms, call s 2ms, unlock a"),
        fifo("caller", 40, 100, "call s 4ms"),
        locks("ceiling", "a"),
        server("s", 1),
    ]);
    assert_eq!(blocking_ms(&analysis, 0), Some(7));
}

#[test]
fn an_urgent_server_blocks_tasks_that_never_call_it() {
    let analysis = bounds(&[
        fifo("top", 60, 100, "run 1ms"),
        fifo("low", 10, 100, "call s 4ms"),
        server("s", 70),
    ]);
    assert_eq!(responses_ms(&analysis), [Some(5), Some(5)]);
}

#[test]
fn a_sleeper_is_blocked_again_and_crowds_those_below() {
    let analysis = bounds(&[
        fifo(
            "top",
            90,
            10,
            "lock a, run 1ms, unlock a, sleep 3ms, lock a, run 1ms, unlock a",
        ),
        fifo("low", 50, 100, "run 3ms, lock a, run 2ms, unlock a"),
        locks("inherit", "a"),
    ]);
    assert_eq!(blocking_ms(&analysis, 0), Some(4));
    // Without the jitter of 9 - 2 ms, `low` would see one job of `top` and answer in 7 ms.
    assert_eq!(responses_ms(&analysis), [Some(9), Some(9)]);
}

#[test]
fn equal_priorities_delay_each_other() {
    let analysis = bounds(&[fifo("a", 50, 10, "run 2ms"), fifo("b", 50, 10, "run 3ms")]);
    assert_eq!(responses_ms(&analysis), [Some(5), Some(5)]);
}

#[test]
fn a_later_job_can_be_the_worst() {
    // The first job of `b` answers in 114 ms, and the fifth in 118 ms.
    let with_deadline = |ms: u64| {
        let keys = format!("priority = 50, period = '100ms', deadline = '{ms}ms'");
        bounds(&[fifo("a", 90, 70, "run 26ms"), table("b", &keys, "run 62ms")])
    };
    assert_eq!(responses_ms(&with_deadline(117)), [Some(26), Some(118)]);
    assert!(with_deadline(118).schedulable && !with_deadline(117).schedulable);
}

#[test]
fn a_last_unlock_can_wait_for_one_more_job() {
    let low = |steps| {
        responses_ms(&bounds(&[
            fifo("a", 90, 4, "run 2ms"),
            fifo("b", 50, 20, steps),
            locks("inherit", "l"),
        ]))[1]
    };
    assert_eq!(
        (low("run 2ms"), low("lock l, run 2ms, unlock l")),
        (Some(4), Some(6))
    );
}

#[test]
fn ranges_and_overruns_count_at_their_worst() {
    let with = |actual: &str| {
        let top = table("a", "priority = 90, period = '10ms..90ms'", "run 1ms..2ms");
        responses_ms(&bounds(&[
            format!("actual = '{actual}'\n"),
            top,
            fifo("b", 50, 100, "run 9ms"),
        ]))
    };
    assert_eq!(with("50%"), [Some(2), Some(13)]);
    assert_eq!(with("200%"), [Some(4), Some(30)]);
}

#[test]
fn an_rt_app_thread_with_a_timer_is_periodic() {
    let workload = r#"{"global": {"default_policy": "SCHED_FIFO"}, "tasks": {
        "a": {"priority": 90, "run": 2000, "timer": {"ref": "unique", "period": 5000}},
        "b": {"priority": 50, "run": 4000, "timer": {"ref": "unique", "period": 20000}}}}"#;
    assert_eq!(
        responses_ms(&bounds(&[workload.to_owned()])),
        [Some(2), Some(8)]
    );
    assert_no_bound(
        &bounds(&[workload.replace("unique", "shared")]),
        0,
        "no period",
    );
}

#[test]
fn a_raised_caller_can_stay_behind_every_queued_call() {
    let analysis = bounds(&[
        fifo("top", 90, 100, "lock a, run 1ms, unlock a"),
        fifo("x", 50, 100, "call s 4ms"),
        fifo("y", 40, 100, "call s 3ms"),
        fifo("holder", 30, 100, "lock a, call s 2ms, unlock a"),
        locks("inherit", "a"),
        server("s", 1),
    ]);
    assert_eq!(blocking_ms(&analysis, 0), Some(9));
}

#[test]
fn only_one_urgent_server_can_be_busy_for_a_less_urgent_task() {
    let analysis = bounds(&[
        fifo("top", 60, 100, "run 1ms"),
        fifo("x", 20, 100, "call a 4ms"),
        fifo("y", 10, 100, "call b 3ms"),
        server("a", 70),
        server("b", 80),
    ]);
    assert_eq!(blocking_ms(&analysis, 0), Some(4));
}
