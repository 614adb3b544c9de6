//! Uncontended inheriting mutexes, and a notification that nobody waits for.

use std::hint::black_box;
use std::mem::MaybeUninit;

use anyhow::Result;
use picv::raw::RawLock;
use picv::{Condvar, Lock, Mutex, SharedMutex};

use super::libpicv::Library;
use super::Group;
use crate::glibc;
use crate::measure::per_call;
use crate::report::{Report, Row};

pub const GROUP: Group = Group {
    name: "mutexes",
    title: "Lock and unlock, uncontended, and a notification for nobody",
    measure,
};

const CALLS: u32 = 2000;

/// The lock is opaque on each round, so that nothing is hoisted out of the loop.
pub fn pair<R: RawLock>(lock: &Lock<R, ()>) -> Result<f64> {
    drop(lock.lock().map_err(picv::Error::from)?);
    Ok(per_call(CALLS, || drop(black_box(lock).lock().unwrap())))
}

fn measure(_: Option<&Report>) -> Result<Vec<Row>> {
    let [plain, inheriting] = [libc::PTHREAD_PRIO_NONE, libc::PTHREAD_PRIO_INHERIT]
        .map(|protocol| glibc::Mutex::new(protocol, 1))
        .map(|mutex| per_call(CALLS, || mutex.holding(|| ())));
    let peer = Row::new("glibc PRIO_INHERIT", inheriting);
    let row = |name: &str, cost| Row::new(name, cost).beside(&peer);

    let (standard, rtsc) = (std::sync::Mutex::new(()), rtsc::pi::Mutex::new(()));
    let mut place = MaybeUninit::uninit();
    // SAFETY: the place outlives every use of the mutex.
    let shared = unsafe { SharedMutex::init(place.as_mut_ptr(), ()) };
    let mut rows = vec![
        peer.clone(),
        row("glibc, no inheritance", plain),
        row(
            "std, no inheritance",
            per_call(CALLS, || drop(black_box(&standard).lock().unwrap())),
        ),
        row("rtsc", per_call(CALLS, || drop(black_box(&rtsc).lock()))),
        row("Mutex", pair(&Mutex::new(()))?).at_most(0.4),
        row("SharedMutex", pair(shared)?),
    ];
    for library in Library::both()? {
        rows.push(row(
            &format!("Mutex from C, {}", library.name),
            library.pair(None)?,
        ));
    }

    let call = Row::new(
        "empty system call",
        per_call(CALLS, || _ = std::os::unix::process::parent_id()),
    );
    let condvar = Condvar::new();
    let notify = Row::new(
        "notify with no waiter, Condvar",
        per_call(CALLS, || black_box(&condvar).notify_one()),
    );
    let (cond, standard) = (glibc::Cond::new(), std::sync::Condvar::new());
    let rtsc = rtsc::pi::Condvar::new();
    let other = |name, cost| Row::new(format!("notify with no waiter, {name}"), cost).beside(&call);
    rows.extend([
        call.clone(),
        other("glibc", per_call(CALLS, || cond.signal())),
        other("std", per_call(CALLS, || standard.notify_one())),
        other("rtsc", per_call(CALLS, || black_box(&rtsc).notify_one())),
        // So cheap that it cannot have made a system call.
        notify.beside(&call).at_most(0.1),
    ]);
    Ok(rows)
}
