//! Small schedules, worked out from the rules and asserted turn by turn.

mod classes;
mod common;
mod edf;
mod lending;
mod limits;
mod papers;
