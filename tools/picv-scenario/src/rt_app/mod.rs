//! The reader of rt-app workloads.

mod events;
mod json;

use std::collections::BTreeSet;

use self::events::{event_name, Builder, Owner};
use self::json::{find, Entry, Value};
use crate::derive::{check_name, check_takes_time, instance_name, Size, DEFAULT_DURATION_NS};
use crate::error::{Checked, Problem};
use crate::{format_ns, limits, CpuSet, Phase, Policy, Protocol, Scenario, Step, Task, TimeRange};

/// The first three are used. The rest concern rt-app's own logs and calibration.
const GLOBAL_KEYS: [&str; 14] = [
    "duration",
    "default_policy",
    "pi_enabled",
    "calibration",
    "lock_pages",
    "logdir",
    "log_basename",
    "log_size",
    "ftrace",
    "gnuplot",
    "io_device",
    "mem_buffer_size",
    "cumulative_slack",
    "frag",
];
const THREAD_KEYS: [&str; 10] = [
    "instance",
    "policy",
    "priority",
    "dl-runtime",
    "dl-period",
    "dl-deadline",
    "cpus",
    "delay",
    "loop",
    "phases",
];
const PHASE_KEYS: [&str; 2] = ["loop", "cpus"];
const POLICIES: [&str; 4] = ["SCHED_OTHER", "SCHED_FIFO", "SCHED_RR", "SCHED_DEADLINE"];
const FOR_EVER: u64 = u64::MAX;
/// How often a loop that takes no time may go round.
const INSTANT_LOOPS: u64 = 1000;
/// Stands for every CPU until the workload's CPUs are known.
const ANY_CPU: CpuSet = CpuSet(0);

pub(crate) fn read(text: &str) -> Checked<Scenario> {
    let document = json::parse(text)?;
    let root = document.object()?;
    check_keys(root, "top-level", &["tasks", "global", "resources"])?;
    let global = find(root, "global").map_or(Ok(&[][..]), Value::object)?;
    check_keys(global, "global", &GLOBAL_KEYS)?;
    let inherits = find(global, "pi_enabled").map_or(Ok(false), Value::flag)?;
    let mut builder = Builder::new(if inherits {
        Protocol::Inherit
    } else {
        Protocol::None
    });

    let (mut size, mut names) = (Size::default(), BTreeSet::new());
    for tasks in root.iter().filter(|entry| entry.key == "tasks") {
        for thread in tasks.value.object()? {
            check_name(&thread.key, &thread.span)?;
            let instances = find(thread.value.object()?, "instance");
            let instances =
                instances.map_or(Ok(1), |v| v.integer(0, limits::TASKS as i64))? as usize;
            for instance in 0..instances {
                let name = instance_name(&thread.key, instance, instances);
                if !names.insert(name.clone()) {
                    let cause = format!("there is already a thread named `{name}`");
                    return Err(Problem::new(
                        &thread.span,
                        cause,
                        "rename one, or use `instance`",
                    ));
                }
                let task = task(&mut builder, thread, name, find(global, "default_policy"))?;
                size.add(&task, 1, &thread.span)?;
                builder.scenario.tasks.push(task);
            }
        }
    }
    let mut scenario = builder.scenario;
    if scenario.tasks.is_empty() {
        let help = "add a `tasks` object with a thread in it; merge the parts of a workload first";
        return Err(Problem::new(
            &document.span,
            "the workload has no tasks",
            help,
        ));
    }
    spread_over_cpus(&mut scenario);
    scenario.derive_levels();
    scenario.derive_from_users();
    set_duration(&mut scenario, find(global, "duration"))?;
    Ok(scenario)
}

fn check_keys(entries: &[Entry], kind: &str, keys: &[&str]) -> Checked<()> {
    entries
        .iter()
        .find(|entry| !keys.contains(&entry.key.as_str()))
        .map_or(Ok(()), |entry| {
            Err(Problem::unknown(
                &entry.span,
                &format!("{kind} key"),
                &entry.key,
                keys.iter().copied(),
            ))
        })
}

/// Reads a number of microseconds, and gives nanoseconds.
fn microseconds(value: &Value) -> Checked<u64> {
    value
        .integer(0, (limits::TIME_NS / 1000) as i64)
        .map(|us| us.unsigned_abs() * 1000)
}

fn task(
    builder: &mut Builder,
    thread: &Entry,
    name: String,
    default_policy: Option<&Value>,
) -> Checked<Task> {
    let entries = thread.value.object()?;
    let owner = Owner {
        name: &thread.key,
        task: builder.scenario.tasks.len(),
    };
    let cpus = affinity(entries)?.unwrap_or(ANY_CPU);
    let mut phases = Vec::new();
    if let Some(listed) = find(entries, "phases") {
        if let Some(stray) = entries
            .iter()
            .find(|entry| !THREAD_KEYS.contains(&entry.key.as_str()))
        {
            let cause = format!(
                "the event `{}` is beside `phases`",
                event_name(stray, &THREAD_KEYS)?
            );
            return Err(Problem::new(&stray.span, cause, "move it into a phase"));
        }
        for phase in listed.object()? {
            let entries = phase.value.object()?;
            let steps = builder.steps(entries, &PHASE_KEYS, owner)?;
            let (loops, cpus) = (loops(entries, 1)?, affinity(entries)?.unwrap_or(cpus));
            if loops > INSTANT_LOOPS {
                check_takes_time(steps.iter(), &phase.span)?;
            }
            phases.push(Phase { loops, cpus, steps });
        }
    } else {
        phases.push(Phase {
            loops: 1,
            cpus,
            steps: builder.steps(entries, &THREAD_KEYS, owner)?,
        });
    }
    phases.retain(|phase| phase.loops > 0 && !phase.steps.is_empty());
    let Some(cpus) = phases.first().map(|phase| phase.cpus) else {
        let cause = format!("thread `{}` has no events", thread.key);
        return Err(Problem::new(
            &thread.span,
            cause,
            "add one, such as \"run\": 1000",
        ));
    };
    let rounds = loops(entries, FOR_EVER)?;
    if rounds > INSTANT_LOOPS {
        check_takes_time(phases.iter().flat_map(|phase| &phase.steps), &thread.span)?;
    }
    let jobs = phases
        .iter()
        .map(|phase| phase.loops)
        .fold(0, u64::saturating_add)
        .saturating_mul(rounds);
    let policy = policy(thread, find(entries, "policy").or(default_policy))?;
    Ok(Task {
        name,
        policy,
        period: None,
        deadline: None,
        offset: TimeRange::exactly(find(entries, "delay").map_or(Ok(0), microseconds)?),
        cluster: 0,
        cpus,
        level: 0,
        jobs: (jobs != FOR_EVER).then_some(jobs),
        phases,
    })
}

fn loops(entries: &[Entry], default: u64) -> Checked<u64> {
    let Some(value) = find(entries, "loop") else {
        return Ok(default);
    };
    Ok(u64::try_from(value.integer(-1, i64::from(i32::MAX))?).unwrap_or(FOR_EVER))
}

fn affinity(entries: &[Entry]) -> Checked<Option<CpuSet>> {
    let Some(value) = find(entries, "cpus") else {
        return Ok(None);
    };
    let mut cpus = CpuSet(0);
    for cpu in value.list()? {
        cpus.0 |= 1 << cpu.integer(0, limits::CPUS as i64 - 1)?;
    }
    if cpus.count() == 0 {
        return Err(Problem::new(
            &value.span,
            "`cpus` is empty",
            "list a CPU, or leave `cpus` out",
        ));
    }
    Ok(Some(cpus))
}

fn policy(thread: &Entry, name: Option<&Value>) -> Checked<Policy> {
    let entries = thread.value.object()?;
    let priority = |least, most, default| {
        find(entries, "priority").map_or(Ok(default), |v| v.integer(least, most))
    };
    let time = |key, default| find(entries, key).map_or(Ok(default), microseconds);
    Ok(
        match name
            .map_or(Ok(POLICIES[0]), Value::text)?
            .trim()
            .to_uppercase()
            .as_str()
        {
            "SCHED_OTHER" => Policy::Other {
                nice: priority(-20, 19, 0)? as i8,
            },
            "SCHED_FIFO" => Policy::Fifo {
                priority: priority(1, 99, 10)? as u8,
            },
            "SCHED_RR" => Policy::RoundRobin {
                priority: priority(1, 99, 10)? as u8,
            },
            "SCHED_DEADLINE" => {
                let budget_ns = time("dl-runtime", 0)?;
                let period_ns = time("dl-period", budget_ns)?;
                let deadline_ns = time("dl-deadline", period_ns)?;
                if ![limits::MIN_BUDGET_NS, budget_ns, deadline_ns, period_ns].is_sorted() {
                    let cause = format!(
                        "SCHED_DEADLINE would refuse the reservation of `{}`",
                        thread.key
                    );
                    return Err(Problem::new(
                        &thread.span,
                        cause,
                        "it needs 2 <= dl-runtime <= dl-deadline <= dl-period",
                    ));
                }
                Policy::Deadline {
                    budget_ns,
                    deadline_ns,
                    period_ns,
                }
            }
            other => {
                let cause = format!("the policy `{other}` is not supported");
                let help = format!("use one of: {}", POLICIES.join(", "));
                return Err(Problem::new(
                    name.map_or(&thread.span, |name| &name.span),
                    cause,
                    help,
                ));
            }
        },
    )
}

/// Makes one cluster of CPU 0 up to the highest that is named, and lets unpinned threads use it all.
fn spread_over_cpus(scenario: &mut Scenario) {
    let phases = scenario.tasks.iter().flat_map(|task| &task.phases);
    let named = phases.fold(1, |cpus, phase| cpus | phase.cpus.0);
    let all = CpuSet(u64::MAX >> named.leading_zeros());
    scenario.clusters = vec![all];
    if all.count() == 1 && scenario.tasks.len() > 1 {
        scenario.notes.push(
            "the workload names no CPU above 0, so its threads share one; `cpus` adds more"
                .to_owned(),
        );
    }
    for task in &mut scenario.tasks {
        let sets = task
            .phases
            .iter_mut()
            .map(|phase| &mut phase.cpus)
            .chain([&mut task.cpus]);
        sets.filter(|cpus| **cpus == ANY_CPU)
            .for_each(|cpus| *cpus = all);
    }
}

/// rt-app can run until it is interrupted, but a measurement needs an end.
fn set_duration(scenario: &mut Scenario, seconds: Option<&Value>) -> Checked<()> {
    let seconds = seconds.map_or(Ok(-1), |v| {
        v.integer(-1, (limits::TIME_NS / 1_000_000_000) as i64)
    })?;
    if seconds > 0 {
        scenario.duration_ns = seconds.unsigned_abs() * 1_000_000_000;
        return Ok(());
    }
    let one_after_another = scenario
        .tasks
        .iter()
        .filter_map(stated_ns)
        .fold(0, u64::saturating_add);
    scenario.duration_ns = one_after_another
        .saturating_add(DEFAULT_DURATION_NS)
        .min(limits::TIME_NS);
    if scenario.tasks.iter().any(|task| task.jobs.is_none()) {
        let duration = format_ns(scenario.duration_ns);
        scenario.notes.push(format!(
            "the workload never ends and has no `duration`, so it runs for {duration}"
        ));
    }
    Ok(())
}

/// The sum of all the times that a task goes through, if it ends.
fn stated_ns(task: &Task) -> Option<u64> {
    let (mut jobs, mut ns) = (0u64, 0u64);
    for phase in &task.phases {
        let pass_ns = phase
            .steps
            .iter()
            .map(Step::stated_ns)
            .fold(0, u64::saturating_add);
        jobs = jobs.saturating_add(phase.loops);
        ns = ns.saturating_add(pass_ns.saturating_mul(phase.loops));
    }
    Some(
        ns.saturating_mul(task.jobs? / jobs)
            .saturating_add(task.offset.max_ns),
    )
}
