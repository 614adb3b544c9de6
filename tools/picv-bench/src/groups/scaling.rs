//! How the round trip grows with helpers, chains, wait points and waiters.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use anyhow::{ensure, Result};
use picv::{Helper, Mutex};

use super::round_trips::Monitor;
use super::Group;
use crate::measure::{leak, per_call, settle, Crew, Word, Worker, HIGH, LOW};
use crate::report::{Report, Row};

pub const GROUP: Group = Group {
    name: "scaling",
    title: "Growth of the Condvar round trip",
    measure,
};

/// Linear: a later step costs no more than this many earlier ones.
const LINEAR: f64 = 1.25;
/// Flat or logarithmic: a thousand times as many cost no more than this.
const FLAT: f64 = 1.5;

fn sleeper() -> Result<(Worker, &'static AtomicU32)> {
    let word = Word::leaked();
    Ok((Worker::asleep_on(word)?, word))
}

fn raise_and_lower() -> Result<f64> {
    let (other, _) = sleeper()?;
    Ok(per_call(50, || {
        for sched_priority in [HIGH, LOW] {
            // SAFETY: the parameters are readable.
            unsafe { libc::sched_setparam(other.tid, &libc::sched_param { sched_priority }) };
        }
    }))
}

/// The waker is one of the helpers. The rest sleep.
fn with_helpers(count: usize) -> Result<f64> {
    let (monitor, mut kept) = (leak(Monitor::default()), Vec::new());
    for _ in 1..count {
        let (helper, _) = sleeper()?;
        kept.push((monitor.changed.add_helper(helper.tid)?, helper));
    }
    monitor.round_trip(true)
}

/// Beside the waker, the loan runs down a chain of `depth` sleepers, each a helper of the last.
fn with_chain(depth: usize) -> Result<f64> {
    let (monitor, mut kept) = (leak(Monitor::default()), Vec::new());
    let mut last_word = None;
    for _ in 0..depth {
        let (link, word) = sleeper()?;
        let helper = match last_word.replace(word) {
            None => monitor.changed.add_helper(link.tid)?,
            Some(word) => Helper::attach(word, link.tid)?,
        };
        kept.push((helper, link));
    }
    monitor.round_trip(true)
}

/// Other words have a helper each.
fn with_wait_points(count: usize) -> Result<f64> {
    let limit = picv::info()?.max_objects;
    ensure!(
        count < limit as usize,
        "{count} wait points are more than a user may have: {limit}"
    );
    // A few threads help them all.
    let helpers = (0..10).map(|_| sleeper()).collect::<Result<Vec<_>>>()?;
    let attach = |(helper, _): &(Worker, _)| Helper::attach(Word::leaked(), helper.tid);
    let others = helpers.iter().cycle().take(count - 1).map(attach);
    let _kept = others.collect::<picv::Result<Vec<_>>>()?;
    leak(Monitor::default()).round_trip(true)
}

/// The other waiters are less urgent, so they stay asleep.
fn with_waiters(count: usize) -> Result<f64> {
    let (monitor, waiting) = (leak(Monitor::default()), leak(AtomicU32::new(0)));
    let over = leak(Mutex::new(false));
    let wait = || {
        waiting.fetch_add(1, Relaxed);
        drop(
            monitor
                .changed
                .wait_while(monitor.ready.lock().unwrap(), |_| !*over.lock().unwrap()),
        );
    };
    let _others = Crew::new(count - 1, |_| {
        Worker::new(LOW - 1, wait, || release(monitor, over))
    })?;
    while (waiting.load(Relaxed) as usize) < count - 1 {
        settle();
    }
    settle();
    monitor.round_trip(true)
}

fn release(monitor: &Monitor, over: &Mutex<bool>) {
    let _ready = monitor.ready.lock();
    *over.lock().unwrap() = true;
    monitor.changed.notify_all();
}

/// The round trip with each of `counts` of `what`.
fn curve(what: &str, counts: &[usize], cost: fn(usize) -> Result<f64>) -> Result<Vec<Row>> {
    let chart = format!("Condvar round trip, by {what}");
    let row = |&count| {
        let row = Row::new(format!("{what}: {count}"), cost(count)?);
        Ok(row.plotted(&chart, "Condvar", count))
    };
    counts.iter().map(row).collect()
}

fn flat(what: &str, counts: &[usize], cost: fn(usize) -> Result<f64>) -> Result<Vec<Row>> {
    let mut rows = curve(what, counts, cost)?;
    let more = rows.split_off(1);
    let fewest = rows[0].clone();
    rows.extend(
        more.into_iter()
            .map(|row| row.beside(&fewest).at_most(FLAT)),
    );
    Ok(rows)
}

/// The curve up to 16, and the cost of each step along it.
fn linear(what: &str, cost: fn(usize) -> Result<f64>) -> Result<(Vec<Row>, f64)> {
    let mut rows = curve(what, &[1, 2, 4, 8, 16], cost)?;
    let [one, eight, sixteen] = [0, 3, 4].map(|at| rows[at].cost);
    let early = Row::new(format!("{what}: each of 2 to 8"), (eight - one) / 7.0);
    let late = Row::new(format!("{what}: each of 9 to 16"), (sixteen - eight) / 8.0);
    rows.extend([early.clone(), late.beside(&early).at_most(LINEAR)]);
    Ok((rows, (sixteen - one) / 15.0))
}

fn measure(_: Option<&Report>) -> Result<Vec<Row>> {
    let by_hand = Row::new("sched_setparam, up and down", raise_and_lower()?);
    let (mut rows, each) = linear("helpers", with_helpers)?;
    let each = Row::new("helpers: each of 2 to 16", each).beside(&by_hand);
    rows.extend([by_hand, each.at_most(0.6)]);
    rows.extend(linear("links", with_chain)?.0);
    rows.extend(flat("wait points", &[10, 1000, 10_000], with_wait_points)?);
    rows.extend(flat("waiters", &[1, 10, 100, 1000], with_waiters)?);
    Ok(rows)
}
