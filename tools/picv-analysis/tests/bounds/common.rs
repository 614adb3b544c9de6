//! Short ways to write a scenario and to read its bounds.

use picv_analysis::{analyze, Analysis};
use picv_scenario::Scenario;

pub const MS: u64 = 1_000_000;

pub fn shipped(name: &str) -> Scenario {
    let path = format!("{}/../../scenarios/{name}.toml", env!("CARGO_MANIFEST_DIR"));
    picv_scenario::load(path.as_ref()).unwrap()
}

/// A task's table. `keys` and `steps` are lists with commas.
pub fn table(name: &str, keys: &str, steps: &str) -> String {
    let steps: Vec<_> = steps.split(", ").collect();
    format!(
        "[[task]]\nname = '{name}'\n{}\nsteps = {steps:?}\n",
        keys.replace(", ", "\n")
    )
}

pub fn fifo(name: &str, priority: u8, period_ms: u64, steps: &str) -> String {
    table(
        name,
        &format!("priority = {priority}, period = '{period_ms}ms'"),
        steps,
    )
}

pub fn locks(protocol: &str, names: &str) -> String {
    names
        .split(' ')
        .map(|name| format!("[[lock]]\nname = '{name}'\nprotocol = '{protocol}'\n"))
        .collect()
}

pub fn server(name: &str, priority: u8) -> String {
    format!("[[server]]\nname = '{name}'\npriority = {priority}\n")
}

pub fn clusters(list: &str) -> String {
    format!("clusters = {list}\n")
}

pub fn bounds(parts: &[String]) -> Analysis {
    let scenario = picv_scenario::parse("test", parts.concat().as_bytes());
    analyze(&scenario.unwrap_or_else(|error| panic!("{error}")))
}

fn whole_ms(ns: Option<u64>) -> Option<u64> {
    ns.inspect(|ns| assert_eq!(ns % MS, 0, "{ns} ns"))
        .map(|ns| ns / MS)
}

pub fn responses_ms(analysis: &Analysis) -> Vec<Option<u64>> {
    analysis
        .tasks
        .iter()
        .map(|task| whole_ms(task.response_ns))
        .collect()
}

pub fn blocking_ms(analysis: &Analysis, task: usize) -> Option<u64> {
    whole_ms(analysis.tasks[task].blocking_ns)
}

#[track_caller]
pub fn assert_no_bound(analysis: &Analysis, task: usize, words: &str) {
    let task = &analysis.tasks[task];
    assert_eq!(
        (task.response_ns, task.schedulable),
        (None, false),
        "{task:?}"
    );
    assert!(task.reason.as_ref().unwrap().contains(words), "{task:?}");
}
