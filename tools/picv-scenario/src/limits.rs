//! The largest scenario that is accepted.

/// Bytes in a file.
pub const FILE_BYTES: usize = 4 << 20;
/// Tasks, counting every instance.
pub const TASKS: usize = 4096;
/// Servers, locks, queues, conditions or barriers, of each kind.
pub const OBJECTS: usize = 4096;
/// Steps in all, counting every instance.
pub const STEPS: usize = 100_000;
/// Locks that a task holds at once.
pub const NESTING: usize = 16;
/// Characters in a name.
pub const NAME_CHARS: usize = 128;
/// CPUs, numbered from 0.
pub const CPUS: usize = 64;
/// Any time: 30 days.
pub const TIME_NS: u64 = 30 * 24 * 3600 * 1_000_000_000;
/// The shortest period, and the least time that a task without one takes to loop.
pub const MIN_PERIOD_NS: u64 = 1000;
/// The least budget that SCHED_DEADLINE accepts.
pub const MIN_BUDGET_NS: u64 = 1024;
