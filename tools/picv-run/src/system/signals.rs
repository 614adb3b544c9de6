//! Turns the signals that would kill the process into a request to stop.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::{mem, ptr};

use libc::c_int;

use crate::control;

const STOPPING: [c_int; 4] = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGQUIT];

static CAUGHT: AtomicBool = AtomicBool::new(false);

extern "C" fn handle(_: c_int) {
    CAUGHT.store(true, SeqCst);
    control::ring();
}

/// The earlier handlers, which dropping this puts back.
pub(crate) struct Signals([libc::sigaction; STOPPING.len()]);

impl Signals {
    pub(crate) fn catch() -> Self {
        CAUGHT.store(false, SeqCst);
        // SAFETY: all zeros is a valid action, and the handler does only what a handler may.
        Self(STOPPING.map(|signal| unsafe {
            let (mut new, mut old): (libc::sigaction, libc::sigaction) = mem::zeroed();
            new.sa_sigaction = handle as extern "C" fn(c_int) as usize;
            new.sa_flags = libc::SA_RESTART;
            libc::sigaction(signal, ptr::null(), &mut old);
            let under_nohup = signal == libc::SIGHUP && old.sa_sigaction == libc::SIG_IGN;
            if !under_nohup {
                libc::sigaction(signal, &new, ptr::null_mut());
            }
            old
        }))
    }

    pub(crate) fn caught(&self) -> bool {
        CAUGHT.load(SeqCst)
    }

    /// Threads started by `spawn` never take these signals: a starved one would sit on them.
    pub(crate) fn blocked<T>(&self, spawn: impl FnOnce() -> T) -> T {
        // SAFETY: the sets are initialised before they are read.
        let old = unsafe {
            let (mut new, mut old) = mem::zeroed();
            libc::sigemptyset(&mut new);
            STOPPING
                .iter()
                .for_each(|&signal| _ = libc::sigaddset(&mut new, signal));
            libc::pthread_sigmask(libc::SIG_BLOCK, &new, &mut old);
            old
        };
        let outcome = spawn();
        // SAFETY: the set is the one that the kernel gave.
        unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &old, ptr::null_mut()) };
        outcome
    }
}

impl Drop for Signals {
    fn drop(&mut self) {
        for (signal, old) in STOPPING.into_iter().zip(&self.0) {
            // SAFETY: the action is the one that the kernel gave.
            unsafe { libc::sigaction(signal, old, ptr::null_mut()) };
        }
    }
}
