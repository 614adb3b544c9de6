//! Runs a scenario on real threads, through the picv library.
//!
//! A run has three parts. Set-up changes the system's settings, starts the threads and locks
//! memory. While it measures, nothing allocates or does I/O. Afterwards the threads are unwound,
//! whatever they were waiting for, and the settings are put back.

mod burn;
mod clock;
mod control;
mod driver;
mod error;
mod futex;
mod ledger;
mod load;
mod locks;
mod objects;
mod server;
mod stall;
mod supervisor;
mod system;
mod task;
mod trace;

use std::sync::{Mutex, PoisonError};

use picv_scenario::record::Record;
use picv_scenario::{Protocol, Scenario};

pub use error::Error;
pub use load::Overload;

/// How to run a scenario.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// Whether the record gets a schedule, from the kernel's scheduler trace.
    pub trace: bool,
    /// Whether to run a set that would leave a CPU no time for anything else.
    pub force: bool,
}

/// Checks that the runner has all that `scenario` uses. It looks at no machine.
pub fn check(scenario: &Scenario) -> Result<(), Error> {
    locks::check(scenario)?;
    driver::check(scenario)?;
    objects::check(scenario)
}

/// Runs `scenario` on this kernel. Calls from several threads take turns.
///
/// Meanwhile SIGINT, SIGTERM, SIGHUP and SIGQUIT end the run early, and the record says so.
/// A deadlock is a result, not an error: the record's notes describe it.
pub fn run(scenario: &Scenario, options: &Options) -> Result<Record, Error> {
    static TURN: Mutex<()> = Mutex::new(());

    check(scenario)?;
    let overload = load::overload(scenario);
    if let (Some(overload), false) = (&overload, options.force) {
        return Err(Error::Overloaded(overload.clone()));
    }
    system::check_cpus(scenario)?;
    if needs_module(scenario) {
        picv::info().map_err(Error::Module)?;
    }

    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    let signals = system::Signals::catch();
    let mut system = system::System::default();
    let outcome = system
        .prepare(scenario, overload.is_some())
        .and_then(|()| supervisor::measure(scenario, options, &mut system, &signals));
    let unrestored = system.restore();
    match outcome {
        Ok(mut record) => {
            record.interrupted |= signals.caught();
            record.notes.append(&mut system.notes);
            record.notes.extend(unrestored);
            Ok(record)
        }
        Err(error) if unrestored.is_empty() => Err(error),
        Err(error) => Err(Error::System(format!(
            "{error}; also {}",
            unrestored.join("; ")
        ))),
    }
}

fn needs_module(scenario: &Scenario) -> bool {
    let wait_points = scenario.servers.len()
        + scenario.queues.len()
        + scenario.conditions.len()
        + scenario.barriers.len();
    scenario.helpers && wait_points > 0 || uses_page(scenario)
}

/// Whether threads tell the scheduler what they hold.
fn uses_page(scenario: &Scenario) -> bool {
    let mut own = scenario.locks.iter().filter(|lock| !lock.in_driver);
    own.any(|lock| !matches!(lock.protocol, Protocol::None | Protocol::Inherit))
}
