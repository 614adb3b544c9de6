//! Why a command gave up, and the exit statuses.

use std::fmt;
use std::io;
use std::path::Path;

/// The exit statuses that scripts rely on.
pub mod status {
    /// All is well.
    pub const OK: u8 = 0;
    /// A deadline was missed, or the set is unschedulable.
    pub const MISSED: u8 = 1;
    /// The input is wrong.
    pub const BAD_INPUT: u8 = 2;
    /// The machine lacks something.
    pub const LACKING: u8 = 3;
    /// A signal ended a run early. Shells give the same for Ctrl-C.
    pub const INTERRUPTED: u8 = 130;
}

/// The result of a command or of one of its steps.
pub type Result<T> = std::result::Result<T, Failure>;

/// A message for standard error, and the exit status that goes with it.
#[derive(Debug)]
pub struct Failure {
    status: u8,
    message: String,
}

impl Failure {
    /// A failure with any status.
    pub fn new(status: u8, message: impl fmt::Display) -> Self {
        Self {
            status,
            message: message.to_string(),
        }
    }

    /// The user asked for something wrong.
    pub fn bad_input(message: impl fmt::Display) -> Self {
        Self::new(status::BAD_INPUT, message)
    }

    /// The machine lacks something.
    pub fn lacking(message: impl fmt::Display) -> Self {
        Self::new(status::LACKING, message)
    }

    /// A file that the user named cannot be written.
    pub fn unwritable(path: &Path, cause: &io::Error) -> Self {
        let status = match cause.kind() {
            io::ErrorKind::StorageFull => status::LACKING,
            _ => status::BAD_INPUT,
        };
        Self::new(status, format!("cannot write {}: {cause}", path.display()))
    }

    /// The exit status.
    pub fn status(&self) -> u8 {
        self.status
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The scenario reader's diagnostics come with the prefix.
        let message = self
            .message
            .strip_prefix("error: ")
            .unwrap_or(&self.message);
        write!(f, "error: {}", message.trim_end())
    }
}

impl From<picv_lab::Error> for Failure {
    fn from(error: picv_lab::Error) -> Self {
        Self::new(error.exit_code(), error)
    }
}

impl From<picv_scenario::Error> for Failure {
    fn from(error: picv_scenario::Error) -> Self {
        Self::bad_input(error)
    }
}

impl From<picv_run::Error> for Failure {
    fn from(error: picv_run::Error) -> Self {
        let status = if error.is_bad_input() {
            status::BAD_INPUT
        } else {
            status::LACKING
        };
        Self::new(status, error)
    }
}

impl From<picv_sim::Error> for Failure {
    fn from(error: picv_sim::Error) -> Self {
        Self::bad_input(error)
    }
}
