//! Scheduling classes and CPUs.

use crate::common::{lock, once, parse, play, run, turns};

#[test]
fn an_equal_does_not_preempt_and_a_preempted_thread_stays_at_the_head() {
    let record = play(&[
        &once("second", "priority = 10", 1, "run 2ms"),
        &once("first", "priority = 10", 0, "run 4ms"),
        &once("high", "priority = 20", 2, "run 1ms"),
    ]);
    assert_eq!(turns(&record, 0), "first 0, high 2, first 3, second 5, - 7");
}

#[test]
fn a_lowered_thread_goes_to_the_head() {
    let record = play(&[
        &once(
            "holder",
            "priority = 10",
            0,
            "lock m, run 3ms, unlock m, run 1ms",
        ),
        &once("equal", "priority = 10", 1, "run 1ms"),
        &once("high", "priority = 20", 2, "lock m, run 1ms, unlock m"),
        &lock("m", "inherit"),
    ]);
    assert_eq!(
        turns(&record, 0),
        "holder 0, high 3, holder 4, equal 5, - 6"
    );
}

#[test]
fn a_raised_thread_goes_to_the_tail() {
    let record = play(&[
        &once("holder", "priority = 10", 0, "lock m, run 3ms, unlock m"),
        &once(
            "high",
            "priority = 20",
            1,
            "run 2ms, lock m, run 1ms, unlock m",
        ),
        &once("equal", "priority = 20", 2, "run 1ms"),
        &lock("m", "inherit"),
    ]);
    let expected = "holder 0, high 1, equal 3, holder 4, high 6, - 7";
    assert_eq!(turns(&record, 0), expected);
}

#[test]
fn deadline_outranks_fifo_which_outranks_fair() {
    let record = play(&[
        &once("fair", "nice = -20", 0, "run 2ms"),
        &once("fifo", "priority = 99", 1, "run 2ms"),
        &once("edf", "budget = '2ms'", 2, "run 2ms"),
    ]);
    let expected = "fair 0, fifo 1, edf 2, fifo 4, fair 5, - 6";
    assert_eq!(turns(&record, 0), expected);
}

#[test]
fn an_overrun_waits_for_the_next_period() {
    let greedy = once("greedy", "budget = '2ms', jobs = 1", 0, "run 5ms").replace("'1s'", "'10ms'");
    let record = play(&[&greedy, &once("fifo", "priority = 1", 0, "run 3ms")]);
    let expected = "greedy 0, fifo 2, - 5, greedy 10, - 12, greedy 20, - 21";
    assert_eq!(turns(&record, 0), expected);
}

#[test]
fn sleeping_does_not_save_up_bandwidth() {
    let steps = "run 1ms, sleep 7ms, run 2ms";
    let task = |keys| once("a", keys, 0, steps).replace("'1s'", "'20ms'");
    // 4 ms are left for the last 2 ms before the deadline: only half of 2 ms may run.
    let constrained = task("budget = '5ms', deadline = '10ms', jobs = 1");
    let expected = "a 0, - 1, a 8, - 9, a 20, - 21";
    assert_eq!(turns(&play(&[&constrained]), 0), expected);
    // Without a constrained deadline it starts a new period, due at 28 ms.
    let rival = once("b", "budget = '2ms', deadline = '18ms'", 7, "run 2ms");
    let record = play(&[&task("budget = '5ms', jobs = 1"), &rival]);
    assert_eq!(turns(&record, 0), "a 0, - 1, b 7, a 9, - 11");
}

#[test]
fn fair_threads_share_by_weight() {
    let spinner =
        |name, nice| format!("[[task]]\nname = '{name}'\nnice = {nice}\nsteps = ['run 1ms']\n");
    let record = play(&[&spinner("a", 0), &spinner("b", 5)]);
    // 1.25 to the fifth is 3.05.
    assert!((745..760).contains(&record.tasks[0].jobs), "{record:?}");
    assert!((240..255).contains(&record.tasks[1].jobs));
}

#[test]
fn a_cluster_runs_its_most_urgent_threads_and_no_others() {
    let record = play(&[
        "clusters = [[0, 1], [2]]\n",
        &once("mid", "priority = 20", 0, "run 4ms"),
        &once("low", "priority = 10", 0, "run 4ms"),
        &once("high", "priority = 30", 1, "run 5ms"),
        &once("apart", "priority = 1, cluster = 1", 0, "run 1ms"),
    ]);
    assert_eq!(turns(&record, 0), "mid 0, low 4, - 7");
    assert_eq!(turns(&record, 1), "low 0, high 1, - 6");
    assert_eq!(turns(&record, 2), "apart 0, - 1");
}

#[test]
fn sixty_four_cpus_run_sixty_four_threads_at_once() {
    let cpus: Vec<_> = (0..64).collect();
    let task = once("t", "priority = 1, instances = 65", 0, "run 1ms");
    let record = play(&[&format!("clusters = [{cpus:?}]\n"), &task]);
    let responses: Vec<_> = record.tasks.iter().map(|t| t.response_ns.max).collect();
    assert_eq!(responses[..64], [1_000_000; 64]);
    assert_eq!(responses[64], 2_000_000);
}

fn rt_app(tasks: &str) -> picv_scenario::record::Record {
    let json =
        format!(r#"{{"tasks": {{{tasks}}}, "global": {{"duration": 1, "pi_enabled": true}}}}"#);
    run(&picv_scenario::parse("test.json", json.as_bytes()).unwrap())
}

#[test]
fn round_robin_equals_take_turns() {
    let task = r#"{"policy": "SCHED_RR", "priority": 5, "cpus": [0], "loop": 1, "run": 150000}"#;
    let record = rt_app(&format!(r#""a": {task}, "b": {task}"#));
    assert_eq!(turns(&record, 0), "a 0, b 100, a 200, b 250, - 300");
}

#[test]
fn a_phase_moves_its_thread() {
    let record = rt_app(
        r#""a": {"loop": 1, "phases": {"p": {"cpus": [1], "run": 1000}, "q": {"cpus": [0], "run": 2000}}}"#,
    );
    assert_eq!(turns(&record, 1), "a 0, - 1");
    assert_eq!(turns(&record, 0), "a 1, - 3");
}

#[test]
fn whoever_ends_a_suspension_or_a_barrier_inherits() {
    let fifo = r#""policy": "SCHED_FIFO", "cpus": [0], "loop": 1"#;
    for (wait, end) in [
        (r#""suspend": "high""#, r#""resume": "high""#),
        (r#""barrier": "b""#, r#""barrier": "b""#),
    ] {
        let record = rt_app(&format!(
            r#""high": {{{fifo}, "priority": 30, {wait}, "run": 1000}},
               "mid": {{{fifo}, "priority": 20, "run": 5000}},
               "low": {{{fifo}, "priority": 10, "run": 2000, {end}}}"#
        ));
        assert_eq!(turns(&record, 0), "low 0, high 2, mid 3, - 8");
    }
}

#[test]
fn a_seed_decides_the_run() {
    let task = once("t", "priority = 1", 0, "run 1ms..9ms");
    let with = |seed| run(&parse(&format!("duration = '9s'\nseed = {seed}\n{task}"))).tasks;
    assert_eq!(with(1), with(1));
    assert_ne!(with(1), with(2));
}
