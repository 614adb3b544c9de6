//! The bounds, against the papers' figures and cases worked by hand.

mod common;
mod deadline;
mod fixed_priority;
mod multiprocessor;
mod no_bound;
mod scale;
