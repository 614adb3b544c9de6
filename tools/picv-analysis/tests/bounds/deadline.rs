//! SCHED_DEADLINE, with SRP and DFP.

use picv_analysis::analyze;
use picv_scenario::Protocol;

use crate::common::*;

fn reserved(name: &str, [budget, deadline, period]: [u64; 3], steps: &str) -> String {
    table(
        name,
        &format!("budget = '{budget}ms', deadline = '{deadline}ms', period = '{period}ms'"),
        steps,
    )
}

#[test]
fn the_demand_test_decides_a_set_with_constrained_deadlines() {
    let set = [
        [6000, 18000, 31000],
        [2000, 9000, 9800],
        [1000, 12000, 17000],
        [90, 3000, 4200],
        [8, 78, 96],
        [2, 16, 12],
        [10, 120, 280],
        [26, 160, 660],
        [10, 15, 100],
    ];
    let tasks = set.map(|times| {
        reserved(
            &format!("t{}", times[2]),
            times,
            &format!("run {}ms", times[0]),
        )
    });
    assert!(bounds(&tasks[..8]).schedulable);
    let with_ninth = bounds(&tasks);
    assert!(!with_ninth.schedulable);
    assert_no_bound(&with_ninth, 0, "the deadline tasks can need");
}

#[test]
fn one_section_blocks_under_srp_and_dfp() {
    for protocol in ["srp", "dfp"] {
        let with_section = |ms: u64| {
            bounds(&[
                reserved(
                    "short",
                    [2, 10, 50],
                    "lock a, run 1ms, unlock a, lock b, run 1ms, unlock b",
                ),
                reserved("x", [10, 30, 50], &format!("lock a, run {ms}ms, unlock a")),
                reserved("y", [10, 40, 50], "lock b, run 3ms, unlock b"),
                locks(protocol, "a b"),
            ])
        };
        assert_eq!(blocking_ms(&with_section(8), 0), Some(8));
        assert_eq!(
            responses_ms(&with_section(8)),
            [Some(10), Some(13), Some(13)]
        );
        assert_no_bound(
            &with_section(9),
            0,
            "can need 11ms, with blocking, within 10ms",
        );
    }
}

#[test]
fn a_floor_between_two_deadlines_is_checked() {
    let with = |floor: &str| {
        bounds(&[
            reserved("short", [3, 10, 100], "run 3ms"),
            reserved("long", [14, 50, 100], "lock a, run 14ms, unlock a"),
            locks("dfp", "a") + &format!("floor = '{floor}'"),
        ])
    };
    assert!(with("17ms").schedulable && !with("16ms").schedulable);
}

#[test]
fn opposite_nesting_is_safe_under_srp_and_dfp_only() {
    let with = |protocol| {
        analyze(
            &shipped("srp-opposite-order")
                .with_protocol(protocol)
                .unwrap(),
        )
    };
    assert_eq!(responses_ms(&with(Protocol::Srp)), [Some(6), Some(6)]);
    assert_eq!(responses_ms(&with(Protocol::Dfp)), [Some(6), Some(6)]);
    assert_no_bound(&with(Protocol::Inherit), 0, "deadlock");
}

#[test]
fn dfp_needs_strict_nesting() {
    let with = |protocol| {
        bounds(&[
            reserved(
                "x",
                [2, 10, 50],
                "lock b, run 1ms, unlock b, lock a, unlock a",
            ),
            reserved(
                "y",
                [4, 40, 50],
                "lock a, run 1ms, lock b, unlock a, run 1ms, unlock b",
            ),
            locks(protocol, "a b"),
        ])
    };
    assert!(with("srp").schedulable);
    assert_no_bound(&with("dfp"), 1, "before one nested in it");
    assert_no_bound(&with("dfp"), 0, "`y`");
}

#[test]
fn deadline_tasks_run_above_every_priority() {
    let analysis = bounds(&[
        fifo("top", 99, 100, "run 9ms"),
        reserved("edf", [3, 10, 10], "run 2ms"),
    ]);
    assert_eq!(responses_ms(&analysis), [Some(13), Some(2)]);
    assert_eq!(analysis.tasks[1].budget_ns, Some(2 * MS));
}

#[test]
fn a_task_that_outruns_its_budget_harms_only_itself() {
    let analysis = bounds(&[
        reserved("greedy", [2, 10, 10], "run 50ms"),
        reserved("modest", [3, 20, 20], "run 3ms"),
    ]);
    assert_no_bound(&analysis, 0, "its budget is 2ms, and a job can need 50ms");
    assert_eq!(responses_ms(&analysis)[1], Some(20));
}

#[test]
fn an_overrun_with_a_lock_harms_its_neighbours() {
    let analysis = bounds(&[
        reserved("greedy", [2, 10, 10], "lock a, run 3ms, unlock a"),
        reserved("modest", [3, 20, 20], "lock a, run 1ms, unlock a"),
        locks("srp", "a"),
    ]);
    assert_no_bound(&analysis, 1, "`greedy`");
}

#[test]
fn levels_against_the_deadlines_have_no_bound() {
    let analysis = bounds(&[
        reserved("x", [1, 10, 50], "lock a, run 1ms, unlock a") + "level = 1\n",
        reserved("y", [1, 20, 50], "lock a, run 1ms, unlock a") + "level = 2\n",
        locks("srp", "a"),
    ]);
    assert_no_bound(&analysis, 0, "levels");
}
