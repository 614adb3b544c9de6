//! The task-set model, its readers, and the record of a run.
//!
//! A [`Scenario`] describes threads and what they share. A [`Program`] turns one
//! task into jobs and actions, so that real threads and the simulator do the same
//! work. Both describe the outcome in a [`record::Record`].
//!
//! All times are nanoseconds, and instants count from the start of the run.

mod derive;
mod draw;
mod error;
mod input;
pub mod limits;
mod model;
mod nesting;
mod program;
mod protocols;
pub mod record;
mod recorder;
mod rt_app;
mod time;
mod toml;

pub use error::Error;
pub use input::{load, parse};
pub use model::{
    Barrier, Condition, CpuSet, Lock, Phase, Policy, Protocol, Queue, Scenario, Server, Step, Task,
};
pub use nesting::LockOrder;
pub use program::{Action, Job, Program};
pub use recorder::{EventLog, TaskRecorder};
pub use time::{format_ns, parse_ns, TimeError, TimeRange};
