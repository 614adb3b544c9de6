//! The library on the patched kernel, judged by the priorities in /proc.

#[path = "../behaviour/mod.rs"]
mod behaviour;
mod ceilings;
mod device;
mod helpers;
mod paper;
mod ready_made;
#[path = "../support/mod.rs"]
mod support;
mod wake_order;
