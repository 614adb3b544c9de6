//! Input that cannot be simulated, or only in part.

use picv_sim::{simulate, Error, Options};

use crate::common::{once, parse, play, run};

fn error(toml: &str) -> Error {
    simulate(&parse(toml), &Options::default()).unwrap_err()
}

#[test]
fn a_loop_that_takes_no_time_is_reported() {
    let mut scenario = parse(
        "duration = '1s'\n[[task]]\nname = 't'\npriority = 1\noffset = '5ms'\nsteps = ['run 1us']",
    );
    scenario.actual_ppm = 1;
    let (thread, at_ns) = ("t".to_owned(), 5_000_000);
    let outcome = simulate(&scenario, &Options::default());
    assert_eq!(outcome, Err(Error::ZeroTimeLoop { thread, at_ns }));
}

#[test]
fn too_many_periods_are_refused_before_starting() {
    let task = once("t", "priority = 1", 0, "run 1us").replace("'1s'", "'10us'");
    let feasible_ns = 100_000_000_000;
    let error = error(&format!("duration = '3600s'\n{task}"));
    assert_eq!(error, Error::TooLarge { feasible_ns });
}

#[test]
fn too_many_steps_without_a_period_end_the_run() {
    let toml = "duration = '3600s'\nclusters = [[63]]\n[[task]]\nname = 't'\npriority = 1\nsteps = ['run 1us']";
    assert!(matches!(error(toml), Error::TooLarge { .. }));
}

#[test]
fn an_overload_ends_with_its_jobs_counted() {
    let task = once("t", "priority = 1", 0, "run 40ms").replace("'1s'", "'10ms'");
    let task = &play(&[&task]).tasks[0];
    assert_eq!((task.jobs, task.unfinished, task.misses), (50, 50, 100));
}

#[test]
fn a_wait_that_nobody_will_end_is_noted() {
    let record = play(&[
        &once("pusher", "priority = 1", 0, "push q"),
        &once("popper", "priority = 2", 0, "pop q, pop q"),
        "[[queue]]\nname = 'q'\ncapacity = 1\n",
    ]);
    assert!(record.notes[0].starts_with("`popper` waits for ever for an item in `q`"));
    assert_eq!(record.tasks[1].unfinished, 1);
}

#[test]
fn an_hour_keeps_a_bounded_schedule() {
    let mut scenario = parse(include_str!("../../../../scenarios/rpc.toml"));
    scenario.duration_ns = 3_600_000_000_000;
    let record = run(&scenario);
    assert_eq!(record.tasks[0].jobs, 90_000);
    let schedule = record.schedule.unwrap();
    assert_eq!(schedule.events.len(), 500_000);
    assert!(schedule.dropped > 0 && schedule.complete_until_ns.is_some());
}
