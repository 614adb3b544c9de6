//! The figures that the papers publish.

use picv_scenario::record::Record;

use crate::common::{lock, once, parse, play, run};

const MS: u64 = 1_000_000;

fn rpc(actual_ppm: u64, helpers: bool) -> [u64; 2] {
    let mut scenario = parse(include_str!("../../../../scenarios/rpc.toml"));
    (scenario.actual_ppm, scenario.helpers) = (actual_ppm, helpers);
    let record = run(&scenario);
    [0, 1].map(|client| record.tasks[client].response_ns.max)
}

#[test]
fn rpc_with_helpers_takes_19_and_29_ms() {
    assert_eq!(rpc(1_000_000, true), [19 * MS, 29 * MS]);
}

#[test]
fn rpc_without_helpers_takes_over_33_and_38_ms() {
    let [first, second] = rpc(990_000, false);
    assert!((33 * MS..35 * MS).contains(&first), "{first}");
    assert!((38 * MS..39 * MS).contains(&second), "{second}");
}

/// Table 5.1 of Carminati's thesis, each task released 1 ns after the one below it.
fn thesis(protocol: &str, with_low: bool) -> Record {
    let at = |task: String, ns: u32| task.replace("'0ms'", &format!("'{ns}ns'"));
    let high = once("high", "priority = 70", 0, "lock R1, run 17ms, unlock R1");
    let steps = "lock R1, run 17ms, lock R2, run 17ms, unlock R2, unlock R1";
    let medium = once("medium", "priority = 65", 0, steps);
    let low = once("low", "priority = 60", 0, "lock R2, run 17ms, unlock R2");
    let low = at(low, if with_low { 0 } else { 500_000_000 });
    let locks = lock("R1", protocol) + &lock("R2", protocol);
    play(&[&at(high, 2), &at(medium, 1), &low, &locks])
}

#[test]
fn the_thesis_takes_51_ms_with_ceilings() {
    let worst = |with_low| thesis("ceiling", with_low).tasks[0].response_ns.max;
    assert_eq!(worst(false), 51 * MS - 1);
    // The low task's ceiling keeps the medium one from starting at all.
    assert_eq!(worst(true), 17 * MS);
}

#[test]
fn the_thesis_takes_68_ms_with_inheritance() {
    assert_eq!(
        thesis("inherit", true).tasks[0].response_ns.max,
        68 * MS - 2
    );
}
