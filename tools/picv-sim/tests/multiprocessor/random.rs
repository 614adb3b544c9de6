//! Random sets against the papers' counts of sections, and against the analysis.

use picv_scenario::{Protocol, Scenario, Step};

use crate::common::run;
use crate::generator::{self, Family};
use crate::observer::{observe, Worst};

const SETS: u64 = 200;

/// How much was put to the test.
#[derive(Debug, Default)]
struct Tally {
    blocking_bounds: u64,
    response_bounds: u64,
    /// Tasks whose blocking was more than half of its bound.
    near_bound: u64,
    /// Tasks with a request that was blocked by as many sections as can be.
    at_section_limit: u64,
    migrated: u64,
    co_boosted: u64,
    overran: u64,
}

/// Shows the set if a check panics.
struct Culprit<'a>(u64, &'a str);

impl Drop for Culprit<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("set {}, before its budgets were cut:\n{}", self.0, self.1);
        }
    }
}

/// 2m − 1 or 2m, with m as if all clusters had this task's size.
fn section_limit(
    family: Family,
    scenario: &Scenario,
    task: usize,
    seen: &[Worst],
) -> Option<usize> {
    let cpus = scenario.tasks[task].cpus.count() * scenario.clusters.len();
    let has_budget = scenario.tasks[task].policy.deadline_ns().is_some();
    match family.protocol {
        _ if family.nests => None,
        Protocol::Omip if seen.iter().all(|task| !task.ran_out_of_budget) => Some(2 * cpus - 1),
        Protocol::Vxr if has_budget => Some(2 * cpus),
        _ => None,
    }
}

fn check(protocol: Protocol, deadlines: bool, nests: bool) -> Tally {
    let family = Family {
        protocol,
        deadlines,
        nests,
    };
    let sets = std::env::var("PICV_RANDOM_SETS").map_or(SETS, |sets| sets.parse().unwrap());
    let mut tally = Tally::default();
    for seed in 0..sets {
        let (toml, scenario) = generator::scenario(family, seed);
        let _culprit = Culprit(seed, &toml);
        let record = run(&scenario);
        assert_eq!(record.notes, [""; 0]);
        let all = observe(&scenario, &record);
        let analysis = picv_analysis::analyze(&scenario);
        for (index, (seen, bound)) in all.iter().zip(&analysis.tasks).enumerate() {
            let (task, result) = (&scenario.tasks[index], &record.tasks[index]);
            let context = format!("{seen:?}, {} ns, {bound:?}", result.response_ns.max);
            let locks = task.steps().any(|step| matches!(step, Step::Lock(_)));
            if !locks && protocol != Protocol::Fmlp {
                assert_eq!(seen.blocking_ns, 0, "{context}");
            }
            if let Some(limit) = section_limit(family, &scenario, index, &all) {
                assert!(seen.sections <= limit, "{context}");
                tally.at_section_limit += u64::from(seen.sections == limit);
            }
            if let Some(response_ns) = bound.response_ns {
                assert!(result.response_ns.max <= response_ns, "{context}");
                assert!(
                    result.unfinished == 0 && !seen.ran_out_of_budget,
                    "{context}"
                );
                tally.response_bounds += 1;
            }
            let is_provisioned = bound.budget_ns.is_some() && !seen.ran_out_of_budget;
            let holds = bound.response_ns.is_some() || protocol == Protocol::Vxr && is_provisioned;
            if let Some(blocking_ns) = bound.blocking_ns.filter(|_| holds) {
                assert!(seen.blocking_ns <= blocking_ns, "{context}");
                tally.blocking_bounds += 1;
                tally.near_bound += u64::from(2 * seen.blocking_ns > blocking_ns);
            }
            tally.migrated += u64::from(seen.migrated);
            tally.co_boosted += u64::from(seen.was_co_boosted);
            tally.overran += u64::from(seen.ran_out_of_budget);
        }
    }
    println!("{family:?}: {tally:?}");
    tally
}

fn assert_bounds_were_tested(tally: &Tally) {
    assert!(tally.response_bounds >= SETS && tally.near_bound > 0);
}

#[test]
fn the_omip_keeps_its_bounds() {
    for deadlines in [false, true] {
        let tally = check(Protocol::Omip, deadlines, false);
        assert_bounds_were_tested(&tally);
        assert!(tally.migrated > 0 && tally.at_section_limit > 0);
    }
}

#[test]
fn vxr_keeps_its_bounds_while_neighbours_overrun() {
    let tally = check(Protocol::Vxr, true, false);
    assert_bounds_were_tested(&tally);
    assert!(tally.migrated > 0 && tally.overran >= SETS && tally.at_section_limit > 0);
}

#[test]
fn nested_locks_make_progress_and_delay_no_bystander() {
    assert!(check(Protocol::Omip, false, true).migrated > 0);
    assert!(check(Protocol::Vxr, true, true).response_bounds > 0);
}

#[test]
fn every_job_ends_when_protocols_nest_in_each_other() {
    use Protocol::{Fmlp, Inherit, Omip, Vxr};
    for seed in 0..SETS {
        let family = Family {
            protocol: Omip,
            deadlines: seed % 2 == 0,
            nests: true,
        };
        let (toml, mut scenario) = generator::scenario(family, seed);
        let _culprit = Culprit(seed, &toml);
        let mut protocols = [Inherit, Omip, Vxr, Fmlp];
        fastrand::Rng::with_seed(seed).shuffle(&mut protocols);
        for (lock, protocol) in scenario.locks.iter_mut().zip(protocols) {
            lock.protocol = protocol;
        }
        scenario.duration_ns = 10_000_000;
        let record = run(&scenario);
        assert!(record.tasks.iter().all(|task| task.unfinished == 0));
    }
}

#[test]
fn the_fmlp_keeps_its_bounds() {
    for deadlines in [false, true] {
        let tally = check(Protocol::Fmlp, deadlines, false);
        assert_bounds_were_tested(&tally);
        assert!(tally.co_boosted > 0);
    }
}
