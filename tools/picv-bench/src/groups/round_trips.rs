//! Sleeping until a thread of lower priority wakes the sleeper.
//!
//! On one CPU the lower thread runs only while the measuring one sleeps, so each call is one wait,
//! one wake and the switches between.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::Result;
use picv::{Condvar, Helper, Lending, Mutex, Tid};

use super::Group;
use crate::glibc;
use crate::measure::{futex_wait, futex_wake, leak, per_call, Word, Worker, LOW};
use crate::report::{Report, Row};

pub const GROUP: Group = Group {
    name: "round-trips",
    title: "Round trip to a lower thread",
    measure,
};

const TRIPS: u32 = 20;

/// `set_up` is given the waker's id, and what it returns lasts for the measurement.
fn round_trip<T>(
    wait: impl FnMut(),
    wake: impl FnMut() + Send + 'static,
    set_up: impl FnOnce(Tid) -> picv::Result<T>,
) -> Result<f64> {
    let waker = Worker::new(LOW, wake, || ())?;
    let _kept = set_up(waker.tid)?;
    Ok(per_call(TRIPS, wait))
}

fn alone(_: Tid) -> picv::Result<()> {
    Ok(())
}

pub fn bare_futex() -> Result<f64> {
    let word = Word::leaked();
    let wait = || {
        while word.swap(0, Relaxed) == 0 {
            futex_wait(word, 0);
        }
    };
    let wake = || {
        word.store(1, Relaxed);
        futex_wake(word);
    };
    round_trip(wait, wake, alone)
}

/// A flag with picv's mutex and condition variable.
#[derive(Default)]
pub struct Monitor {
    pub ready: Mutex<bool>,
    pub changed: Condvar,
}

impl Monitor {
    /// The waker notifies under the lock, and is a helper if `helps`.
    pub fn round_trip(&'static self, helps: bool) -> Result<f64> {
        let wait = || {
            *self
                .changed
                .wait_while(self.ready.lock().unwrap(), |ready| !*ready)
                .unwrap() = false
        };
        let wake = || {
            let mut ready = self.ready.lock().unwrap();
            *ready = true;
            self.changed.notify_one();
        };
        round_trip(wait, wake, |tid| {
            helps.then(|| self.changed.add_helper(tid)).transpose()
        })
    }
}

fn glibc_condvar(under_the_lock: bool, helps: bool) -> Result<f64> {
    let protocol = if under_the_lock {
        libc::PTHREAD_PRIO_INHERIT
    } else {
        libc::PTHREAD_PRIO_NONE
    };
    let (mutex, cond) = (glibc::Mutex::new(protocol, 1), glibc::Cond::new());
    let ready = leak(AtomicBool::new(false));
    let wake = move || {
        mutex.holding(|| {
            ready.store(true, Relaxed);
            if under_the_lock {
                cond.signal();
            }
        });
        if !under_the_lock {
            cond.signal();
        }
    };
    let wait = || cond.wait_until(mutex, || ready.swap(false, Relaxed));
    round_trip(wait, wake, |tid| {
        helps.then(|| Helper::attach(&cond.0, tid)).transpose()
    })
}

fn std_condvar() -> Result<f64> {
    let (ready, changed) = leak((std::sync::Mutex::new(false), std::sync::Condvar::new()));
    let wait = || {
        *changed
            .wait_while(ready.lock().unwrap(), |ready| !*ready)
            .unwrap() = false
    };
    let wake = || {
        let mut ready = ready.lock().unwrap();
        *ready = true;
        changed.notify_one();
    };
    round_trip(wait, wake, alone)
}

fn rtsc_condvar() -> Result<f64> {
    let (ready, changed) = leak((rtsc::pi::Mutex::new(false), rtsc::pi::Condvar::new()));
    let wait = || {
        let mut ready = ready.lock();
        while !std::mem::take(&mut *ready) {
            changed.wait(&mut ready);
        }
    };
    let wake = || {
        let mut ready = ready.lock();
        *ready = true;
        changed.notify_one();
    };
    round_trip(wait, wake, alone)
}

fn channel_call() -> Result<f64> {
    let (mut client, listener) = picv::channel::<(), ()>(Lending::On);
    let (mut listener, closer) = (Some(listener), client.clone());
    let serve = move || {
        if let Some(Ok(server)) = listener.take().map(picv::Listener::serve) {
            while let Ok(((), reply)) = server.receive() {
                reply.send(());
            }
        }
    };
    let _server = Worker::new(LOW, serve, move || closer.close())?;
    client.call(())?;
    Ok(per_call(TRIPS, || client.call(()).unwrap()))
}

fn measure(_: Option<&Report>) -> Result<Vec<Row>> {
    let floor = Row::new("bare futex", bare_futex()?);
    let row = |name: &str, cost| Row::new(name, cost).beside(&floor);
    let unhelped = row(
        "glibc, signalled after the unlock",
        glibc_condvar(false, false)?,
    );
    Ok(vec![
        floor.clone(),
        row(
            "glibc, signalled under PRIO_INHERIT",
            glibc_condvar(true, false)?,
        ),
        row("std, notified under the lock", std_condvar()?),
        row("rtsc, notified under the lock", rtsc_condvar()?),
        row(
            "Condvar, under the lock, no helper",
            leak(Monitor::default()).round_trip(false)?,
        ),
        row(
            "Condvar, under the lock, one helper",
            leak(Monitor::default()).round_trip(true)?,
        )
        .at_most(1.6),
        row("channel call", channel_call()?),
        unhelped.clone(),
        Row::new(
            "glibc, after the unlock, one helper",
            glibc_condvar(false, true)?,
        )
        .beside(&unhelped)
        .at_most(1.4),
    ])
}
