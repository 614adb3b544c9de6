//! The reader of TOML scenarios.

mod fields;
mod steps;
mod task;

use toml_edit::{ImDocument, TomlError};

use self::fields::{Field, Table};
use self::steps::{Names, Objects};
use crate::derive::{instance_name, Size, DEFAULT_DURATION_NS};
use crate::error::{Checked, Problem};
use crate::time::{is_decimal, scale_decimal};
use crate::{
    format_ns, limits, protocols, CpuSet, Lock, Protocol, Queue, Scenario, Task, TimeRange,
};

const SETTINGS: [&str; 6] = ["duration", "actual", "clusters", "seed", "jobs", "helpers"];
const TABLES: [&str; 4] = ["task", "server", "lock", "queue"];
const LOCK_KEYS: [&str; 6] = ["name", "protocol", "ceiling", "floor", "level", "driver"];
const QUEUE_KEYS: [&str; 2] = ["name", "capacity"];

pub(crate) fn read(text: &str) -> Checked<Scenario> {
    let document = ImDocument::parse(text).map_err(|error| syntax_problem(&error, text))?;
    let root = Table::new(
        document.as_table(),
        "top-level",
        0..0,
        &[&SETTINGS[..], &TABLES].concat(),
    )?;
    let mut scenario = settings(&root)?;
    let mut threads = Names::new("task or server");
    let mut objects = Objects {
        servers: Names::new("server"),
        locks: Names::new("lock"),
        queues: Names::new("queue"),
    };

    for table in root.tables("server", &task::SERVER_KEYS, limits::OBJECTS)? {
        let name = objects.servers.declare(&table)?;
        threads.add(&name, &table.span)?;
        let server = task::server(&table, name, &scenario)?;
        scenario.servers.push(server);
    }
    let lock_tables = root.tables("lock", &LOCK_KEYS, limits::OBJECTS)?;
    for table in &lock_tables {
        let protocol = table
            .optional("protocol", protocol)?
            .unwrap_or(Protocol::Inherit);
        let in_driver = table.optional("driver", Field::flag)?.unwrap_or(false);
        scenario.locks.push(Lock {
            in_driver,
            ..Lock::unused(objects.locks.declare(table)?, protocol)
        });
    }
    let queue_tables = root.tables("queue", &QUEUE_KEYS, limits::OBJECTS)?;
    for table in &queue_tables {
        let name = objects.queues.declare(table)?;
        let capacity = table.required("capacity", "8")?.count()?;
        scenario.queues.push(Queue {
            name,
            capacity,
            pushers: Vec::new(),
            poppers: Vec::new(),
        });
    }
    add_tasks(&root, &objects, &mut threads, &mut scenario)?;

    scenario.derive_from_users();
    for (lock, table) in scenario.locks.iter_mut().zip(&lock_tables) {
        set_given_parameters(lock, table)?;
    }
    protocols::check(&scenario).map_err(|misfit| {
        Problem::new(
            &lock_tables[misfit.lock].span_of("protocol"),
            misfit.cause,
            misfit.help,
        )
    })?;
    for queue in scenario
        .queues
        .iter()
        .filter(|q| q.pushers.is_empty() != q.poppers.is_empty())
    {
        let missing = if queue.pushers.is_empty() {
            "pushes to"
        } else {
            "pops from"
        };
        scenario.notes.push(format!(
            "no task {missing} queue `{}`, so its users may wait for ever",
            queue.name
        ));
    }
    scenario.duration_ns = match root.get("duration") {
        Some(field) => field.time_from(1)?,
        None => time_for_all_jobs(&scenario.tasks).unwrap_or(DEFAULT_DURATION_NS),
    };
    Ok(scenario)
}

fn syntax_problem(error: &TomlError, text: &str) -> Problem {
    let span = error.span().unwrap_or(0..0);
    let before = text.get(..span.start).unwrap_or_default();
    let line = text[before.rfind('\n').map_or(0, |at| at + 1)..]
        .lines()
        .next()
        .unwrap_or_default();
    let value = line
        .split_once('=')
        .and_then(|(_, value)| value.split('#').next())
        .unwrap_or_default()
        .trim();
    let help = if line.contains(['“', '”', '‘', '’']) {
        "use straight quotes (\")".to_owned()
    } else if line.starts_with("```") {
        "remove the Markdown fence from round the scenario".to_owned()
    } else if error.message().contains("duplicate key") {
        "give each key once, and start each table with its own header, such as `[[task]]`"
            .to_owned()
    } else if value.parse::<TimeRange>().is_ok()
        || value.parse::<Protocol>().is_ok()
        || value.ends_with('%')
    {
        format!("put it in quotes: \"{value}\"")
    } else {
        "write `key = value`, with text in quotes and commas between the items of a list".to_owned()
    };
    Problem::new(
        &span,
        format!(
            "this is not valid TOML: {}",
            error.message().trim().replace('\n', ", ")
        ),
        help,
    )
}

fn settings(root: &Table) -> Checked<Scenario> {
    let defaults = Scenario::empty();
    Ok(Scenario {
        actual_ppm: root
            .optional("actual", share_ppm)?
            .unwrap_or(defaults.actual_ppm),
        seed: root
            .optional("seed", |field| field.integer(0..=i64::MAX))?
            .unwrap_or(0) as u64,
        helpers: root
            .optional("helpers", Field::flag)?
            .unwrap_or(defaults.helpers),
        clusters: root
            .optional("clusters", clusters)?
            .unwrap_or(defaults.clusters),
        ..defaults
    })
}

fn share_ppm(field: &Field) -> Checked<u64> {
    let text = field.text("99%")?;
    let number = text
        .strip_suffix('%')
        .map(str::trim)
        .filter(|number| is_decimal(number));
    let ppm = number.and_then(|number| scale_decimal(number, 4).ok());
    ppm.filter(|ppm| (10_000..=10_000_000).contains(ppm))
        .ok_or_else(|| {
            let cause = format!("`{text}` is not a share from 1% to 1000%");
            field.problem(
                cause,
                "write it as in \"99%\" or \"99.5%\", with at most four decimals",
            )
        })
}

fn clusters(field: &Field) -> Checked<Vec<CpuSet>> {
    const EXAMPLE: &str = "[[0], [1, 2]]";
    let (mut clusters, mut taken) = (Vec::new(), CpuSet(0));
    for cluster in field.list(EXAMPLE)? {
        let earlier = taken;
        for entry in cluster.list(EXAMPLE)? {
            let cpu = entry.integer(0..=limits::CPUS as i64 - 1)? as usize;
            if taken.contains(cpu) {
                let cause = format!("CPU {cpu} is listed twice");
                return Err(entry.problem(cause, "clusters cannot overlap: list each CPU once"));
            }
            taken.0 |= 1 << cpu;
        }
        if taken == earlier {
            return Err(cluster.problem("this cluster is empty", "list a CPU in it, or remove it"));
        }
        clusters.push(CpuSet(taken.0 & !earlier.0));
    }
    if clusters.is_empty() {
        return Err(field.problem("there are no clusters", "leave `clusters` out to use CPU 0"));
    }
    Ok(clusters)
}

fn protocol(field: &Field) -> Checked<Protocol> {
    let name = field.text("ceiling")?;
    name.parse().map_err(|_| {
        Problem::unknown(
            &field.span,
            "protocol",
            name,
            Protocol::ALL.map(Protocol::name),
        )
    })
}

fn add_tasks(
    root: &Table,
    objects: &Objects,
    threads: &mut Names,
    scenario: &mut Scenario,
) -> Checked<()> {
    let tables = root.tables("task", &task::TASK_KEYS, limits::TASKS)?;
    if tables.is_empty() {
        let help = "add a `[[task]]` with a `name`, a `priority`, a `period` and `steps`";
        return Err(Problem::new(&root.span, "the scenario has no tasks", help));
    }
    let jobs = root.optional("jobs", Field::count)?;
    let mut size = Size::default();
    for table in &tables {
        let task = task::task(table, objects, scenario)?;
        let instances =
            table.optional("instances", |field| field.integer(1..=limits::TASKS as i64))?;
        let instances = instances.unwrap_or(1) as usize;
        size.add(&task, instances, &table.span_of("instances"))?;
        for instance in 0..instances {
            let name = instance_name(&task.name, instance, instances);
            threads.add(&name, &table.span_of("name"))?;
            scenario.tasks.push(Task {
                name,
                jobs: task.jobs.or(jobs),
                ..task.clone()
            });
        }
    }
    if tables.iter().all(|table| table.get("level").is_none()) {
        scenario.derive_levels();
    } else if let Some(table) = tables
        .iter()
        .find(|t| t.get("budget").is_some() && t.get("level").is_none())
    {
        let help = "give every deadline task a `level`, or none of them";
        return Err(Problem::new(
            &table.span,
            "this task has no `level`, though another has one",
            help,
        ));
    }
    Ok(())
}

/// Replaces a lock's derived parameters by the given ones, which may only be more urgent.
fn set_given_parameters(lock: &mut Lock, table: &Table) -> Checked<()> {
    let too_weak = |key, fault: &str, needed: String| {
        let help = format!("its users need {needed}; leave `{key}` out to get that");
        Err(Problem::new(
            &table.span_of(key),
            format!("the {key} of `{}` is {fault}", lock.name),
            help,
        ))
    };
    let ceiling = table
        .optional("ceiling", task::priority)?
        .unwrap_or(lock.ceiling);
    let floor_ns = table
        .optional("floor", |field| field.time_from(1))?
        .unwrap_or(lock.floor_ns);
    let level = table.optional("level", task::level)?.unwrap_or(lock.level);
    if ceiling < lock.ceiling {
        return too_weak(
            "ceiling",
            "below a user's priority",
            lock.ceiling.to_string(),
        );
    }
    if floor_ns > lock.floor_ns {
        return too_weak(
            "floor",
            "longer than a user's deadline",
            format_ns(lock.floor_ns),
        );
    }
    if level < lock.level {
        return too_weak("level", "below a user's level", lock.level.to_string());
    }
    (lock.ceiling, lock.floor_ns, lock.level) = (ceiling, floor_ns, level);
    Ok(())
}

/// Long enough for each periodic task that has a job limit to reach it.
fn time_for_all_jobs(tasks: &[Task]) -> Option<u64> {
    let needed = |task: &Task| {
        let busy_ns = task.jobs?.saturating_mul(task.period?.max_ns);
        Some(
            busy_ns
                .saturating_add(task.offset.max_ns)
                .min(limits::TIME_NS),
        )
    };
    tasks.iter().filter_map(needed).max()
}
