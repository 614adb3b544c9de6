//! The jobs and actions that a scenario gives.

use picv_scenario::{Action, CpuSet, Job, Program};

use crate::{read, MS, SAMPLE};

/// Runs a task alone, `slowdown` times slower than stated.
fn play(text: &str, task: usize, slowdown: u64) -> Vec<(Job, Vec<Action>)> {
    let mut program = Program::all(&read(text)).swap_remove(task);
    let (mut now, mut jobs) = (0, Vec::new());
    while let Some(job) = program.next_job(now) {
        now = now.max(job.release_ns);
        let mut actions = Vec::new();
        while let Some(action) = program.next_action(now) {
            match action {
                Action::Run(ns) | Action::Sleep(ns) => now += ns * slowdown,
                Action::SleepUntil(ns) => now = now.max(ns),
                _ => {}
            }
            actions.push(action);
        }
        jobs.push((job, actions));
    }
    jobs
}

fn releases_ms(text: &str, task: usize) -> Vec<u64> {
    play(text, task, 1)
        .iter()
        .map(|(job, _)| job.release_ns / MS)
        .collect()
}

#[test]
fn draws_depend_only_on_the_seed_and_the_task() {
    let jobs = play(SAMPLE, 0, 1);
    assert_eq!(jobs, play(SAMPLE, 0, 50));
    let newcomer = "[[task]]\nname = 'new'\nnice = 0\nsteps = ['run 1ms..2ms']\n[[task]]";
    assert_eq!(jobs, play(&SAMPLE.replacen("[[task]]", newcomer, 1), 1, 1));
    assert_ne!(jobs, play(&SAMPLE.replace("seed = 7", "seed = 8"), 0, 1));
    assert_ne!(jobs, play(&SAMPLE.replace("control", "other"), 0, 1));
}

#[test]
fn sporadic_releases_fill_their_range_until_the_duration() {
    let jobs = play(SAMPLE, 0, 1);
    let gaps: Vec<_> = jobs
        .windows(2)
        .map(|pair| (pair[1].0.release_ns - pair[0].0.release_ns) / MS)
        .collect();
    assert!(
        (40..43).contains(gaps.iter().min().unwrap())
            && (77..=80).contains(gaps.iter().max().unwrap())
    );
    assert_eq!(
        jobs[0].0,
        Job {
            index: 0,
            release_ns: 2 * MS,
            deadline_ns: Some(32 * MS)
        }
    );
    assert!((5920 * MS..6000 * MS).contains(&jobs.last().unwrap().0.release_ns));
}

#[test]
fn actual_scales_work_but_not_sleep() {
    let actions = &play(SAMPLE, 0, 1)[0].1;
    assert_eq!(
        (actions[0], actions[4]),
        (
            Action::Run(9_900_000),
            Action::Call {
                server: 0,
                ns: 4_455_000
            }
        )
    );
    assert_eq!(play(SAMPLE, 1, 1)[0].1, [Action::Pop(0), Action::Sleep(MS)]);
}

#[test]
fn a_task_without_a_period_loops_up_to_its_job_limit() {
    assert_eq!(releases_ms(SAMPLE, 1), [0, 1, 2, 3, 4]);
}

#[test]
fn phases_take_turns_and_move_the_thread() {
    let jobs = play(crate::rt_app::WORKLOAD, 0, 1);
    let (light, moved) = (Action::Run(10_000), |cpus| Action::SetCpus(CpuSet(cpus)));
    let firsts: Vec<_> = jobs.iter().map(|(_, actions)| actions[0]).collect();
    assert_eq!(
        firsts,
        [
            light,
            light,
            moved(1),
            moved(2),
            light,
            moved(1),
            moved(2),
            light,
            moved(1)
        ]
    );
}

#[test]
fn a_late_timer_restarts_unless_it_is_absolute() {
    let with = |mode: &str| {
        let timer = format!(r#""timer": {{"ref": "unique", "period": 20000, "mode": "{mode}"}}"#);
        let phases =
            format!(r#""a": {{"run": 30000, {timer}}}, "b": {{"loop": 3, "run": 1000, {timer}}}"#);
        releases_ms(
            &format!(r#"{{"tasks": {{"t": {{"loop": 1, "phases": {{{phases}}}}}}}}}"#),
            0,
        )
    };
    assert_eq!(with("relative"), [0, 30, 50, 70]);
    assert_eq!(with("absolute"), [0, 20, 40, 60]);
}

#[test]
fn instances_share_a_timer_unless_it_is_unique() {
    let expiries = |name: &str| -> Vec<_> {
        let thread =
            format!(r#"{{"instance": 2, "timer": {{"ref": "{name}", "period": 1000}}, "run": 1}}"#);
        let programs = Program::all(&read(&format!(r#"{{"tasks": {{"t": {thread}}}}}"#)));
        programs
            .into_iter()
            .filter_map(|mut p| p.next_job(0).and_then(|_| p.next_action(0)))
            .collect()
    };
    assert_eq!(expiries("tick"), [MS, 2 * MS].map(Action::SleepUntil));
    assert_eq!(expiries("unique1"), [MS, MS].map(Action::SleepUntil));
}
