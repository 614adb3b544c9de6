//! Why the lab could not do what it was asked.

use std::io;
use std::path::{Path, PathBuf};

/// A result whose error is the lab's.
pub type Result<T> = std::result::Result<T, Error>;

/// A failure of the lab, as opposed to one of the command that it ran.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The request makes no sense.
    #[error("{0}")]
    BadInput(String),
    /// This machine lacks something. The text says how to get it.
    #[error("{0}")]
    Missing(String),
    /// A file could not be used.
    #[error("{}: {cause}", path.display())]
    File {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// A step of a build failed.
    #[error("step \"{step}\" failed:\n{detail}\nfull log: {}", log.display())]
    Step {
        /// What was being done.
        step: String,
        /// The telling part of the log.
        detail: String,
        /// The whole log.
        log: PathBuf,
    },
    /// The kernel panicked, warned, leaked or hung, or the guest stopped without a verdict.
    #[error("{problem}; the console ends:\n{console}")]
    Guest {
        /// What went wrong.
        problem: String,
        /// The console's tail.
        console: String,
    },
    /// The command outlasted its timeout.
    #[error("the command did not end within {limit:?}; the console ends:\n{console}")]
    Timeout {
        /// The timeout.
        limit: std::time::Duration,
        /// The console's tail.
        console: String,
    },
    /// This signal arrived, and the command had not begun or would not end.
    #[error("stopped by signal {0}")]
    Interrupted(u8),
}

impl Error {
    /// The exit status for this failure. 124 and 125 mean what they do for timeout(1).
    pub fn exit_code(&self) -> u8 {
        match self {
            Error::BadInput(_) => 2,
            Error::Missing(_) | Error::File { .. } | Error::Step { .. } => 3,
            Error::Timeout { .. } => 124,
            Error::Guest { .. } => 125,
            Error::Interrupted(signal) => 128 + signal,
        }
    }
}

/// Names the file that an I/O error is about.
pub(crate) trait At<T> {
    fn at(self, path: impl AsRef<Path>) -> Result<T>;
}

impl<T> At<T> for io::Result<T> {
    fn at(self, path: impl AsRef<Path>) -> Result<T> {
        self.map_err(|cause| Error::File {
            path: path.as_ref().to_owned(),
            cause,
        })
    }
}
