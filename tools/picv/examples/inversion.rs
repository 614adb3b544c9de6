//! Priority inversion through a condition variable, without a helper and with one.
//!
//! It needs real-time priorities and `/dev/picv`: try it under `picv vm`.

use std::error::Error;
use std::thread::{scope, sleep};
use std::time::{Duration, Instant};
use std::{io, mem};

use picv::{Condvar, Mutex};

type Outcome<T> = Result<T, Box<dyn Error + Send + Sync>>;

fn run_on_first_cpu_at(priority: i32) -> Outcome<()> {
    let parameters = libc::sched_param {
        sched_priority: priority,
    };
    // SAFETY: an all-zero set is empty, and both calls only read their arguments.
    let failed = unsafe {
        let mut cpus = mem::zeroed();
        libc::CPU_SET(0, &mut cpus);
        libc::sched_setaffinity(0, size_of_val(&cpus), &cpus) != 0
            || libc::sched_setscheduler(0, libc::SCHED_FIFO, &parameters) != 0
    };
    if failed {
        return Err(format!("cannot run in real time: {}", io::Error::last_os_error()).into());
    }
    Ok(())
}

fn spin(time: Duration) {
    let start = Instant::now();
    while start.elapsed() < time {}
}

/// How long an urgent thread waits for 10 ms of a lowly one's work, while a third hogs the CPU.
fn wait_for_result(with_helper: bool) -> Outcome<Duration> {
    let (done, changed) = (Mutex::new(false), Condvar::new());
    scope(|threads| {
        let worker = threads.spawn(|| -> Outcome<()> {
            let helper = with_helper.then(|| changed.add_helper(picv::current_tid()));
            let lowered = run_on_first_cpu_at(10);
            spin(Duration::from_millis(10));
            *done.lock().map_err(picv::Error::from)? = true;
            changed.notify_one();
            helper.transpose()?;
            lowered
        });
        sleep(Duration::from_millis(1));
        threads.spawn(|| run_on_first_cpu_at(50).map(|()| spin(Duration::from_millis(200))));

        let start = Instant::now();
        let waited = || -> picv::Result<Duration> {
            drop(changed.wait_while(done.lock()?, |done| !*done)?);
            Ok(start.elapsed())
        };
        let waited = waited()?;
        worker
            .join()
            .expect("the worker does not panic")
            .map(|()| waited)
    })
}

fn compare() -> Outcome<()> {
    picv::prepare_thread()?;
    run_on_first_cpu_at(80)?;
    println!("without a helper: {:.0?}", wait_for_result(false)?);
    println!("with a helper:    {:.0?}", wait_for_result(true)?);
    Ok(())
}

fn main() {
    if let Err(why) = compare() {
        eprintln!("{why}");
        std::process::exit(3);
    }
}
