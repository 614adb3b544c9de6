//! Waiting for an adopted mutex, and giving it back to glibc.
//!
//! Programs use a normal mutex as a semaphore: one thread locks it, and another unlocks. The kernel
//! takes a PI futex only from its owner, and only a timeout gets its waiters out. So waiters count
//! themselves and look up now and then. A thread that finds the mutex used that way keeps new
//! waiters out, lets the others leave, and turns it into the plain mutex that it was.
//!
//! The word needs no change for that, and the fast paths may race with it: a thread id means
//! "locked" to a plain mutex too.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};

use super::slow::Limit;
use super::{kind, Mutex};
use crate::kernel::{self, address, NANOS};
use crate::log;
use crate::process::PROCESS;
use crate::thread::Thread;

const LOOK_UP_EVERY: i64 = NANOS / 10;
const FIRST_NAP: i64 = 100_000;

pub enum Outcome {
    Granted,
    TimedOut,
    Again,
}

/// The threads that may be in the kernel for the word: a count, `CLOSED`, and above them the
/// generation of the process, since a child must not wait for its parent's threads.
#[repr(transparent)]
pub struct Contenders(AtomicU32);

const CLOSED: u32 = 1 << 19;
const COUNT: u32 = CLOSED - 1;

impl Contenders {
    fn nobody() -> u32 {
        PROCESS.generation() << (CLOSED.ilog2() + 1)
    }

    /// Adds `amount` if it is open. If it is closed, waits for a change and returns false.
    fn add(&self, amount: u32) -> bool {
        let nobody = Self::nobody();
        let added = |state: u32| match state & !(CLOSED | COUNT) == nobody {
            true => (state & CLOSED == 0).then_some(state + amount),
            false => Some(nobody + amount),
        };
        (self.0.fetch_update(AcqRel, Acquire, added))
            .inspect_err(|&closed| kernel::wait(&self.0, closed))
            .is_ok()
    }

    fn leave(&self) {
        if self.0.fetch_sub(1, Release) & CLOSED != 0 {
            kernel::wake_all(address(&self.0));
        }
    }

    /// Runs `action` with nobody in the kernel, unless another thread is doing the same.
    fn excluding(&self, action: impl FnOnce()) {
        if !self.add(CLOSED) {
            return;
        }
        loop {
            match self.0.load(Acquire) {
                state if state & COUNT == 0 => break,
                state => kernel::wait(&self.0, state),
            }
        }
        action();
        self.0.store(Self::nobody(), Release);
        kernel::wake_all(address(&self.0));
    }
}

impl Mutex {
    /// Waits once. `setbacks` counts the times that the kernel has refused this call.
    pub(super) fn contend(
        &self,
        kind: u32,
        thread: &Thread,
        limit: Limit,
        setbacks: &mut u32,
    ) -> Outcome {
        let (clock, deadline) = match limit {
            Limit::Until(clock, deadline) => (clock, kernel::nanos(deadline).max(0)),
            _ => (libc::CLOCK_REALTIME, i64::MAX),
        };
        let until = match kind & kind::STRICT {
            0 => deadline.min(kernel::now(clock) + LOOK_UP_EVERY),
            _ => deadline,
        };
        let time = libc::timespec {
            tv_sec: until / NANOS,
            tv_nsec: until % NANOS,
        };
        if !self.contenders.add(1) {
            return Outcome::Again;
        }
        let answer = match self.kind() == kind {
            true => kernel::lock_pi(&self.word, clock, (until != i64::MAX).then_some(&time)),
            false => Err(libc::EAGAIN),
        };
        self.contenders.leave();

        let word = self.word.load(Acquire);
        let misuse = match answer {
            Ok(()) if word & libc::FUTEX_OWNER_DIED == 0 => return Outcome::Granted,
            Err(libc::ETIMEDOUT) if until == deadline => return Outcome::TimedOut,
            Err(libc::ETIMEDOUT | libc::EAGAIN | libc::EINTR) => return Outcome::Again,
            // Without robustness, a dead thread's mutex stays locked.
            Ok(()) | Err(libc::ESRCH) => Some("its owner has ended"),
            Err(libc::EDEADLK) if word & libc::FUTEX_TID_MASK == thread.tid() => {
                Some("its owner locks it again")
            }
            // A cycle, for one, which a timed lock elsewhere may yet break.
            Err(_) => None,
        };
        match misuse {
            Some(why) if kind & (kind::STRICT | kind::CEILING) == 0 => self.hand_back(why),
            _ => {
                let left = deadline - kernel::now(clock);
                if left <= 0 {
                    return Outcome::TimedOut;
                }
                kernel::nap(left.min(FIRST_NAP << *setbacks));
                *setbacks = (*setbacks + 1).min(10);
            }
        }
        Outcome::Again
    }

    /// Makes it a plain mutex for good. The caller must look at its kind again.
    #[cold]
    pub(super) fn hand_back(&self, why: &str) {
        self.contenders.excluding(|| {
            let kind = self.kind();
            if kind::is_adopted(kind) {
                let plain = kind & !(kind::ADOPTED | kind::INHERIT) | kind::LEFT_ALONE;
                self.kind.store(plain, SeqCst);
                self.deliver_wake();
                log::learnt(format_args!("mutex {self:p} no longer inherits: {why}"));
            }
        });
    }

    /// Gives a mutex that was held across `fork` its holder's new id. The caller must look again.
    #[cold]
    pub(super) fn take_over(&self, thread: &Thread) {
        self.contenders.excluding(|| {
            if kind::is_adopted(self.kind()) {
                self.word.store(thread.tid(), Relaxed);
                self.owner.store(thread.tid(), Relaxed);
            }
        });
    }
}
