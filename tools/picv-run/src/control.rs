//! How the supervisor and the scenario's threads keep in step.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU32, AtomicU64, AtomicUsize};
use std::sync::OnceLock;

use crate::clock::monotonic_ns;
use crate::{futex, Error};

/// The parts of a run, in order.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Stage {
    SetUp,
    Measure,
    /// Threads drop what they are doing, and release their locks.
    Unwind,
    /// Threads may exit. Until now their ids were safe to use.
    Dismiss,
}

/// The measurement is over for this thread.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Halt;

/// What the supervisor sleeps on. It is static for the signal handler's sake.
static BELL: AtomicU32 = AtomicU32::new(0);

/// Makes the supervisor look again.
pub(crate) fn ring() {
    BELL.fetch_add(1, SeqCst);
    futex::wake(&BELL, 1);
}

/// The supervisor's wait. It is false if `until_ns` came before `done` was true.
pub(crate) fn wait_for(until_ns: Option<u64>, done: impl Fn() -> bool) -> bool {
    loop {
        let seen = BELL.load(SeqCst);
        if done() {
            return true;
        }
        if !futex::wait(&BELL, seen, until_ns) {
            return done();
        }
    }
}

/// Counts threads down, and rings for the last.
#[derive(Debug)]
pub(crate) struct Countdown(AtomicUsize);

impl Countdown {
    pub(crate) fn arrive(&self) {
        if self.0.fetch_sub(1, SeqCst) == 1 {
            ring();
        }
    }

    pub(crate) fn is_over(&self) -> bool {
        self.0.load(SeqCst) == 0
    }
}

/// One thread's part of the [`Control`].
#[derive(Debug, Default)]
pub(crate) struct Seat {
    /// Each thread sleeps on a copy of its own, so that releases share no kernel lock.
    stage: AtomicU32,
    pub(crate) tid: AtomicI32,
    pub(crate) unwound: AtomicBool,
}

#[derive(Debug)]
pub(crate) struct Control {
    pub(crate) seats: Box<[Seat]>,
    pub(crate) setting_up: Countdown,
    pub(crate) working: Countdown,
    stage: AtomicU32,
    origin_ns: AtomicU64,
    failure: OnceLock<String>,
}

impl Control {
    pub(crate) fn new(threads: usize, tasks: usize) -> Self {
        Self {
            seats: (0..threads).map(|_| Seat::default()).collect(),
            setting_up: Countdown(threads.into()),
            working: Countdown(tasks.into()),
            stage: AtomicU32::new(Stage::SetUp as u32),
            origin_ns: AtomicU64::new(0),
            failure: OnceLock::new(),
        }
    }

    /// Starts the measurement, whose instants count from `origin_ns` on CLOCK_MONOTONIC.
    pub(crate) fn start(&self, origin_ns: u64) {
        self.origin_ns.store(origin_ns, SeqCst);
        self.announce(Stage::Measure);
    }

    pub(crate) fn announce(&self, stage: Stage) {
        self.stage.store(stage as u32, SeqCst);
        for seat in &self.seats {
            seat.stage.store(stage as u32, SeqCst);
            futex::wake(&seat.stage, 1);
        }
    }

    pub(crate) fn origin_ns(&self) -> u64 {
        self.origin_ns.load(SeqCst)
    }

    /// The run's own clock.
    pub(crate) fn now_ns(&self) -> u64 {
        monotonic_ns().saturating_sub(self.origin_ns())
    }

    pub(crate) fn proceed(&self) -> Result<(), Halt> {
        (self.stage.load(SeqCst) < Stage::Unwind as u32)
            .then_some(())
            .ok_or(Halt)
    }

    pub(crate) fn await_stage(&self, thread: usize, stage: Stage) {
        let word = &self.seats[thread].stage;
        loop {
            match word.load(SeqCst) {
                current if current >= stage as u32 => return,
                current => futex::wait(word, current, None),
            };
        }
    }

    /// Sleeps until the run's clock reads `at_ns`. If it has, the thread keeps its CPU.
    pub(crate) fn sleep_until(&self, thread: usize, at_ns: u64) -> Result<(), Halt> {
        let until_ns = self.origin_ns().saturating_add(at_ns);
        let word = &self.seats[thread].stage;
        while self.proceed().is_ok()
            && monotonic_ns() < until_ns
            && futex::wait(word, Stage::Measure as u32, Some(until_ns))
        {}
        self.proceed()
    }

    /// Ends the run with an error, unless it is ending anyway.
    pub(crate) fn fail(&self, why: impl FnOnce() -> Error) -> Halt {
        if self.proceed().is_ok() {
            let _ = self.failure.set(why().to_string());
            ring();
        }
        Halt
    }

    pub(crate) fn failure(&self) -> Option<&str> {
        self.failure.get().map(String::as_str)
    }
}
