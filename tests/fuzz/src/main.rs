//! Reads any bytes as a scenario, then analyses and briefly simulates what is accepted.

#![no_main]

mod mutate;

use libfuzzer_sys::{fuzz_mutator, fuzz_target};
use picv_analysis::Analysis;
use picv_scenario::{Policy, Protocol, Scenario};

/// Larger sets are only read: they would slow the search and reach no new code.
const MOST_THREADS: usize = 32;
const MOST_JOBS: u64 = 8;
/// The most time slices or budget periods that a simulation may have to pass through.
const MOST_TURNS: u64 = 5_000;
const FAIR_TURN_NS: u64 = 3_000_000;

fuzz_target!(|bytes: &[u8]| {
    match picv_scenario::parse("input", bytes) {
        Err(error) => check_refusal(&error),
        Ok(scenario) if scenario.threads() <= MOST_THREADS => {
            // As `--protocol` does. The length picks one, since all eight would be slow.
            let other = Protocol::ALL[bytes.len() % Protocol::ALL.len()];
            if let (Ok(changed), [_, ..]) = (scenario.with_protocol(other), &scenario.locks[..]) {
                check(changed);
            }
            check(scenario);
        }
        Ok(_) => {}
    }
});

fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    match mutate::edit(&data[..size], seed) {
        Some(text) if text.len() <= max_size => {
            data[..text.len()].copy_from_slice(text.as_bytes());
            text.len()
        }
        _ => libfuzzer_sys::fuzzer_mutate(data, size, max_size),
    }
});

fn check_refusal(error: &picv_scenario::Error) {
    let message = error.to_string();
    assert!(error.line().is_some(), "no line in:\n{message}");
    assert!(!error.help().is_empty(), "no suggestion in:\n{message}");
    let commands_the_terminal = |c: char| c.is_control() && c != '\n';
    assert!(!message.contains(commands_the_terminal), "{message:?}");
}

fn check(mut scenario: Scenario) {
    let analysis = picv_analysis::analyze(&scenario);
    for task in &analysis.tasks {
        assert!(
            task.response_ns.is_some() != task.reason.is_some(),
            "{task:?}"
        );
        let explained_ns: u64 = task.blocking.iter().map(|term| term.ns).sum();
        assert!(
            task.blocking_ns.is_none_or(|ns| ns == explained_ns),
            "{task:?}"
        );
    }
    if shorten(&mut scenario) {
        check_against_simulation(&scenario, &analysis);
    }
}

/// Cuts the run down, which leaves its bounds valid. False if it could still be long.
fn shorten(scenario: &mut Scenario) -> bool {
    let tasks = scenario.tasks.iter().map(|task| task.policy);
    let policies = tasks.chain(scenario.servers.iter().map(|server| server.policy));
    let turns_ns = policies.filter_map(|policy| match policy {
        Policy::Fifo { .. } => None,
        Policy::Deadline { period_ns, .. } => Some(period_ns),
        Policy::RoundRobin { .. } | Policy::Other { .. } => Some(FAIR_TURN_NS),
    });
    let longest_ns = turns_ns.min().map_or(u64::MAX, |ns| ns * MOST_TURNS);
    scenario.duration_ns = scenario.duration_ns.min(longest_ns / 2);
    for task in &mut scenario.tasks {
        task.jobs = Some(task.jobs.map_or(MOST_JOBS, |jobs| jobs.min(MOST_JOBS)));
    }
    scenario.cutoff_ns() <= longest_ns
}

fn check_against_simulation(scenario: &Scenario, analysis: &Analysis) {
    let Ok(record) = picv_sim::simulate(scenario, &picv_sim::Options::default()) else {
        return;
    };
    for (task, bound) in record.tasks.iter().zip(&analysis.tasks) {
        let within = bound
            .response_ns
            .is_none_or(|ns| task.response_ns.max <= ns);
        let kept_its_promise = !bound.schedulable || task.misses == 0;
        let protocols: Vec<_> = scenario.locks.iter().map(|lock| lock.protocol).collect();
        assert!(
            within && kept_its_promise,
            "{protocols:?}\n{task:?}\n{bound:?}"
        );
    }
}
