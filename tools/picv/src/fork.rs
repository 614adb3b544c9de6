//! What a child of `fork` must forget: its parent's thread id, device and page binding.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

use crate::{device, thread};

static WATCHING: AtomicBool = AtomicBool::new(false);
static GENERATION: AtomicU32 = AtomicU32::new(0);

// `pthread_atfork` takes a lock that does not inherit, so get it done before `main`.
#[used]
#[link_section = ".init_array"]
static WATCH_AT_START: extern "C" fn() = watch;

/// Called before anything is cached, since other constructors may run before ours.
pub(crate) extern "C" fn watch() {
    // Two threads may both register. That is harmless, and neither waits for the other.
    if !WATCHING.load(Ordering::Acquire) {
        // SAFETY: the handler is async-signal-safe.
        let registered = unsafe { libc::pthread_atfork(None, None, Some(in_child)) } == 0;
        WATCHING.fetch_or(registered, Ordering::Release);
    }
}

extern "C" fn in_child() {
    GENERATION.fetch_add(1, Ordering::Relaxed);
    device::forget_inherited();
    thread::with(thread::Thread::forget_inherited);
}

/// Tells the process that made an object from its children.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Generation(u32);

impl Generation {
    pub(crate) fn current() -> Self {
        Self(GENERATION.load(Ordering::Relaxed))
    }

    pub(crate) fn is_current(self) -> bool {
        self.0 == Self::current().0
    }
}
