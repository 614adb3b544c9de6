//! Chrome trace-event JSON, which Perfetto opens.
//!
//! Each run is a process. Its tracks are the CPUs, and for each thread its jobs, its
//! time on a CPU, its waits and its locks. A counter follows each thread's priority.

use std::collections::BTreeMap;

use picv_scenario::record::EventKind;
use serde_json::{json, Value};

use super::replay::{events, traced_until_ns, State};
use super::text::policy_of;
use super::Run;

/// Slices on one track never overlap, since the format allows only proper nesting.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Track {
    Cpu(usize),
    Thread(usize, Aspect),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Aspect {
    Jobs,
    Activity,
    Locks,
}

struct Writer<'a> {
    out: &'a mut String,
    run: &'a Run<'a>,
    pid: usize,
    /// The name and start of the slice that is open on each track seen so far.
    open: BTreeMap<Track, Option<(String, u64)>>,
}

/// The schedules of `runs`, as one file for <https://ui.perfetto.dev>.
pub fn chrome_trace(runs: &[Run]) -> String {
    let mut out = String::from("{\"displayTimeUnit\":\"ns\",\"traceEvents\":[");
    for (index, run) in runs.iter().enumerate() {
        let writer = Writer {
            out: &mut out,
            run,
            pid: index + 1,
            open: BTreeMap::new(),
        };
        writer.write_run();
    }
    out + "\n]}\n"
}

fn microseconds(ns: u64) -> f64 {
    ns as f64 / 1e3
}

impl Writer<'_> {
    fn write_run(mut self) {
        let run = self.run;
        let name = format!("{} ({})", run.label, run.platform());
        self.emit(json!({"ph": "M", "name": "process_name", "args": {"name": name}}));
        let mut state = State::new(run.scenario);
        for thread in 0..run.scenario.threads() {
            self.priority(thread, policy_of(run.scenario, thread).priority(), 0);
        }
        for event in events(run) {
            let touched = match event.kind {
                EventKind::Switch { cpu, thread } => {
                    let name = thread.map(|thread| run.scenario.thread_name(thread).to_owned());
                    self.set(Track::Cpu(cpu), name, event.at_ns);
                    [state.cpus[cpu], thread]
                }
                EventKind::Priority {
                    thread, priority, ..
                } => {
                    self.priority(thread, priority, event.at_ns);
                    [Some(thread), None]
                }
                EventKind::Release { thread, .. }
                | EventKind::Finish { thread, .. }
                | EventKind::LockRequest { thread, .. }
                | EventKind::LockAcquire { thread, .. }
                | EventKind::LockRelease { thread, .. }
                | EventKind::Wait { thread, .. }
                | EventKind::Wake { thread } => [Some(thread), None],
                EventKind::Call { thread, server }
                | EventKind::Serve { thread, server }
                | EventKind::Return { thread, server } => {
                    [Some(thread), Some(run.scenario.server_thread(server))]
                }
                EventKind::Unknown => [None, None],
            };
            state.apply(event);
            for thread in touched.into_iter().flatten() {
                self.follow(&state, thread, event.at_ns);
            }
        }
        let tracks: Vec<_> = self.open.keys().copied().collect();
        for track in tracks {
            self.set(track, None, traced_until_ns(run));
            self.name(track);
        }
    }

    /// Brings a thread's tracks into line with its state.
    fn follow(&mut self, state: &State, index: usize, at_ns: u64) {
        let scenario = state.scenario;
        let thread = &state.threads[index];
        let job = thread.jobs.front().map(|(job, _)| format!("job {job}"));
        let activity = match (thread.cpu, thread.waits) {
            (Some(_), _) if state.is_boosted(index) => Some("running, boosted".to_owned()),
            (Some(_), _) if state.is_raised(index) => {
                Some(format!("running at priority {}", thread.priority))
            }
            (Some(_), _) => Some("running".to_owned()),
            (None, Some(wait)) => Some(format!("waits for {}", wait.describe(scenario))),
            (None, None) => thread.has_work().then(|| "ready".to_owned()),
        };
        let held = thread.held.iter().map(|&lock| &*scenario.locks[lock].name);
        let held = Some(held.collect::<Vec<_>>().join(" + ")).filter(|names| !names.is_empty());
        self.set(Track::Thread(index, Aspect::Jobs), job, at_ns);
        self.set(Track::Thread(index, Aspect::Activity), activity, at_ns);
        self.set(Track::Thread(index, Aspect::Locks), held, at_ns);
    }

    /// Ends the track's slice and begins one called `name`, unless it has that name.
    fn set(&mut self, track: Track, name: Option<String>, at_ns: u64) {
        let open = self.open.get(&track).and_then(Option::as_ref);
        if open.map(|(open, _)| open) == name.as_ref() {
            return;
        }
        let ended = self.open.insert(track, name.map(|name| (name, at_ns)));
        if let Some((name, start_ns)) = ended.flatten().filter(|&(_, ns)| ns < at_ns) {
            let (ts, dur) = (microseconds(start_ns), microseconds(at_ns - start_ns));
            let tid = self.tid(track);
            self.emit(json!({"ph": "X", "tid": tid, "name": name, "ts": ts, "dur": dur}));
        }
    }

    fn priority(&mut self, thread: usize, priority: u8, at_ns: u64) {
        let (name, ts) = (self.run.scenario.thread_name(thread), microseconds(at_ns));
        self.emit(json!({"ph": "C", "name": name, "ts": ts, "args": {"priority": priority}}));
    }

    fn name(&mut self, track: Track) {
        let name = match track {
            Track::Cpu(cpu) => format!("CPU {cpu}"),
            Track::Thread(thread, aspect) => {
                let suffix = match aspect {
                    Aspect::Jobs => ": jobs",
                    Aspect::Activity => "",
                    Aspect::Locks => ": locks",
                };
                format!("{}{suffix}", self.run.scenario.thread_name(thread))
            }
        };
        let tid = self.tid(track);
        self.emit(json!({"ph": "M", "tid": tid, "name": "thread_name", "args": {"name": name}}));
    }

    /// Distinct across runs and from every pid, as real thread ids are.
    fn tid(&self, track: Track) -> usize {
        let number = match track {
            Track::Cpu(cpu) => cpu,
            Track::Thread(thread, aspect) => 100 + 3 * thread + aspect as usize,
        };
        self.pid * 100_000 + number
    }

    fn emit(&mut self, mut event: Value) {
        event["pid"] = self.pid.into();
        let separator = if self.out.ends_with('[') { "\n" } else { ",\n" };
        self.out.push_str(separator);
        self.out.push_str(&event.to_string());
    }
}
