//! What the runner's tests share.
#![allow(dead_code, reason = "each test uses a part")]

use std::path::Path;

use picv_run::Options;
use picv_scenario::record::{Record, TaskRecord};
use picv_scenario::Scenario;

pub const US: u64 = 1000;
pub const MS: u64 = 1_000_000;

pub fn parse(text: &str) -> Scenario {
    picv_scenario::parse("test", text.as_bytes()).unwrap_or_else(|error| panic!("{error}"))
}

/// A file of scenarios/.
pub fn shipped(name: &str) -> Scenario {
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../../scenarios")
        .join(name);
    picv_scenario::load(&path).unwrap_or_else(|error| panic!("{error}"))
}

pub fn run(scenario: &Scenario) -> Record {
    run_with(scenario, false)
}

pub fn run_with(scenario: &Scenario, trace: bool) -> Record {
    picv::info().expect("these tests run in `picv vm`");
    picv_run::run(scenario, &Options { trace, force: true })
        .unwrap_or_else(|error| panic!("{error}"))
}

pub fn task<'a>(record: &'a Record, name: &str) -> &'a TaskRecord {
    record
        .tasks
        .iter()
        .find(|task| task.name == name)
        .expect("a task of that name")
}

#[track_caller]
pub fn assert_within(ns: u64, least_ns: u64, most_ns: u64) {
    assert!(
        (least_ns..=most_ns).contains(&ns),
        "{ns} is not within {least_ns}..={most_ns}"
    );
}
