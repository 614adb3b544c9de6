//! Times a call from its start until any thread is next in user space. On one CPU, that is all that
//! the kernel did for it.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use picv::current_tid;

use crate::measure::{now_ns, per_call};

const MAX_SAMPLES: usize = 20_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Call {
    Lock,
    Wake,
    Wait,
}

#[derive(Clone, Copy)]
pub struct Sample {
    pub call: Call,
    /// Another thread was the next to run.
    pub switched: bool,
    pub cost: f64,
}

/// Times one call at a time. It takes no lock, which would add calls of its own.
#[derive(Default)]
pub struct Stopwatch {
    /// Zero if no call is being timed.
    started_ns: AtomicU64,
    /// The thread's id times four, plus the call.
    caller: AtomicU64,
    /// The time times eight, plus four after a switch, plus the call.
    samples: Vec<AtomicU64>,
    taken: AtomicUsize,
}

impl Stopwatch {
    pub fn new() -> Self {
        Self {
            samples: (0..MAX_SAMPLES).map(|_| AtomicU64::new(0)).collect(),
            ..Self::default()
        }
    }

    pub fn start(&self, call: Call) {
        let caller = (current_tid() as u64) << 2 | call as u64;
        self.caller.store(caller, Relaxed);
        self.started_ns.store(now_ns(), Relaxed);
    }

    /// To be called wherever a thread may have just got the CPU.
    pub fn stop(&self) {
        if self.started_ns.load(Relaxed) == 0 {
            return;
        }
        let (ended_ns, caller) = (now_ns(), self.caller.load(Relaxed));
        let started_ns = self.started_ns.swap(0, Relaxed);
        if (1..=ended_ns).contains(&started_ns) {
            let switched = u64::from(caller >> 2 != current_tid() as u64);
            let sample = (ended_ns - started_ns) << 3 | switched << 2 | caller & 3;
            if let Some(place) = self.samples.get(self.taken.fetch_add(1, Relaxed)) {
                place.store(sample, Relaxed);
            }
        }
    }

    pub fn samples(&self) -> Vec<Sample> {
        let clock = per_call(100, || _ = now_ns());
        let unpack = |packed: u64| Sample {
            call: [Call::Lock, Call::Wake, Call::Wait][packed as usize & 3],
            switched: packed & 4 != 0,
            cost: (packed >> 3) as f64 - clock,
        };
        let taken = self.samples.iter().take(self.taken.load(Relaxed));
        taken.map(|packed| unpack(packed.load(Relaxed))).collect()
    }
}
