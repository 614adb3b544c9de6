//! `picv guest`: the half of `picv run --vm` that is inside the VM.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::backend::run_here;
use crate::failure::{status, Failure, Result};
use crate::terminal;
use crate::variant::{Changes, Source};

/// Run the scenario on standard input for `picv run --vm`
#[derive(Debug, clap::Args)]
pub struct Args {
    /// What the host asks for, in JSON
    request: String,
}

/// What the host asks for. Both ends are the same program, so the format is free to change.
#[derive(Debug, Serialize, Deserialize)]
pub struct Request {
    /// One for each run.
    pub changes: Vec<Changes>,
    /// Whether the records get schedules.
    pub trace: bool,
}

/// Prints a record a line, or else the error for the host to report.
pub fn run(args: &Args) -> Result<u8> {
    let (text, status) = match records(args) {
        Ok(lines) => (lines, status::OK),
        Err(failure) => (failure.to_string(), failure.status()),
    };
    terminal::print_verbatim(&text).map(|()| status)
}

fn records(args: &Args) -> Result<String> {
    let Request { changes, trace } =
        serde_json::from_str(&args.request).map_err(Failure::bad_input)?;
    let source = Source::read(Path::new("-"))?;
    let original = picv_scenario::parse(&source.name, &source.bytes)?;
    let scenarios = changes
        .into_iter()
        .map(|changes| Ok(changes.apply(&original)?));
    let scenarios = scenarios.collect::<Result<Vec<_>>>()?;
    // Freezing the guest until the run ends harms nobody.
    let records = run_here(&scenarios, picv_run::Options { trace, force: true })?;
    let line = |record| Ok(serde_json::to_string(record).map_err(Failure::lacking)? + "\n");
    records.iter().map(line).collect()
}
