//! The patched kernel, the simulator and the analysis agree on random one-CPU scenarios.
//!
//! `PICV_AGREEMENT_SCENARIOS` sets how many are run, and `PICV_AGREEMENT_FIRST` the
//! number of the first. A scenario's number decides all of it.

#[path = "../../picv-sim/tests/generator/mod.rs"]
mod generator;

use std::collections::BTreeMap;
use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::time::Duration;

use generator::Family;
use picv_scenario::record::{Event, EventKind, Platform, Record, WaitPoint};
use picv_scenario::{Protocol, Scenario};

const FAMILIES: &[Family] = &[
    Family::Locks,
    Family::Servers,
    Family::Mixed,
    Family::Sleeps,
    Family::Queues,
    Family::Deadline("srp"),
    Family::Deadline("dfp"),
    Family::Fixed("omip"),
    Family::Deadline("omip"),
    Family::Deadline("vxr"),
    Family::Fixed("fmlp"),
    Family::Deadline("fmlp"),
];
const SAMPLE: u64 = 24;
const JOBS: u32 = 3;

/// The stated overhead: what a real kernel may add to a response, beyond 2%.
const OVERHEAD_NS: u64 = 300_000;
/// How late the generator assumes that each event of a busy period makes the rest.
const DRIFT_PER_EVENT_NS: u64 = 4_000;
/// The least time between a timer and anything else.
const CLEARANCE_NS: u64 = 60_000;
const MAX_DRAWS: u64 = 300;

struct Case {
    number: u64,
    toml: String,
    scenario: Scenario,
    simulated: Record,
}

fn events(record: &Record) -> &[Event] {
    &record.schedule.as_ref().expect("a schedule").events
}

fn simulate(scenario: &Scenario) -> Record {
    picv_sim::simulate(scenario, &picv_sim::Options { trace: true }).unwrap()
}

/// Keeps a scenario's shape and draws its times again until no events nearly coincide, and the
/// family's protocol matters. Only the simulator is consulted, never the kernel's result.
fn generate(number: u64) -> Case {
    let family = FAMILIES[number as usize % FAMILIES.len()];
    for shape in 0.. {
        let body = generator::scenario(family, number << 16 | shape, Some(JOBS));
        let toml = |seed| format!("duration = '1s'\nseed = {seed}\n{body}");
        let mut scenario = picv_scenario::parse("random.toml", toml(0).as_bytes()).unwrap();
        for seed in 0..MAX_DRAWS {
            scenario.seed = seed;
            let simulated = simulate(&scenario);
            if simulated.tasks.iter().any(|task| task.unfinished > 0) {
                break;
            }
            let is_about_locks = matches!(
                family,
                Family::Locks | Family::Fixed(_) | Family::Deadline(_)
            );
            if timers_are_clear(events(&simulated))
                && deadlines_are_clear(events(&simulated))
                && (!is_about_locks || plain_mutexes_would_disagree(&scenario, &simulated))
            {
                return Case {
                    number,
                    toml: toml(seed),
                    scenario,
                    simulated,
                };
            }
        }
    }
    unreachable!()
}

/// Most random sets have the same schedule under any protocol, and would show nothing of this one.
fn plain_mutexes_would_disagree(scenario: &Scenario, simulated: &Record) -> bool {
    let plain = responses(&simulate(&scenario.with_protocol(Protocol::None).unwrap()));
    responses(simulated).into_iter().any(|(job, ideal_ns)| {
        let differs = |&plain_ns| beyond_two_percent(plain_ns, ideal_ns) > 2 * OVERHEAD_NS;
        plain.get(&job).is_some_and(differs)
    })
}

fn beyond_two_percent(ns: u64, ideal_ns: u64) -> u64 {
    ns.abs_diff(ideal_ns).saturating_sub(ideal_ns / 50)
}

/// Whether every release and end of a sleep would keep its place among the other
/// events if a kernel's overheads made those late.
fn timers_are_clear(events: &[Event]) -> bool {
    let mut asleep_with_drift = BTreeMap::new();
    let (mut drift_ns, mut idle) = (0, true);
    // Each instant, how late it may come, and whether a timer fires at it.
    let mut instants = Vec::new();
    for instant in events.chunk_by(|a, b| a.at_ns == b.at_ns) {
        let mut timer_drifts = Vec::new();
        let was_idle = idle;
        for event in instant {
            drift_ns += DRIFT_PER_EVENT_NS;
            match event.kind {
                EventKind::Release { .. } => timer_drifts.push(0),
                EventKind::Wake { thread } => {
                    timer_drifts.extend(asleep_with_drift.remove(&thread))
                }
                EventKind::Wait {
                    thread,
                    on: WaitPoint::Sleep,
                } => drop(asleep_with_drift.insert(thread, drift_ns)),
                EventKind::Switch { thread, .. } => idle = thread.is_none(),
                _ => {}
            }
        }
        if timer_drifts.len() > 1 {
            return false;
        }
        if let (true, Some(&own_ns)) = (was_idle, timer_drifts.first()) {
            drift_ns = own_ns + instant.len() as u64 * DRIFT_PER_EVENT_NS;
        }
        let late_ns = timer_drifts.first().copied().unwrap_or(drift_ns);
        instants.push((instant[0].at_ns, late_ns, !timer_drifts.is_empty()));
    }
    let mut rest = &instants[..];
    while let [(at_ns, late_ns, is_timer), later @ ..] = rest {
        let mut near = later
            .iter()
            .take_while(|next| next.0 < at_ns + late_ns + CLEARANCE_NS);
        if near.any(|&(.., next_is_timer)| *is_timer || next_is_timer) {
            return false;
        }
        rest = later;
    }
    true
}

/// Whether no two absolute deadlines or floors are near enough to change places.
fn deadlines_are_clear(events: &[Event]) -> bool {
    let deadline = |event: &Event| match event.kind {
        EventKind::Priority { deadline_ns, .. } => deadline_ns,
        _ => None,
    };
    let mut deadlines: Vec<_> = events.iter().filter_map(deadline).collect();
    deadlines.sort_unstable();
    deadlines.dedup();
    deadlines
        .windows(2)
        .all(|pair| pair[1] - pair[0] > OVERHEAD_NS)
}

/// The response time of each task's each job.
fn responses(record: &Record) -> BTreeMap<(usize, u64), u64> {
    let (mut releases, mut responses) = (BTreeMap::new(), BTreeMap::new());
    for event in events(record) {
        match event.kind {
            EventKind::Release { thread, job } => drop(releases.insert((thread, job), event.at_ns)),
            EventKind::Finish { thread, job } => {
                responses.insert((thread, job), event.at_ns - releases[&(thread, job)]);
            }
            _ => {}
        }
    }
    responses
}

/// Runs every case in one boot, leaving `NUMBER.json` beside `NUMBER.toml`.
fn run_in_guest(cases: &[Case], folder: &Path) {
    for case in cases {
        fs::write(folder.join(format!("{}.toml", case.number)), &case.toml).unwrap();
    }
    // Status 1 is a missed deadline, which is for the comparison to judge.
    let script = r#"for file in *.toml; do
        "$0" run "$file" --schedule --record "${file%.toml}.json" >/dev/null || [ $? = 1 ] || exit
    done"#;
    let output = picv_lab::Vm::new("sh")
        .args(["-c", script, env!("CARGO_BIN_EXE_picv")])
        .current_dir(folder)
        .share(folder)
        .icount(1)
        .timeout(Duration::from_secs(120 + 30 * cases.len() as u64))
        .output()
        .unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(
        output.status,
        0,
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
}

#[derive(Default)]
struct Tally {
    /// By how much each job differed.
    differences_ns: Vec<u64>,
    /// The most that a job differed by, beyond 2%.
    overhead_ns: u64,
    bounded_jobs: u64,
    over_bound_ns: u64,
}

impl Tally {
    /// Describes each job that disagrees.
    fn compare(&mut self, case: &Case, measured: &Record) -> String {
        assert_eq!(measured.origin.platform, Platform::Emulated);
        let bounds = picv_analysis::analyze(&case.scenario).tasks;
        let measured = responses(measured);
        let simulated = responses(&case.simulated);
        assert_eq!(simulated.len(), bounds.len() * JOBS as usize);
        let mut faults = String::new();
        for ((task, job), ideal_ns) in simulated {
            let Some(&real_ns) = measured.get(&(task, job)) else {
                writeln!(faults, "  t{task} job {job} did not finish").unwrap();
                continue;
            };
            let difference_ns = real_ns.abs_diff(ideal_ns);
            let overhead_ns = beyond_two_percent(real_ns, ideal_ns);
            let bound_ns = bounds[task].response_ns;
            let over = |ns: u64| bound_ns.map_or(0, |bound_ns| ns.saturating_sub(bound_ns));
            self.differences_ns.push(difference_ns);
            self.overhead_ns = self.overhead_ns.max(overhead_ns);
            self.bounded_jobs += u64::from(bound_ns.is_some());
            self.over_bound_ns = self.over_bound_ns.max(over(real_ns));
            if overhead_ns > OVERHEAD_NS || over(real_ns) > OVERHEAD_NS || over(ideal_ns) > 0 {
                let times = format!("kernel {real_ns}, simulator {ideal_ns}, bound {bound_ns:?}");
                writeln!(faults, "  t{task} job {job}: {times}").unwrap();
            }
        }
        faults
    }
}

fn setting(name: &str, default: u64) -> u64 {
    let parse = |text: String| {
        text.parse()
            .unwrap_or_else(|_| panic!("{name} must be a number"))
    };
    std::env::var(name).map_or(default, parse)
}

#[test]
fn the_kernel_agrees_with_the_simulator_job_by_job() {
    let first = setting("PICV_AGREEMENT_FIRST", 0);
    let count = setting("PICV_AGREEMENT_SCENARIOS", SAMPLE);
    assert!(count > 0, "PICV_AGREEMENT_SCENARIOS must be at least 1");
    let cases: Vec<_> = (first..first + count).map(generate).collect();
    let folder = tempfile::tempdir().unwrap();
    run_in_guest(&cases, folder.path());

    let mut tally = Tally::default();
    let mut faults = String::new();
    for case in &cases {
        let json = fs::read_to_string(folder.path().join(format!("{}.json", case.number)));
        let measured = Record::from_json(&json.unwrap()).unwrap();
        let found = tally.compare(case, &measured);
        if !found.is_empty() {
            write!(faults, "scenario {}:\n{found}", case.number).unwrap();
        }
    }
    let differences = &mut tally.differences_ns;
    differences.sort_unstable();
    println!(
        "{count} scenarios, {} jobs: the difference is {} ns in the median, at most {} ns, and at \
         most {} ns beyond 2%; {} jobs have a bound, and pass it by at most {} ns",
        differences.len(),
        differences[differences.len() / 2],
        differences[differences.len() - 1],
        tally.overhead_ns,
        tally.bounded_jobs,
        tally.over_bound_ns,
    );
    if !faults.is_empty() {
        let kept = folder.keep();
        panic!(
            "{faults}The scenarios and records are in {}",
            kept.display()
        );
    }
}
