//! Whether a set would leave some CPU no time for ordinary threads.
//!
//! The estimate errs high: every job takes its longest, and comes as often as it can.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use picv_scenario::{CpuSet, Phase, Policy, Scenario, Step, Task};

/// Shares that add up to a whole CPU may fall a rounding error short.
const FULL: f64 = 0.9999;
/// A task whose jobs are soon used up is spread over this long: a pause is not a freeze.
const PAUSE_NS: f64 = 1e9;
/// The longest pipeline along which a source's pace is followed.
const STAGES: usize = 32;

/// Real-time work that fills its CPUs.
#[derive(Clone, Debug, PartialEq)]
pub struct Overload {
    who: String,
    load: f64,
    cpus: CpuSet,
}

impl fmt::Display for Overload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cpus: Vec<_> = self.cpus.iter().map(|cpu| cpu.to_string()).collect();
        let (who, percent) = (&self.who, self.load * 100.0);
        write!(
            f,
            "{who} can ask for {percent:.0}% of a CPU, on CPU {}",
            cpus.join(", ")
        )
    }
}

/// Something that one task supplies and another waits for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Supply {
    Items(usize),
    Room(usize),
    Signals(usize),
}

/// What a step supplies, and what it waits for.
fn exchange(step: &Step) -> (Option<Supply>, Option<Supply>) {
    match *step {
        Step::Push(queue) => (Some(Supply::Items(queue)), Some(Supply::Room(queue))),
        Step::Pop(queue) => (Some(Supply::Room(queue)), Some(Supply::Items(queue))),
        Step::Signal(c) | Step::Broadcast(c) => (Some(Supply::Signals(c)), None),
        Step::Wait { condition, .. } => (None, Some(Supply::Signals(condition))),
        _ => (None, None),
    }
}

pub(crate) fn overload(scenario: &Scenario) -> Option<Overload> {
    let mut loads: BTreeMap<u64, f64> = BTreeMap::new();
    let policies = scenario.tasks.iter().map(|task| task.policy);
    let lends = scenario.helpers && policies.map(Policy::priority).any(|priority| priority > 0);
    for (task, rates) in scenario.tasks.iter().zip(rates(scenario)) {
        let helps = |step| exchange(step).0.is_some() || matches!(step, Step::Barrier(_));
        let urgent = task.policy.priority() > 0 || lends && task.steps().any(helps);
        let mut worst: BTreeMap<u64, f64> = BTreeMap::new();
        for (phase, rate) in task.phases.iter().zip(rates) {
            let rate = task
                .jobs
                .map_or(rate, |jobs| rate.min(jobs as f64 / PAUSE_NS));
            let shares = shares(scenario, task, phase, rate, urgent);
            if let Some((&cpus, &load)) = shares.iter().find(|(_, &load)| load >= FULL) {
                return Some(Overload {
                    who: format!("`{}`", task.name),
                    load,
                    cpus: CpuSet(cpus),
                });
            }
            for (cpus, share) in shares {
                let known = worst.entry(cpus).or_default();
                *known = known.max(share);
            }
        }
        for (cpus, share) in worst {
            *loads.entry(cpus).or_default() += share;
        }
    }
    let clusters = scenario.clusters.iter().map(|cpus| cpus.0);
    let sets: BTreeSet<u64> = loads.keys().copied().chain(clusters).collect();
    sets.into_iter().find_map(|set| {
        let within = loads.iter().filter(|(&cpus, _)| cpus & !set == 0);
        let (load, cpus) = (within.map(|(_, load)| load).sum::<f64>(), CpuSet(set));
        let who = "real-time threads".into();
        (load >= FULL * cpus.count() as f64).then_some(Overload { who, load, cpus })
    })
}

/// The real-time load that a phase puts on each set of CPUs, at `rate` jobs a nanosecond.
fn shares(
    scenario: &Scenario,
    task: &Task,
    phase: &Phase,
    rate: f64,
    urgent: bool,
) -> BTreeMap<u64, f64> {
    let mut shares = BTreeMap::new();
    let (mut own, scale) = (0.0, rate * actual(scenario));
    for step in &phase.steps {
        match *step {
            Step::Run(time) if urgent => own += time.max_ns as f64 * scale,
            Step::Call { server, time } => {
                let server = &scenario.servers[server];
                if server.policy.priority() > 0 || urgent && scenario.helpers {
                    *shares.entry(server.cpus.0).or_default() += time.max_ns as f64 * scale;
                }
            }
            _ => {}
        }
    }
    if let Policy::Deadline {
        budget_ns,
        period_ns,
        ..
    } = task.policy
    {
        own = f64::min(own, budget_ns as f64 / period_ns as f64);
    }
    *shares.entry(phase.cpus.0).or_default() += own;
    shares
}

fn actual(scenario: &Scenario) -> f64 {
    scenario.actual_ppm as f64 / 1e6
}

/// The time from one job to the next if nothing holds it up.
fn own_time_ns(scenario: &Scenario, phase: &Phase) -> f64 {
    let (mut busy_ns, mut timers_ns) = (0.0, 0.0);
    for step in &phase.steps {
        match *step {
            Step::Run(time) | Step::Call { time, .. } => {
                busy_ns += time.max_ns as f64 * actual(scenario);
            }
            Step::Sleep(time) => busy_ns += time.min_ns as f64,
            Step::Timer { period_ns, .. } => timers_ns = f64::max(timers_ns, period_ns as f64),
            _ => {}
        }
    }
    f64::max(busy_ns, timers_ns).max(1.0)
}

/// Each phase's jobs a nanosecond: no more than its period, its own steps and its suppliers allow.
fn rates(scenario: &Scenario) -> Vec<Vec<f64>> {
    let alone = |task: &Task| -> Vec<f64> {
        let cycle_ns = |phase| match task.period {
            Some(period) => period.min_ns as f64,
            None => own_time_ns(scenario, phase),
        };
        task.phases
            .iter()
            .map(|phase| 1.0 / cycle_ns(phase))
            .collect()
    };
    let mut rates: Vec<_> = scenario.tasks.iter().map(alone).collect();
    for _ in 0..STAGES {
        let mut supplies: BTreeMap<Supply, f64> = BTreeMap::new();
        for (task, rates) in scenario.tasks.iter().zip(&rates) {
            for (phase, rate) in task.phases.iter().zip(rates) {
                for supply in phase.steps.iter().filter_map(|step| exchange(step).0) {
                    *supplies.entry(supply).or_default() += rate;
                }
            }
        }
        for (task, rates) in scenario.tasks.iter().zip(&mut rates) {
            for (phase, rate) in task.phases.iter().zip(rates) {
                let mut needs: BTreeMap<Supply, f64> = BTreeMap::new();
                for need in phase.steps.iter().filter_map(|step| exchange(step).1) {
                    *needs.entry(need).or_default() += 1.0;
                }
                for (need, count) in needs {
                    *rate = rate.min(supplies.get(&need).map_or(0.0, |supply| supply / count));
                }
            }
        }
    }
    share_items(scenario, &mut rates);
    rates
}

/// Slows a pool of like workers to the pace of their queue, since each item goes to only one.
fn share_items(scenario: &Scenario, rates: &mut [Vec<f64>]) {
    for (index, queue) in scenario.queues.iter().enumerate() {
        let pace = |tasks: &[usize], wanted: Step, rates: &[Vec<f64>]| -> f64 {
            let phases = tasks
                .iter()
                .flat_map(|&t| scenario.tasks[t].phases.iter().zip(&rates[t]));
            phases
                .map(|(p, rate)| rate * p.steps.iter().filter(|&&s| s == wanted).count() as f64)
                .sum()
        };
        let pushed = pace(&queue.pushers, Step::Push(index), rates);
        let popped = pace(&queue.poppers, Step::Pop(index), rates);
        let same_work =
            |pair: &[usize]| scenario.tasks[pair[0]].phases == scenario.tasks[pair[1]].phases;
        if popped > pushed && queue.poppers.windows(2).all(same_work) {
            for &task in &queue.poppers {
                rates[task]
                    .iter_mut()
                    .for_each(|rate| *rate *= pushed / popped);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    fn verdict(text: &str) -> Option<String> {
        let scenario = picv_scenario::parse("test.toml", text.as_bytes()).unwrap();
        super::overload(&scenario).map(|overload| overload.to_string())
    }

    fn task(name: &str, keys: &str, steps: &str) -> String {
        format!(
            "[[task]]\nname = '{name}'\n{}\nsteps = [{steps}]\n",
            keys.replace("; ", "\n")
        )
    }

    const PERIODIC: &str = "priority = 10; period = '10ms'";
    const QUEUE: &str = "[[queue]]\nname = 'q'\ncapacity = 4\n";

    #[test]
    fn tasks_that_fill_a_cpu_together_are_an_overload() {
        let pair = |run| task("a", PERIODIC, "'run 7ms'") + &task("b", PERIODIC, run);
        assert_eq!(verdict(&pair("'run 2.9ms'")), None);
        assert!(verdict(&pair("'run 3ms'"))
            .unwrap()
            .contains("100% of a CPU, on CPU 0"));
    }

    #[test]
    fn a_servers_time_counts() {
        let text =
            task("a", PERIODIC, "'run 6ms', 'call s 6ms'") + "[[server]]\nname = 's'\nnice = 0";
        assert!(verdict(&text).unwrap().contains("120%"));
    }

    #[test]
    fn one_spinner_freezes_one_cpu_of_several() {
        let text = "clusters = [[0, 1]]\n".to_owned() + &task("a", "priority = 1", "'run 1ms'");
        assert!(verdict(&text).unwrap().starts_with("`a`"));
    }

    #[test]
    fn ordinary_budgeted_and_brief_spinners_are_harmless() {
        for keys in [
            "nice = 0",
            "budget = '5ms'; period = '10ms'",
            "priority = 1; jobs = 3",
        ] {
            assert_eq!(verdict(&task("a", keys, "'run 20ms'")), None, "{keys}");
        }
    }

    #[test]
    fn a_pool_of_workers_goes_at_its_producers_pace() {
        let pool = task("w", "priority = 5; instances = 4", "'pop q', 'run 4ms'") + QUEUE;
        assert_eq!(verdict(&(task("p", PERIODIC, "'push q'") + &pool)), None);
        let flood = task("p", PERIODIC, "'push q', 'push q', 'push q'");
        assert!(verdict(&(flood + &pool)).unwrap().contains("120%"));
    }
}
