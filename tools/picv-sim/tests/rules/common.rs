//! Writes small scenarios briefly, and reads their schedules back.

use picv_scenario::record::{EventKind, Record};
use picv_scenario::Scenario;
use picv_sim::{simulate, Options};

pub fn parse(toml: &str) -> Scenario {
    picv_scenario::parse("test.toml", toml.as_bytes()).unwrap_or_else(|error| panic!("{error}"))
}

pub fn run(scenario: &Scenario) -> Record {
    simulate(scenario, &Options { trace: true }).unwrap()
}

/// A task with one job. `keys` are TOML lines and `steps` steps, both split at commas.
pub fn once(name: &str, keys: &str, offset_ms: u32, steps: &str) -> String {
    let steps: Vec<_> = steps.split(", ").collect();
    format!(
        "[[task]]\nname = '{name}'\n{}\nperiod = '1s'\noffset = '{offset_ms}ms'\nsteps = {steps:?}\n",
        keys.replace(", ", "\n")
    )
}

pub fn lock(name: &str, protocol: &str) -> String {
    format!("[[lock]]\nname = '{name}'\nprotocol = '{protocol}'\n")
}

/// Simulates one second of `parts`.
pub fn play(parts: &[&str]) -> Record {
    run(&parse(&format!("duration = '1s'\n{}", parts.concat())))
}

/// Who has `cpu` from when, in milliseconds, as "a 0, b 2, - 5". Turns that take no
/// time are left out.
pub fn turns(record: &Record, cpu: usize) -> String {
    let tasks = record.tasks.iter().map(|task| &task.name);
    let names: Vec<_> = tasks.chain(&record.servers).collect();
    let mut turns: Vec<(&str, u64)> = Vec::new();
    for event in &record.schedule.as_ref().unwrap().events {
        match event.kind {
            EventKind::Switch { cpu: on, thread } if on == cpu => {
                turns.retain(|&(_, since_ns)| since_ns < event.at_ns);
                let name = thread.map_or("-", |thread| names[thread]);
                if turns.last().map_or("-", |turn| turn.0) != name {
                    turns.push((name, event.at_ns));
                }
            }
            _ => {}
        }
    }
    let turn = |&(name, ns): &(&str, u64)| format!("{name} {}", ns as f64 / 1e6);
    turns.iter().map(turn).collect::<Vec<_>>().join(", ")
}
