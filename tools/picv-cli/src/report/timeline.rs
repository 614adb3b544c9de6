//! The data from which `timeline.js` draws one run's schedule.

use std::collections::HashMap;
use std::ops::Range;

use picv_scenario::Protocol;
use serde::Serialize;

use super::cause::{Cause, Kind};
use super::replay::{events, replay, traced_until_ns, State};
use super::text::{describe_policy, policy_of};
use super::worst::{Job, WorstJob};
use super::Run;

/// A longer schedule is cut down to the events around the worst jobs.
const MAX_EVENTS: usize = 30_000;
/// Servers beyond this many show only in the CPUs' lanes.
const MAX_SERVER_LANES: usize = 16;

#[derive(Serialize)]
pub(super) struct Timeline {
    end: u64,
    /// The stretches of time that the lanes cover.
    windows: Vec<(u64, u64)>,
    looks: Vec<Look>,
    lanes: Vec<Lane>,
    /// The release and finish of each shown task's worst job.
    worst: Vec<Option<(u64, u64)>>,
}

/// How a span is drawn and described.
#[derive(Clone, PartialEq, Eq, Hash, Serialize)]
struct Look {
    kind: Kind,
    /// The thread whose colour it has, if one runs.
    runs: Option<usize>,
    raised: bool,
    label: String,
    text: String,
}

/// A start, an end and an index into the looks.
type Span = (u64, u64, usize);

#[derive(Default, Serialize)]
struct Lane {
    name: String,
    detail: String,
    /// None for a CPU.
    thread: Option<usize>,
    /// Its place among the shown tasks.
    task: Option<usize>,
    deadline: Option<u64>,
    spans: Vec<Span>,
    holds: Vec<Span>,
    releases: Vec<u64>,
}

#[derive(Default)]
struct Looks {
    all: Vec<Look>,
    index: HashMap<Look, usize>,
}

impl Looks {
    fn extend(&mut self, spans: &mut Vec<Span>, time: &Range<u64>, look: Option<Look>) {
        let Some(look) = look else { return };
        let look = *self.index.entry(look).or_insert_with_key(|look| {
            self.all.push(look.clone());
            self.all.len() - 1
        });
        match spans.last_mut() {
            Some(last) if last.1 == time.start && last.2 == look => last.1 = time.end,
            _ => spans.push((time.start, time.end, look)),
        }
    }
}

impl Timeline {
    /// `worst` goes with `tasks`, and `jobs` is by thread.
    pub(super) fn new(
        run: &Run,
        tasks: &[usize],
        jobs: &[Vec<Job>],
        worst: &[Option<WorstJob>],
    ) -> Self {
        let windows = windows(run, worst);
        let is_shown = |ns: u64| windows.iter().any(|&(from, to)| (from..to).contains(&ns));
        let mut lanes = lanes(run, tasks);
        for lane in &mut lanes {
            let releases = lane.thread.iter().flat_map(|&thread| &jobs[thread]);
            let releases = releases.map(|job| job.time.start);
            lane.releases = releases.filter(|&ns| is_shown(ns)).collect();
        }
        let mut looks = Looks::default();
        replay(run, |time, state| {
            if !is_shown(time.start) {
                return;
            }
            for (cpu, lane) in lanes.iter_mut().enumerate() {
                let Some(thread) = lane.thread else {
                    looks.extend(&mut lane.spans, &time, cpu_look(state, cpu));
                    continue;
                };
                looks.extend(&mut lane.spans, &time, thread_look(state, thread));
                looks.extend(&mut lane.holds, &time, hold_look(state, thread));
            }
        });
        let times = worst.iter().map(|worst| {
            let Range { start, end } = worst.as_ref()?.job.time;
            Some((start, end))
        });
        Self {
            end: traced_until_ns(run),
            windows,
            looks: looks.all,
            lanes,
            worst: times.collect(),
        }
    }
}

/// The CPUs in order, then the threads by falling priority.
fn lanes(run: &Run, tasks: &[usize]) -> Vec<Lane> {
    let scenario = run.scenario;
    let cpus = (0..scenario.cpus()).map(|cpu| Lane {
        name: format!("CPU {cpu}"),
        ..Lane::default()
    });
    let servers = (scenario.tasks.len()..scenario.threads()).take(MAX_SERVER_LANES);
    let known = tasks.iter().copied().filter(|&t| t < scenario.tasks.len());
    let mut threads: Vec<_> = known.chain(servers).collect();
    threads.sort_by_key(|&thread| {
        let policy = policy_of(scenario, thread);
        (100 - policy.priority(), policy.deadline_ns(), thread)
    });
    let threads = threads.into_iter().map(|thread| Lane {
        name: scenario.thread_name(thread).to_owned(),
        detail: describe_policy(policy_of(scenario, thread)),
        thread: Some(thread),
        task: tasks.iter().position(|&task| task == thread),
        deadline: run.deadline_ns(thread),
        ..Lane::default()
    });
    cpus.chain(threads).collect()
}

fn windows(run: &Run, worst: &[Option<WorstJob>]) -> Vec<(u64, u64)> {
    let times: Vec<_> = events(run).map(|event| event.at_ns).collect();
    if times.len() <= MAX_EVENTS {
        return vec![(0, traced_until_ns(run))];
    }
    let share = MAX_EVENTS / worst.len().max(1);
    let around = |worst: &WorstJob| {
        let release = times.partition_point(|&ns| ns < worst.job.time.start);
        let first = release.saturating_sub(share / 4);
        (times[first], times[(first + share).min(times.len() - 1)])
    };
    let mut windows: Vec<_> = worst.iter().flatten().map(around).collect();
    windows.sort_unstable();
    windows.dedup_by(|next, kept| {
        let overlaps = next.0 <= kept.1;
        if overlaps {
            kept.1 = kept.1.max(next.1);
        }
        overlaps
    });
    windows
}

/// The short and the long way to say at what priority a raised thread is.
fn raise(state: &State, index: usize) -> Option<(String, String)> {
    if !state.is_raised(index) {
        return None;
    }
    if state.is_boosted(index) {
        let (short, long) = match state.holds(index, Protocol::Fmlp) {
            true => ("↑ boosted", "as its cluster's boosted holder"),
            false => ("↑ co-boosted", "boosted along with a less urgent holder"),
        };
        return Some((short.to_owned(), long.to_owned()));
    }
    let thread = &state.threads[index];
    let (short, long) = match thread.priority {
        100 => ("↑ deadline".to_owned(), "on a deadline".to_owned()),
        priority => (format!("↑ {priority}"), format!("at priority {priority}")),
    };
    Some(match thread.lender {
        Some(lender) => {
            let lender = state.scenario.thread_name(lender);
            (short, format!("{long} lent by {lender}"))
        }
        None => (short, format!("{long}, above its own")),
    })
}

fn running_look(state: &State, thread: usize, cpu: usize) -> Look {
    let mut text = format!("{} runs on CPU {cpu}", state.scenario.thread_name(thread));
    if state.has_migrated(thread) {
        text += ", away from its own CPUs,";
    }
    let raise = raise(state, thread);
    if let Some((_, long)) = &raise {
        text += &format!(" {long}");
    }
    if let Some(caller) = state.threads[thread].serving {
        text += &format!(", serving {}", state.scenario.thread_name(caller));
    }
    Look {
        kind: Kind::Work,
        runs: Some(thread),
        raised: raise.is_some(),
        label: raise.map(|(short, _)| short).unwrap_or_default(),
        text,
    }
}

fn cpu_look(state: &State, cpu: usize) -> Option<Look> {
    let thread = state.cpus[cpu]?;
    Some(Look {
        label: state.scenario.thread_name(thread).to_owned(),
        ..running_look(state, thread, cpu)
    })
}

fn thread_look(state: &State, thread: usize) -> Option<Look> {
    let scenario = state.scenario;
    if let Some(cpu) = state.threads[thread].cpu {
        let mut look = running_look(state, thread, cpu);
        let caller = state.threads[thread].serving;
        let caller = caller.map(|caller| format!("for {}", scenario.thread_name(caller)));
        let place = match state.has_migrated(thread) {
            true => Some(format!("moved to CPU {cpu}")),
            false => (state.cpus.len() > 1).then(|| format!("on CPU {cpu}")),
        };
        let raise = look.raised.then_some(look.label);
        let words: Vec<_> = [raise, caller, place].into_iter().flatten().collect();
        look.label = words.join("\t");
        return Some(look);
    }
    let cause: Cause = state.cause(thread)?;
    let name = scenario.thread_name(thread);
    Some(Look {
        kind: cause.kind(),
        runs: None,
        raised: false,
        label: cause.label(scenario),
        text: format!("{name}: {}", cause.describe(scenario)),
    })
}

fn hold_look(state: &State, thread: usize) -> Option<Look> {
    let held = state.threads[thread].held.iter();
    let names: Vec<_> = held
        .map(|&lock| &*state.scenario.locks[lock].name)
        .collect();
    (!names.is_empty()).then(|| Look {
        kind: Kind::Work,
        runs: None,
        raised: false,
        label: names.join(" + "),
        text: format!("holds {}", names.join(" and ")),
    })
}
