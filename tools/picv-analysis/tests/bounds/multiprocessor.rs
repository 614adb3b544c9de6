//! The OMIP, VXR and the FMLP+. `tests/data/README.md` credits the vectors.

use picv_analysis::multiprocessor::{
    fmlp_blocking, omip_blocking, Overruns, Request, Sections, Task, Urgency,
};
use picv_analysis::{analyze, compare};
use picv_scenario::Protocol;
use serde_json::Value;

use crate::common::*;

fn number(value: &Value, key: &str) -> u64 {
    value[key].as_u64().unwrap()
}

fn check_vectors(key: &str, blocking: impl Fn(&[Task], usize) -> Vec<Sections>) {
    let mut checked = 0;
    for line in include_str!("../data/blocking-vectors.jsonl").lines() {
        let set: Value = serde_json::from_str(line).unwrap();
        let request = |request: &Value| Request {
            resource: number(request, "resource") as usize,
            count: number(request, "count"),
            length: number(request, "length"),
        };
        let task = |(rank, task): (usize, &Value)| {
            let mut requests: Vec<_> = task["requests"]
                .as_array()
                .unwrap()
                .iter()
                .map(request)
                .collect();
            requests.sort_by_key(|request| std::cmp::Reverse(request.length));
            Task {
                cluster: number(task, "cluster") as usize,
                cluster_size: number(&set, "cluster_size") as usize,
                urgency: match key {
                    "fmlp_edf" => Urgency::Deadline(number(task, "deadline")),
                    _ => Urgency::Priority(1000 - rank as u32),
                },
                period: number(task, "period"),
                response: Some(number(task, "response")),
                sleeps: false,
                requests,
            }
        };
        let tasks: Vec<_> = set["tasks"]
            .as_array()
            .unwrap()
            .iter()
            .enumerate()
            .map(task)
            .collect();
        for subject in 0..tasks.len() {
            let total: u64 = blocking(&tasks, subject)
                .iter()
                .map(|s| s.count * s.length)
                .sum();
            assert_eq!(total, set[key][subject], "task {subject} of {line}");
            checked += 1;
        }
    }
    assert_eq!(checked, 282);
}

#[test]
fn the_omip_equals_appendix_a() {
    check_vectors("omip_appendix_a", |tasks, subject| {
        omip_blocking(tasks, subject, Overruns::Never)
    });
}

#[test]
fn the_fmlp_equals_schedcat_under_fixed_priorities() {
    check_vectors("fmlp_fp", |tasks, subject| {
        fmlp_blocking(tasks, subject).unwrap()
    });
}

#[test]
fn the_fmlp_equals_schedcat_under_edf() {
    check_vectors("fmlp_edf", |tasks, subject| {
        fmlp_blocking(tasks, subject).unwrap()
    });
}

#[test]
fn the_omip_spares_the_independent_task() {
    let analysis = analyze(&shipped("omip-migration"));
    assert_eq!(responses_ms(&analysis), [Some(150), Some(270), Some(170)]);
    let coarse: Vec<_> = analysis
        .tasks
        .iter()
        .map(|task| task.coarse_blocking_ns)
        .collect();
    assert_eq!(coarse, [Some(0), Some(3 * 90 * MS), Some(3 * 90 * MS)]);
}

#[test]
fn the_comparison_shows_which_protocol_mends_a_set() {
    let comparisons = compare(&shipped("omip-migration"));
    let with = |wanted: fn(Option<bool>) -> bool| -> Vec<_> {
        let chosen = comparisons
            .iter()
            .filter(|c| wanted(c.analysis.as_ref().map(|a| a.schedulable)));
        chosen.map(|comparison| comparison.protocol).collect()
    };
    assert_eq!(with(|verdict| verdict == Some(true)), [Protocol::Omip]);
    assert_eq!(
        with(|verdict| verdict.is_none()),
        [Protocol::Srp, Protocol::Dfp]
    );
    let fmlp = comparisons[7].analysis.as_ref().unwrap();
    assert_eq!(responses_ms(fmlp)[0], Some(150 + 90));
}

#[test]
fn blocking_and_responses_are_iterated() {
    // One job of `frequent` overlaps the cost of `rare`, but two overlap its response.
    for protocol in ["omip", "fmlp"] {
        let analysis = bounds(&[
            clusters("[[0], [1]]"),
            fifo(
                "rare",
                50,
                100,
                "lock a, run 1ms, unlock a, run 10ms, lock a, run 1ms, unlock a",
            ),
            fifo("frequent", 50, 20, "lock a, run 4ms, unlock a") + "cluster = 1\n",
            locks(protocol, "a"),
        ]);
        assert_eq!(responses_ms(&analysis), [Some(20), Some(5)], "{protocol}");
    }
}

#[test]
fn fmlp_blocking_does_not_grow_with_the_ratio_of_periods() {
    let with_length = |ms: u64| {
        bounds(&[
            clusters("[[0, 1]]"),
            fifo("t1", 90, 100, "run 20ms"),
            fifo("t2", 80, 100, "lock a, run 10ms, unlock a"),
            fifo("t3", 70, 2 * ms, &format!("run {ms}ms")),
            fifo("t4", 60, 100, "lock a, run 30ms, unlock a"),
            locks("fmlp", "a"),
        ])
    };
    assert_eq!(
        [500, 50_000].map(|ms| blocking_ms(&with_length(ms), 2)),
        [Some(30); 2]
    );
}

#[test]
fn a_well_provisioned_reservation_ignores_an_overrunning_neighbour() {
    let with_budget = |ms: u64| {
        bounds(&[
            clusters("[[0], [1]]"),
            table(
                "safe",
                &format!("budget = '{ms}ms', period = '50ms'"),
                "run 3ms, lock a, run 1ms, unlock a",
            ),
            table(
                "wild",
                "budget = '1ms', period = '10ms', cluster = 1",
                "lock a, run 2ms, unlock a, run 90ms",
            ),
            locks("vxr", "a"),
        ])
    };
    let safe = &with_budget(6).tasks[0];
    assert_eq!(
        (safe.response_ns, safe.budget_ns),
        (Some(6 * MS), Some(6 * MS))
    );
    assert_eq!(safe.coarse_budget_ns, Some((4 + 2 * 2 * 2) * MS));
    assert_no_bound(&with_budget(5), 0, "a job can need 6ms");
}

#[test]
fn nesting_lengthens_the_outer_vxr_section() {
    let with = |protocol| {
        bounds(&[
            table(
                "outer",
                "budget = '40ms', period = '100ms'",
                "lock a, run 1ms, unlock a",
            ),
            table(
                "both",
                "budget = '40ms', period = '100ms'",
                "lock a, run 1ms, lock b, run 2ms, unlock b, unlock a",
            ),
            locks(protocol, "a b"),
        ])
    };
    assert_eq!(blocking_ms(&with("vxr"), 0), Some(2 * (3 + 2 * 2)));
    assert_no_bound(&with("omip"), 0, "nests");
}

#[test]
fn a_mix_of_families_has_no_bound_in_any_linked_cluster() {
    let analysis = bounds(&[
        clusters("[[0], [1]]"),
        fifo(
            "mixed",
            50,
            100,
            "lock a, run 1ms, unlock a, lock b, run 1ms, unlock b",
        ),
        fifo("remote", 50, 100, "lock a, run 1ms, unlock a") + "cluster = 1\n",
        locks("omip", "a"),
        locks("ceiling", "b"),
    ]);
    (0..2).for_each(|task| assert_no_bound(&analysis, task, "`ceiling` lock `b`"));
}

#[test]
fn a_cluster_runs_as_many_tasks_as_it_has_cpus() {
    let analysis = bounds(&[
        clusters("[[0, 1]]"),
        fifo("a", 90, 100, "run 30ms"),
        fifo("b", 80, 100, "run 4ms"),
        fifo("c", 70, 100, "run 10ms"),
    ]);
    assert_eq!(responses_ms(&analysis), [Some(30), Some(4), Some(14)]);
}

#[test]
fn tolerating_overruns_costs_one_more_section() {
    let with = |protocol| {
        let keys = "budget = '9ms', period = '100ms', instances = 3";
        let tasks = table("t", keys, "lock a, run 1ms, unlock a");
        blocking_ms(&bounds(&[tasks, locks(protocol, "a")]), 0)
    };
    assert_eq!((with("omip"), with("vxr")), (Some(1), Some(2)));
}
