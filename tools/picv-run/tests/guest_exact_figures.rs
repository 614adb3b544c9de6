//! The papers' response times, on the exact clock.

mod common;

use common::{assert_within, run, shipped, task, MS, US};
use picv_scenario::record::Record;
use picv_scenario::Protocol;

fn worst(record: &Record, name: &str) -> u64 {
    assert_eq!(record.notes, [""; 0]);
    task(record, name).response_ns.max
}

#[test]
fn with_helpers_the_clients_come_close_to_their_bounds() {
    let record = run(&shipped("rpc.toml"));
    assert_within(worst(&record, "client1"), 18_500 * US, 19 * MS);
    assert_within(worst(&record, "client2"), 28_500 * US, 29 * MS);
    assert_eq!(
        record
            .tasks
            .iter()
            .map(|task| task.jobs)
            .collect::<Vec<_>>(),
        [150, 120, 100]
    );
}

#[test]
fn without_helpers_the_clients_suffer_inversion() {
    let mut scenario = shipped("rpc.toml");
    scenario.helpers = false;
    let record = run(&scenario);
    assert_within(worst(&record, "client1"), 33 * MS + 1, 40 * MS);
    assert_within(worst(&record, "client2"), 38 * MS + 1, 50 * MS);
}

#[test]
fn the_thesis_set_comes_within_two_percent_of_its_bounds() {
    for (file, bound_ns) in [
        ("ceiling.toml", 51 * MS),
        ("inherit.toml", 68 * MS),
        ("ceiling-driver.toml", 51 * MS),
        ("inherit-driver.toml", 68 * MS),
    ] {
        let mut scenario = shipped(file);
        // The worst case needs `low` to lock within 250 µs, so one stray interrupt could spoil it.
        // Each of `high`'s two jobs is a separate chance.
        scenario.duration_ns = 800 * MS;
        let record = run(&scenario);
        for task in &record.tasks {
            let (name, least_ns) = (&task.name, task.response_ns.min);
            println!(
                "{file}: {name}: at least {least_ns} ns, {:?}",
                task.worst_job
            );
        }
        assert_within(worst(&record, "high"), bound_ns / 100 * 98, bound_ns);

        // Under a ceiling the wait comes before the job starts, and no lock call blocks.
        let waited_ns = task(&record, "high").lock_wait_ns.max;
        match scenario.locks[0].protocol {
            Protocol::Ceiling => assert_within(waited_ns, 1, 10 * US),
            _ => assert_within(waited_ns, 50 * MS, 51 * MS),
        }
    }
}

#[test]
fn sporadic_releases_never_pass_the_bounds() {
    for (protocol, bound_ns) in [(Protocol::Ceiling, 51 * MS), (Protocol::Inherit, 68 * MS)] {
        let mut scenario = shipped("ceiling-sporadic.toml")
            .with_protocol(protocol)
            .unwrap();
        scenario.duration_ns = 30_000 * MS;
        let record = run(&scenario);
        assert!(task(&record, "high").jobs >= 40);
        // Well above its own 17 ms, so it was blocked.
        assert_within(worst(&record, "high"), 34 * MS, bound_ns);
    }
}
