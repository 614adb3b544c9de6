//! Deadline floors, the SRP, the OMIP, VXR and the FMLP+ on the patched kernel, on any number of
//! CPUs. Their schedules are tested through the runner.

mod common;
mod deadlines;
mod domains;
mod every_lock;
mod nesting;
mod queues;
#[path = "../support/mod.rs"]
mod support;
