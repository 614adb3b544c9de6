//! What a process that does not use picv pays while another does.
//!
//! This is the one group that runs on an unpatched kernel, where it makes its own baseline.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::sync::atomic::AtomicU32;
use std::thread::yield_now;

use anyhow::{ensure, Context, Result};
use picv::Helper;

use super::round_trips::bare_futex;
use super::Group;
use crate::measure::{leak, on_a_fresh_thread, per_call, Worker, HIGH};
use crate::report::{Report, Row};

pub const GROUP: Group = Group {
    name: "bystander",
    title: "A bystander, while picv is in use",
    measure,
};

/// A child process with a loan in force and a page bound. It ends with its socket.
struct User {
    pid: i32,
    socket: UnixStream,
}

impl User {
    fn start() -> Result<Self> {
        let (socket, mut theirs) = UnixStream::pair()?;
        // SAFETY: this process has one thread between groups, and the child never returns.
        let pid = unsafe { libc::fork() };
        if pid == 0 {
            drop(socket);
            let _ = Self::use_picv(&mut theirs);
            // SAFETY: it skips the parent's exit handlers.
            unsafe { libc::_exit(0) };
        }
        ensure!(pid > 0, "cannot fork: {}", std::io::Error::last_os_error());
        drop(theirs);
        let mut user = Self { pid, socket };
        user.socket
            .read_exact(&mut [0])
            .context("the other process cannot use picv")?;
        Ok(user)
    }

    fn use_picv(socket: &mut UnixStream) -> Result<()> {
        let word = leak(AtomicU32::new(0));
        let (waiter, helper) = (
            Worker::asleep_on(word)?,
            Worker::asleep_on(leak(AtomicU32::new(0)))?,
        );
        crate::measure::set_priority(waiter.tid, HIGH)?;
        let _helper = Helper::attach(word, helper.tid)?;
        picv::prepare_thread()?;
        socket.write_all(&[0])?;
        Ok(socket.read_exact(&mut [0])?)
    }
}

impl Drop for User {
    fn drop(&mut self) {
        let _ = self.socket.shutdown(std::net::Shutdown::Both);
        // SAFETY: the child is ours, and no status is asked for.
        unsafe { libc::waitpid(self.pid, std::ptr::null_mut(), 0) };
    }
}

fn context_switch() -> Result<f64> {
    let _equal = Worker::new(HIGH, yield_now, || ())?;
    Ok(per_call(50, yield_now) / 2.0)
}

fn measure(baseline: Option<&Report>) -> Result<Vec<Row>> {
    let patched = picv::info() != Err(picv::Error::Unavailable(picv::Unavailable::UnpatchedKernel));
    let _user = patched.then(User::start).transpose()?;
    let mut rows = Vec::new();
    for (name, cost) in [
        ("futex round trip", on_a_fresh_thread(bare_futex)?),
        ("context switch", on_a_fresh_thread(context_switch)?),
    ] {
        let unpatched = format!("{name}, unpatched kernel");
        let row = Row::new(if patched { name } else { &unpatched }, cost);
        match baseline {
            None => rows.push(row),
            Some(report) => {
                let peer = report
                    .row(&unpatched)
                    .context("the baseline is not of an unpatched kernel")?;
                rows.extend([peer.clone(), row.beside(peer).at_most(1.02)]);
            }
        }
    }
    Ok(rows)
}
