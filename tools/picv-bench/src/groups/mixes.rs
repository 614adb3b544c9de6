//! The kernel's share of a wait, a wake and a lock, in the mixes of producers, consumers and
//! annoyers of the PI-CV paper's figures 10 to 12 and 14.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::thread::sleep;
use std::time::Duration;

use anyhow::{ensure, Result};
use picv::raw::{Acquired, RawLock, RawMutex};
use picv::{Condvar, Wait};

use super::Group;
use crate::measure::{clock_counts_instructions, leak, median, now_ns, rest};
use crate::measure::{Crew, Worker};
use crate::report::{Report, Row};
use crate::stopwatch::{Call, Sample, Stopwatch};

pub const GROUP: Group = Group {
    name: "mixes",
    title: "Kernel work in the PI-CV paper's mixes of producers, consumers and annoyers",
    measure,
};

/// Each figure's producers, consumers and annoyers.
const MIXES: [(u32, [usize; 3]); 4] = [
    (10, [1, 1, 1]),
    (11, [1, 3, 2]),
    (12, [3, 1, 2]),
    (14, [10, 4, 2]),
];
const CONSUMER: i32 = 40;
const ANNOYER: i32 = 30;
const PRODUCER: i32 = 20;
const IDLE: i32 = 1;
const CAPACITY: u32 = 8;

/// The paper's bounded buffer. Its threads work while they hold the mutex.
#[derive(Default)]
struct Buffer {
    mutex: RawMutex,
    items: AtomicU32,
    filled: Side,
    emptied: Side,
    over: AtomicBool,
    draws: AtomicU32,
    watch: Stopwatch,
}

#[derive(Default)]
struct Side {
    changed: Condvar,
    /// Those that no notification has been sent for. The mutex guards it.
    sleepers: AtomicU32,
}

/// The paper's times are shrunk, so that a run takes a fraction of a second.
fn shrunk(paper_ms: u32) -> Duration {
    Duration::from_millis(paper_ms.into())
        / if clock_counts_instructions() {
            500
        } else {
            200
        }
}

impl Buffer {
    fn work(&self, time: Duration) {
        let mut left_ns = time.as_nanos() as u64;
        let mut last_ns = now_ns();
        while left_ns > 0 && !self.over.load(Relaxed) {
            // Reading the clock is slow beside this check, and would blur the samples.
            (0..200).for_each(|_| self.watch.stop());
            let step_ns = now_ns() - last_ns;
            last_ns += step_ns;
            // A long step was a preemption.
            left_ns = left_ns.saturating_sub(step_ns.min(5000));
        }
    }

    fn sleep(&self, time: Duration) {
        sleep(time);
        self.watch.stop();
    }

    /// Waits on `own` while the buffer has `stuck_at` items, then works, and wakes `other`.
    fn pass(&self, own: &Side, stuck_at: u32, change: i32, other: &Side) {
        self.lock().unwrap();
        self.watch.stop();
        while self.items.load(Relaxed) == stuck_at && !self.over.load(Relaxed) {
            own.sleepers.fetch_add(1, Relaxed);
            own.changed.wait_raw(self, &Wait::Forever).unwrap();
            self.watch.stop();
        }
        self.work(shrunk(10 + self.draws.fetch_add(56, Relaxed) % 89));
        self.items.fetch_add(change as u32, Relaxed);
        let one_fewer = |sleepers: u32| sleepers.checked_sub(1);
        let wakes = other.sleepers.fetch_update(Relaxed, Relaxed, one_fewer);
        if wakes.is_ok() {
            self.watch.start(Call::Wake);
            other.changed.notify_one();
            self.watch.stop();
        }
        self.mutex.unlock().unwrap();
        self.watch.stop();
    }

    fn end(&self) {
        self.over.store(true, Relaxed);
        self.mutex.lock().unwrap();
        self.filled.changed.notify_all();
        self.emptied.changed.notify_all();
        self.mutex.unlock().unwrap();
    }
}

// Through this, a wait is timed from its unlock to its relock, and no wake is put off to an unlock.
// SAFETY: every acquisition and unlock is one of the buffer's mutex.
unsafe impl RawLock for Buffer {
    fn acquire_fast(&self) -> Option<Acquired> {
        self.watch.stop();
        self.mutex.acquire_fast()
    }

    fn acquire_slow(&self, wait: &Wait) -> picv::Result<Acquired> {
        self.watch.start(Call::Lock);
        self.mutex.acquire_slow(wait)
    }

    fn unlock_fast(&self) -> bool {
        false
    }

    fn unlock_slow(&self) -> picv::Result<()> {
        self.mutex.unlock()?;
        self.watch.stop();
        self.watch.start(Call::Wait);
        Ok(())
    }

    fn is_locked(&self) -> bool {
        self.mutex.is_locked()
    }
}

fn run(mix: [usize; 3], helps: bool, producer_priority: i32) -> Result<Vec<Sample>> {
    let [producers, consumers, annoyers] = mix;
    let buffer = leak(Buffer {
        watch: Stopwatch::new(),
        ..Buffer::default()
    });
    let produce = || {
        buffer.pass(&buffer.emptied, CAPACITY, 1, &buffer.filled);
        buffer.sleep(shrunk(1000));
    };
    let consume = || buffer.pass(&buffer.filled, 0, -1, &buffer.emptied);
    let annoy = || {
        buffer.work(shrunk(300));
        buffer.sleep(shrunk(1000));
    };
    let end = || buffer.end();
    let mut crew = Crew::new(producers, |_| Worker::new(producer_priority, produce, end))?;
    crew.add(consumers, |_| Worker::new(CONSUMER, consume, end))?;
    let helped = |index| [&buffer.filled, &buffer.emptied][usize::from(index >= producers)];
    let helpers = crew.0.iter().enumerate().filter(|_| helps);
    let helpers = helpers.map(|(index, thread)| helped(index).changed.add_helper(thread.tid));
    let _helpers = helpers.collect::<picv::Result<Vec<_>>>()?;
    crew.add(annoyers, |_| Worker::new(ANNOYER, annoy, end))?;
    // A call that leaves the CPU idle has to end somewhere too.
    crew.add(1, |_| Worker::new(IDLE, || buffer.watch.stop(), end))?;
    sleep(shrunk(60_000));
    let samples = buffer.watch.samples();
    drop(crew);
    rest();
    Ok(samples)
}

fn typical(samples: &[Sample], wanted: impl Fn(&Sample) -> bool) -> Option<f64> {
    let wanted = samples.iter().filter(|sample| wanted(sample));
    median(wanted.map(|sample| sample.cost).collect())
}

/// How much more `call` costs than one without helpers that is followed by a switch just as it is.
fn lending(call: Call, with: &[Sample], without: &[Sample]) -> Option<f64> {
    let plain = [false, true].map(|on| typical(without, |s| s.call == call && s.switched == on));
    let calls = with.iter().filter(|sample| sample.call == call);
    let more = calls.filter_map(|sample| Some(sample.cost - plain[usize::from(sample.switched)]?));
    median(more.collect())
}

fn rows(figure: u32, mix: [usize; 3]) -> Result<Vec<Row>> {
    let (off, on) = (run(mix, false, PRODUCER)?, run(mix, true, PRODUCER)?);
    // With helpers, a notifier may keep the CPU. Without, it does so only at the waiter's priority.
    let unhelped = [off.clone(), run(mix, false, CONSUMER)?].concat();
    let name = |what: &str| {
        format!(
            "figure {figure} ({}p {}c {}a), {what}",
            mix[0], mix[1], mix[2]
        )
    };
    let mut rows = Vec::new();
    let mut compare = |what: &str, cost: &dyn Fn(&[Sample]) -> Option<f64>| {
        let peer = cost(&off).map(|cost| Row::new(name(&format!("{what}, no helpers")), cost));
        let row = cost(&on).map(|cost| Row::new(name(&format!("{what}, helpers")), cost));
        rows.extend(peer.clone());
        rows.extend(row.map(|row| peer.iter().fold(row, Row::beside)));
    };
    compare("a: any call", &|samples| typical(samples, |_| true));
    for (what, call) in [
        ("b: contended lock", Call::Lock),
        ("c: wake", Call::Wake),
        ("d: wait", Call::Wait),
    ] {
        compare(what, &|samples| typical(samples, |s| s.call == call));
    }
    for (what, call, without) in [
        ("e: lending's part of a wait", Call::Wait, &off),
        ("f: lending's part of a wake", Call::Wake, &unhelped),
    ] {
        let cost = lending(call, &on, without);
        ensure!(cost.is_some(), "no sample for {}", name(what));
        rows.extend(cost.map(|cost| Row::new(name(what), cost)));
    }
    Ok(rows)
}

fn measure(_: Option<&Report>) -> Result<Vec<Row>> {
    let each = MIXES.into_iter().map(|(figure, mix)| rows(figure, mix));
    Ok(each.collect::<Result<Vec<_>>>()?.concat())
}
