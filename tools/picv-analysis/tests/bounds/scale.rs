//! Large and extreme inputs. Work is counted in steps, so none of this is timed.

use picv_analysis::{analyze, compare};

use crate::common::*;

#[test]
fn a_thousand_tasks_with_a_hundred_locks_all_get_explained_bounds() {
    let mut rng = fastrand::Rng::with_seed(4);
    let task = |index: u64| {
        let mut section = || {
            let (lock, us) = (rng.usize(..100), rng.u64(1..50));
            format!("lock l{lock}, run {us}us, unlock l{lock}")
        };
        let steps = [section(), section(), section()].join(", ");
        fifo(
            &format!("t{index}"),
            99 - (index / 11) as u8,
            200 + index,
            &steps,
        )
    };
    let mut parts: Vec<_> = (0..1000).map(task).collect();
    parts.extend((0..100).map(|lock| locks("inherit", &format!("l{lock}"))));
    let analysis = bounds(&parts);
    assert!(analysis.schedulable);
    for task in &analysis.tasks {
        assert_eq!(
            task.blocking_ns,
            Some(task.blocking.iter().map(|term| term.ns).sum())
        );
    }
    assert!(
        analysis.tasks[500]
            .blocking
            .iter()
            .map(|term| term.count)
            .sum::<u64>()
            >= 99
    );
}

#[test]
fn a_busy_period_that_never_ends_is_given_up() {
    let analysis = bounds(&[
        table("a", "priority = 90, period = '2us'", "run 1us"),
        table(
            "b",
            "priority = 50, period = '2us'",
            "lock l, run 1us, unlock l",
        ),
        fifo("c", 10, 1000, "lock l, run 1us, unlock l"),
        locks("inherit", "l"),
    ]);
    assert_no_bound(&analysis, 1, "was stopped");
    assert_eq!(analysis.tasks[0].response_ns, Some(1000));
}

#[test]
fn the_longest_times_do_not_overflow() {
    let long = vec![
        "lock l, run 2592000s, unlock l, lock l, run 2592000s, unlock l, sleep 2592000s";
        1000
    ]
    .join(", ");
    for class in ["priority = 50", "budget = '1024ns'"] {
        for cpus in ["[[0]]", "[[0, 1]]"] {
            let keys = format!("{class}, period = '2us', instances = 3");
            let short = table(
                "short",
                "priority = 90, period = '2592000s'",
                "lock l, unlock l, sleep 1ns",
            );
            let text = [
                "actual = '1000%'\n".to_owned(),
                clusters(cpus),
                table("t", &keys, &long),
                short,
                locks("inherit", "l"),
            ];
            let scenario = picv_scenario::parse("test", text.concat().as_bytes()).unwrap();
            for analysis in compare(&scenario)
                .into_iter()
                .filter_map(|comparison| comparison.analysis)
            {
                assert!(
                    analysis.tasks.iter().all(|task| task.response_ns.is_none()),
                    "{analysis:?}"
                );
            }
        }
    }
}

#[test]
fn every_shipped_scenario_has_a_figure_or_a_reason_for_each_task() {
    let folder =
        std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../scenarios")).unwrap();
    let scenarios: Vec<_> = folder
        .map(|entry| picv_scenario::load(&entry.unwrap().path()).unwrap())
        .collect();
    assert!(scenarios.len() > 20);
    for task in scenarios
        .iter()
        .flat_map(|scenario| analyze(scenario).tasks)
    {
        assert_ne!(
            task.response_ns.is_some(),
            task.reason.is_some(),
            "{task:?}"
        );
    }
}
