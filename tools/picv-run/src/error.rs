//! Why a scenario could not be run.

use crate::Overload;

/// Why a scenario could not be run. Each message names the cure, where there is one.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No machine could run the scenario as it is written.
    #[error("{0}")]
    Unsuitable(String),
    /// The set would freeze a CPU.
    #[error("the set is overloaded, and could freeze this machine: {0}; use --vm, --simulate or --force")]
    Overloaded(Overload),
    /// `/dev/picv` cannot be used.
    #[error("{0}")]
    Module(picv::Error),
    /// The machine lacks something, or refused.
    #[error("{0}")]
    System(String),
}

impl Error {
    /// Whether the scenario is at fault, rather than the machine or this release.
    pub fn is_bad_input(&self) -> bool {
        matches!(self, Self::Unsuitable(_) | Self::Overloaded(_))
    }

    pub(crate) fn cannot(action: impl std::fmt::Display, cause: impl std::fmt::Display) -> Self {
        Self::System(format!("cannot {action}: {cause}"))
    }
}
