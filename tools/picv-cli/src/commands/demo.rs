//! `picv demo`: the PI-CV paper's RPC scenario, with helpers off and on.

use crate::backend::{verdict, Backend, Outcome};
use crate::failure::Result;
use crate::results::{footnotes, provenance, Outputs};
use crate::table::{ms, ms_or_dash, Table};
use crate::variant::{Changes, Source, Variant};

const SCENARIO: &str = include_str!("../../../../scenarios/rpc.toml");

/// The mean, p90 and worst response in ms: for each client, without helpers and with them.
const PAPER: [(&str, [[&str; 3]; 2]); 2] = [
    (
        "client1",
        [["25.776", "33.71", "33.76"], ["15.379", "18.913", "18.995"]],
    ),
    (
        "client2",
        [
            ["33.587", "38.489", "38.55"],
            ["22.816", "28.938", "28.996"],
        ],
    ),
];

const STORY: &str = "\
Two clients call a low-priority server, and a third task gets in the way. With helpers on,
the server runs at the priority of the client that waits for it.";

const CREDIT: &str = "\
The paper's figures are from table II of Cucinotta, Abeni, Lelli and Lipari, \"Improving
Responsiveness of Time-Sensitive Applications by Exploiting Dynamic Task Dependencies\".";

/// Run the PI-CV paper's RPC scenario in the VM, with helpers off and on
///
/// The kernel is built first if need be. The scenario is scenarios/rpc.toml.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// Use the simulator instead of the VM
    #[arg(long)]
    simulate: bool,

    #[command(flatten)]
    outputs: Outputs,
}

/// Gives the exit status.
pub fn run(args: &Args) -> Result<u8> {
    let source = Source {
        name: "rpc.toml".into(),
        bytes: SCENARIO.into(),
    };
    let variants = Variant::helpers_off_and_on(&source.parse()?, Changes::default())?;
    args.outputs.check(None)?;
    let backend = if args.simulate {
        Backend::Simulator
    } else {
        Backend::Vm { icount: None }
    };
    let outcomes = backend.run(&source, variants, args.outputs.need_schedule())?;
    args.outputs
        .deliver(&source.name, &outcomes, true, &beside_the_paper(&outcomes))?;
    Ok(verdict(&outcomes))
}

fn beside_the_paper(outcomes: &[Outcome]) -> String {
    let Some(first) = outcomes.first() else {
        return String::new();
    };
    let mut table = Table::new([
        "task",
        "helpers",
        ">mean",
        ">p90",
        ">worst",
        ">bound",
        ">  paper: mean",
        ">p90",
        ">worst",
    ]);
    for Outcome { record, .. } in outcomes {
        for (name, published) in PAPER {
            let Some(task) = record.tasks.iter().find(|task| task.name == name) else {
                continue;
            };
            let (times, helpers) = (&task.response_ns, if record.helpers { "on" } else { "off" });
            let measured = [times.mean, times.p90, times.max].map(ms);
            let cells = [name.into(), helpers.into()].into_iter().chain(measured);
            let published = published[usize::from(record.helpers)].map(String::from);
            table.row(cells.chain([ms_or_dash(task.bound_ns)]).chain(published));
        }
    }
    let (origin, notes) = (provenance(&first.record.origin), footnotes(outcomes));
    format!("{STORY}\n\n{origin}\nResponse times in ms.\n\n{table}\n{notes}\n{CREDIT}\n")
}
