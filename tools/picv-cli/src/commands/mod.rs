//! One module for each command.

mod analyze;
mod demo;
mod doctor;
mod exec;
pub mod guest;
mod lab;
mod lab_deb;
mod manual;
mod run;
mod show;
mod vm;

use crate::failure::Result;

/// Each command's help is the comment on its arguments.
#[derive(Debug, clap::Subcommand)]
pub enum Command {
    Demo(demo::Args),
    Analyze(analyze::Args),
    Run(run::Args),
    Exec(exec::Args),
    Show(show::Args),
    Doctor(doctor::Args),
    Vm(vm::Args),
    Lab(lab::Args),
    #[command(hide = true)]
    Manual(manual::Args),
    #[command(hide = true)]
    Guest(guest::Args),
}

impl Command {
    /// Gives the exit status.
    pub fn run(self) -> Result<u8> {
        match self {
            Self::Demo(args) => demo::run(&args),
            Self::Analyze(args) => analyze::run(&args),
            Self::Run(args) => run::run(&args),
            Self::Exec(args) => exec::run(&args),
            Self::Guest(args) => guest::run(&args),
            Self::Vm(args) => Ok(vm::run(args)?),
            Self::Lab(args) => lab::run(args),
            Self::Show(args) => show::run(&args),
            Self::Doctor(args) => doctor::run(&args),
            Self::Manual(args) => manual::run(&args),
        }
    }
}
