//! The process's own state, which a child starts without.
//!
//! The kernel zeroes it in a child. A fork handler would not do: the program's own may run first,
//! and `_Fork` and `clone` run none.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicI32, AtomicU32};

use crate::kernel::{self, KeepErrno};
use crate::{device, learn};

/// Whole pages of zeros, which the loader maps as anonymous memory.
#[repr(C, align(4096))]
pub struct Process {
    /// Zero until the rest is set. It changes whenever what the kernel holds for us is lost.
    epoch: AtomicU32,
    /// Differs from that of every ancestor.
    generation: AtomicU32,
    pid: AtomicU32,
    pub descriptor: AtomicI32,
    pub learnt: learn::Table,
}

// SAFETY: it is made of atomic integers.
pub static PROCESS: Process = unsafe { std::mem::zeroed() };

/// The source of epochs and generations. A child carries on from its parent.
static COUNTER: AtomicU32 = AtomicU32::new(0);

fn next() -> u32 {
    COUNTER.fetch_add(1, Relaxed) + 1
}

impl Process {
    /// Zero until the process has started, so that it differs from every thread's.
    #[inline(always)]
    pub fn epoch(&self) -> u32 {
        self.epoch.load(Relaxed)
    }

    pub fn generation(&self) -> u32 {
        self.generation.load(Relaxed)
    }

    /// False in a child of `vfork`, which is using its parent's memory.
    pub fn is_the_callers(&self) -> bool {
        self.pid.load(Relaxed) == kernel::pid()
    }

    /// Makes every thread and record register with the kernel again.
    pub fn begin_epoch(&self) {
        self.epoch.store(next(), Release);
    }

    #[inline]
    pub fn ensure_started(&self) {
        if self.epoch.load(Acquire) == 0 {
            self.start();
        }
    }

    /// Threads may race here, and none waits for another.
    #[cold]
    fn start(&self) {
        let _errno = KeepErrno::new();
        let (start, size) = (kernel::address(self), size_of::<Self>());
        // SAFETY: the range is this struct, for which zeros are valid.
        unsafe { libc::madvise(start as *mut _, size, libc::MADV_WIPEONFORK) };
        let (inherited, fresh) = (device::last_opened(), next());
        let set_once = |place: &AtomicU32| place.compare_exchange(0, fresh, Release, Relaxed);
        if set_once(&self.generation).is_ok() {
            device::close_inherited(inherited);
        }
        self.pid.store(kernel::pid(), Relaxed);
        let _ = set_once(&self.epoch);
    }
}

/// Has a child let go of its parent's descriptor at once, even if it never takes a lock.
pub fn watch_forks() {
    extern "C" fn in_child() {
        PROCESS.ensure_started();
    }
    // SAFETY: the handler is async-signal-safe.
    unsafe { libc::pthread_atfork(None, None, Some(in_child)) };
}
