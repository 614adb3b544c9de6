//! Every state of small systems, checked against the papers' rules.

mod clusters;
mod paper;
mod queue;
mod segments;
