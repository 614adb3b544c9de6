//! `picv analyze`: bounds, and what they are made of.

use std::path::PathBuf;

use picv_analysis::{Analysis, Comparison, TaskBound};
use picv_scenario::{format_ns, Policy, Protocol, Scenario};
use serde::Serialize;

use crate::failure::{status, Result};
use crate::table::{ms, ms_or_dash, Table};
use crate::terminal::{self, visible};
use crate::variant::{Changes, Source};

/// Bound each task's blocking and response time, with no kernel and no privilege
///
/// The exit status is 1 unless every real-time task is shown to meet its
/// deadline; with `--protocol all`, unless some protocol achieves that.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// A TOML scenario or an rt-app workload; - is standard input
    file: PathBuf,

    /// Give every lock this protocol: none, inherit, ceiling, srp, dfp, omip, vxr or fmlp; or `all` to compare them
    #[arg(long, value_name = "P", value_parser = parse_choice)]
    protocol: Option<Choice>,

    /// Assume that no priority is lent to servers and other helpers
    #[arg(long)]
    no_helpers: bool,

    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Choice {
    One(Protocol),
    All,
}

#[derive(Serialize)]
struct Compared {
    schedulable: bool,
    protocols: Vec<Comparison>,
}

/// Gives the exit status.
pub fn run(args: &Args) -> Result<u8> {
    let protocol = match args.protocol {
        Some(Choice::One(protocol)) => Some(protocol),
        _ => None,
    };
    let changes = Changes {
        protocol,
        helpers: args.no_helpers.then_some(false),
        ..Changes::default()
    };
    let scenario = changes.apply(&Source::read(&args.file)?.parse()?)?;
    let schedulable = if args.protocol == Some(Choice::All) {
        let protocols = picv_analysis::compare(&scenario);
        let compared = Compared {
            schedulable: protocols.iter().any(succeeds),
            protocols,
        };
        args.show(&compared, || side_by_side(&scenario, &compared.protocols))?;
        compared.schedulable
    } else {
        let analysis = picv_analysis::analyze(&scenario);
        args.show(&analysis, || explain(&scenario, &analysis))?;
        analysis.schedulable
    };
    Ok(if schedulable {
        status::OK
    } else {
        status::MISSED
    })
}

impl Args {
    fn show(&self, json: &impl Serialize, text: impl FnOnce() -> String) -> Result<()> {
        if self.json {
            terminal::print_json(json)
        } else {
            terminal::print(&text())
        }
    }
}

fn parse_choice(text: &str) -> std::result::Result<Choice, String> {
    if text.eq_ignore_ascii_case("all") {
        return Ok(Choice::All);
    }
    text.parse()
        .map(Choice::One)
        .map_err(|why| format!("{why}; or give `all`"))
}

fn succeeds(comparison: &Comparison) -> bool {
    comparison
        .analysis
        .as_ref()
        .is_some_and(|analysis| analysis.schedulable)
}

fn explain(scenario: &Scenario, analysis: &Analysis) -> String {
    let mut table = Table::new([
        "task",
        "class",
        ">cost",
        ">blocking",
        ">response",
        ">deadline",
        "verdict",
    ]);
    for (task, bound) in scenario.tasks.iter().zip(&analysis.tasks) {
        let times = [
            Some(bound.cost_ns),
            bound.blocking_ns,
            bound.response_ns,
            bound.deadline_ns,
        ];
        let cells = [bound.name.clone(), class(task.policy)]
            .into_iter()
            .chain(times.map(ms_or_dash));
        table.row(cells.chain([verdict(bound).into()]));
    }
    let details: String = analysis.tasks.iter().map(details).collect();
    format!(
        "Worst cases in ms, without the kernel's overheads.\n\n{table}{details}\n{}\n",
        conclusion(scenario, analysis)
    )
}

fn class(policy: Policy) -> String {
    match policy {
        Policy::Fifo { priority } => format!("FIFO {priority}"),
        Policy::RoundRobin { priority } => format!("RR {priority}"),
        Policy::Other { nice } => format!("nice {nice}"),
        Policy::Deadline { budget_ns, .. } => format!("budget {}", format_ns(budget_ns)),
    }
}

fn verdict(bound: &TaskBound) -> &'static str {
    match (bound.response_ns, bound.schedulable) {
        (None, _) => "no bound",
        (_, true) => "ok",
        (_, false) => "can miss",
    }
}

/// A paragraph on the task's blocking, its budget and any missing bound; or nothing.
fn details(bound: &TaskBound) -> String {
    let (name, mut lines) = (visible(&bound.name), Vec::new());
    if let Some(ns) = bound.blocking_ns.filter(|_| !bound.blocking.is_empty()) {
        lines.push(format!("{name} is blocked for up to {} ms:", ms(ns)));
        lines.extend(
            bound
                .blocking
                .iter()
                .map(|term| format!("{:>10}  {}", ms(term.ns), term.cause)),
        );
    }
    let figures = [
        (
            bound.coarse_blocking_ns,
            "is blocked, whatever tasks are added, for up to",
        ),
        (bound.budget_ns, "has enough with a budget of"),
        (
            bound.coarse_budget_ns,
            "has enough, whatever tasks are added, with a budget of",
        ),
    ];
    lines.extend(
        figures
            .into_iter()
            .filter_map(|(ns, claim)| Some(format!("{name} {claim} {} ms", ms(ns?)))),
    );
    lines.extend(
        bound
            .reason
            .iter()
            .map(|reason| format!("{name} has no bound: {reason}")),
    );
    if lines.is_empty() {
        String::new()
    } else {
        format!("\n{}\n", lines.join("\n"))
    }
}

fn conclusion(scenario: &Scenario, analysis: &Analysis) -> String {
    if analysis.schedulable {
        return "Schedulable: every real-time task meets its deadline.".into();
    }
    let judged = scenario.tasks.iter().zip(&analysis.tasks);
    let mut judged =
        judged.filter(|(task, bound)| task.policy.priority() > 0 && bound.deadline_ns.is_some());
    let finding = if judged.clone().next().is_none() {
        "Nothing to show schedulable: no real-time task has a deadline."
    } else if judged.any(|(_, bound)| bound.response_ns.is_some() && !bound.schedulable) {
        "Not schedulable: a deadline can be missed."
    } else {
        "Not shown to be schedulable: a task has no bound."
    };
    let advice = if scenario.locks.is_empty() {
        ""
    } else {
        " `--protocol all` compares the protocols."
    };
    format!("{finding}{advice}")
}

fn side_by_side(scenario: &Scenario, protocols: &[Comparison]) -> String {
    let applied: Vec<_> = protocols
        .iter()
        .filter_map(|c| Some((c.protocol, c.analysis.as_ref()?)))
        .collect();
    let headings: Vec<_> = applied
        .iter()
        .map(|(protocol, _)| format!(">{protocol} "))
        .collect();
    let mut table = Table::new(
        ["task", ">deadline"]
            .into_iter()
            .chain(headings.iter().map(String::as_str)),
    );
    for (index, task) in scenario.tasks.iter().enumerate() {
        let deadline_ns = applied
            .first()
            .and_then(|(_, analysis)| analysis.tasks[index].deadline_ns);
        let cell = |bound: &TaskBound| {
            let late = bound.response_ns.is_some() && !bound.schedulable;
            format!(
                "{}{}",
                ms_or_dash(bound.response_ns),
                if late { '!' } else { ' ' }
            )
        };
        let bounds = applied
            .iter()
            .map(|(_, analysis)| cell(&analysis.tasks[index]));
        table.row(
            [task.name.clone(), ms_or_dash(deadline_ns)]
                .into_iter()
                .chain(bounds),
        );
    }
    let misfit = |c: &Comparison| {
        Some(format!(
            "{} does not apply: {}\n",
            c.protocol,
            c.reason.as_ref()?
        ))
    };
    let misfits: String = protocols.iter().filter_map(misfit).collect();
    let working: Vec<_> = protocols
        .iter()
        .filter(|c| succeeds(c))
        .map(|c| c.protocol.name())
        .collect();
    let conclusion = match working.join(", ") {
        names if names.is_empty() => "No protocol is shown to make the set schedulable.".into(),
        names => format!("Schedulable with: {names}."),
    };
    format!(
        "Response bounds in ms, by protocol. `!` is past the deadline, and `-` is no bound.\n\n\
         {table}\n{misfits}{conclusion}\n"
    )
}
