//! The simulator and the analysis check each other on random task sets.

mod generator;

use generator::Family;
use picv_scenario::record::Record;
use picv_scenario::Scenario;
use picv_sim::{simulate, Options};

const SETS: u64 = 600;

/// Fails if a response passes its bound, or a set called schedulable misses a deadline.
/// Gives the number of bounds checked, and of those that were nearly reached.
fn check(family: Family, also: impl Fn(&Scenario, &Record) -> bool) -> (u64, u64) {
    let (mut checked, mut tight) = (0, 0);
    let mut failures = Vec::new();
    for seed in 0..SETS {
        let body = generator::scenario(family, seed, None);
        let toml = format!("duration = '3s'\nseed = {seed}\n{body}");
        let scenario = picv_scenario::parse("random.toml", toml.as_bytes())
            .unwrap_or_else(|error| panic!("{error}\n{toml}"));
        let record = simulate(&scenario, &Options::default()).unwrap();
        let analysis = picv_analysis::analyze(&scenario);
        assert!(also(&scenario, &record), "{toml}");
        if analysis.schedulable && record.missed() {
            failures.push(format!("a schedulable set misses a deadline\n{toml}"));
        }
        for (task, bound) in record.tasks.iter().zip(&analysis.tasks) {
            let Some(bound_ns) = bound.response_ns else {
                continue;
            };
            let (name, worst_ns) = (&task.name, task.response_ns.max);
            if worst_ns > bound_ns || task.unfinished > 0 {
                failures.push(format!("{name} takes {worst_ns} of {bound_ns}\n{toml}"));
            }
            checked += 1;
            tight += u64::from(worst_ns * 10 >= bound_ns * 9);
        }
    }
    let shortest = failures.iter().min_by_key(|failure| failure.len());
    if let Some(failure) = shortest {
        panic!("{} unsound; the shortest: {failure}", failures.len());
    }
    println!("{family:?}: {checked} bounds, {tight} reached within 10%");
    (checked, tight)
}

fn check_bounded(family: Family, also: impl Fn(&Scenario, &Record) -> bool) {
    let (checked, tight) = check(family, also);
    assert!(checked >= SETS / 2, "only {checked} tasks have a bound");
    assert!(tight > 0, "no bound is approached, so the check is weak");
}

fn never_blocks(_: &Scenario, record: &Record) -> bool {
    record.tasks.iter().all(|task| task.lock_wait_ns.max == 0)
}

#[test]
fn locks_stay_within_their_bounds_and_ceilings_never_block() {
    check_bounded(Family::Locks, |scenario, record| {
        let inherits = |lock: &picv_scenario::Lock| lock.protocol.name() == "inherit";
        scenario.locks.iter().any(inherits) || never_blocks(scenario, record)
    });
}

#[test]
fn servers_stay_within_their_bounds() {
    check_bounded(Family::Servers, |_, _| true);
}

#[test]
fn locks_with_servers_stay_within_their_bounds() {
    check_bounded(Family::Mixed, |_, _| true);
}

#[test]
fn sleeps_and_queues_get_no_unsound_bound() {
    for family in [Family::Sleeps, Family::Queues] {
        assert!(check(family, |_, _| true).0 > 0);
    }
}

/// In overload, budgets run out inside sections and the protocols promise nothing.
fn never_blocks_unless_late(scenario: &Scenario, record: &Record) -> bool {
    record.missed() || never_blocks(scenario, record)
}

#[test]
fn srp_stays_within_its_bounds_and_never_blocks() {
    check_bounded(Family::Deadline("srp"), never_blocks_unless_late);
}

#[test]
fn dfp_stays_within_its_bounds_and_never_blocks() {
    check_bounded(Family::Deadline("dfp"), never_blocks_unless_late);
}

#[test]
fn the_multiprocessor_protocols_stay_within_their_bounds_on_one_cpu() {
    let fixed = ["omip", "fmlp"].map(Family::Fixed);
    let deadlines = ["omip", "vxr", "fmlp"].map(Family::Deadline);
    for family in fixed.into_iter().chain(deadlines) {
        check_bounded(family, |_, _| true);
    }
}
