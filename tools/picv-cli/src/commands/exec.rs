//! `picv exec`: runs an unmodified program with picv under its pthread calls.

mod library;
mod program;
mod sigpipe;

use std::ffi::OsString;
use std::io;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

use crate::failure::{status, Failure, Result};

/// Run an unmodified program with picv under its pthread calls
///
/// Condition variables wake their most urgent waiter, and the threads that
/// signal one become its helpers. The first wait, before any signal, has no
/// helper. Ordinary mutexes gain inheritance, and PTHREAD_PRIO_PROTECT becomes
/// the deferred ceiling. The same goes for the programs that it starts.
///
/// The exit status is the program's own; 2 if it is static or setuid; 3 without
/// /dev/picv; 126 if it cannot be run and 127 if it is not found.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// Keep the C library's condition variables, and their order of waking
    #[arg(long)]
    no_order: bool,

    /// Learn no helpers
    #[arg(long)]
    no_helpers: bool,

    /// Leave ordinary mutexes without inheritance
    #[arg(long)]
    no_inherit: bool,

    /// Keep the C library's PTHREAD_PRIO_PROTECT
    #[arg(long)]
    no_ceilings: bool,

    /// Print each helper on standard error, as it is learnt or dropped
    #[arg(long)]
    print_learnt: bool,

    /// Only write the injected library to its place under this prefix
    #[arg(long, hide = true, exclusive = true, value_name = "PREFIX")]
    install_library: Option<PathBuf>,

    /// The program and its arguments
    #[arg(value_name = "CMD", required = true, trailing_var_arg = true, value_hint = clap::ValueHint::CommandWithArguments)]
    command: Vec<OsString>,
}

impl Args {
    /// The value of `PICV_EXEC`, from which the library reads its options.
    fn settings(&self) -> String {
        let options = [
            (self.no_order, "no-order"),
            (self.no_helpers, "no-helpers"),
            (self.no_inherit, "no-inherit"),
            (self.no_ceilings, "no-ceilings"),
            (self.print_learnt, "print-learnt"),
        ];
        let given = options.iter().filter(|(is_given, _)| *is_given);
        given.map(|(_, word)| *word).collect::<Vec<_>>().join(",")
    }
}

/// Becomes the program, and so returns only if it is not to be run.
pub fn run(args: &Args) -> Result<u8> {
    if let Some(prefix) = &args.install_library {
        return library::install(prefix).map(|()| status::OK);
    }
    let name = &args.command[0];
    let cannot_run = |cause: io::Error| {
        let status = match cause.kind() {
            io::ErrorKind::NotFound => 127,
            _ => 126,
        };
        Failure::new(
            status,
            format!("cannot run {}: {cause}", name.to_string_lossy()),
        )
    };
    let path = program::find(name).map_err(cannot_run)?;
    program::check(&path)?;
    if !(args.no_helpers && args.no_ceilings) {
        picv::info().map_err(|why| {
            Failure::lacking(format!(
                "{why}\nWith --no-helpers and --no-ceilings, picv exec does without it."
            ))
        })?;
    }
    let mut command = Command::new(path);
    command.arg0(name).args(&args.command[1..]);
    sigpipe::pass_on(&mut command);
    command.env("LD_PRELOAD", library::preload_list()?);
    Err(cannot_run(command.env("PICV_EXEC", args.settings()).exec()))
}
