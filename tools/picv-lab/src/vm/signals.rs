//! Catches the signals that end a program, for as long as a guest is there to be told.

use std::sync::atomic::{AtomicU32, AtomicU8, Ordering};
use std::sync::{Mutex, PoisonError};
use std::{mem, ptr};

static COUNT: AtomicU32 = AtomicU32::new(0);
static LATEST: AtomicU8 = AtomicU8::new(0);
/// How many catchers exist, and the handlers to put back after the last.
static INSTALLED: Mutex<(usize, Vec<(libc::c_int, libc::sigaction)>)> = Mutex::new((0, Vec::new()));

extern "C" fn note(signal: libc::c_int) {
    LATEST.store(signal as u8, Ordering::SeqCst);
    COUNT.fetch_add(1, Ordering::SeqCst);
}

pub struct Catcher {
    seen: u32,
}

impl Catcher {
    pub fn install() -> Catcher {
        let seen = COUNT.load(Ordering::SeqCst);
        let (users, saved) = &mut *INSTALLED.lock().unwrap_or_else(PoisonError::into_inner);
        if *users == 0 {
            for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGQUIT] {
                // SAFETY: all zeroes is a valid `sigaction`, and the handler only touches atomics.
                unsafe {
                    let mut action: libc::sigaction = mem::zeroed();
                    libc::sigaction(signal, ptr::null(), &mut action);
                    let under_nohup =
                        signal == libc::SIGHUP && action.sa_sigaction == libc::SIG_IGN;
                    if !under_nohup {
                        saved.push((signal, action));
                        action.sa_sigaction = note as extern "C" fn(libc::c_int) as usize;
                        action.sa_flags = libc::SA_RESTART;
                        libc::sigaction(signal, &action, ptr::null_mut());
                    }
                }
            }
        }
        *users += 1;
        Catcher { seen }
    }

    /// The latest signal, if any came since the last call.
    pub fn take(&mut self) -> Option<u8> {
        let count = COUNT.load(Ordering::SeqCst);
        (mem::replace(&mut self.seen, count) != count).then(|| LATEST.load(Ordering::SeqCst))
    }
}

impl Drop for Catcher {
    fn drop(&mut self) {
        let (users, saved) = &mut *INSTALLED.lock().unwrap_or_else(PoisonError::into_inner);
        *users -= 1;
        if *users == 0 {
            for (signal, action) in saved.drain(..) {
                // SAFETY: this is the action that was there before.
                unsafe { libc::sigaction(signal, &action, ptr::null_mut()) };
            }
        }
    }
}

/// Makes the calling thread's reads of the terminal fail, in a background job, instead of stopping it.
pub fn block_terminal_stop() {
    // SAFETY: the set is initialised before it is used.
    unsafe {
        let mut set = mem::zeroed();
        libc::sigemptyset(&mut set);
        libc::sigaddset(&mut set, libc::SIGTTIN);
        libc::pthread_sigmask(libc::SIG_BLOCK, &set, ptr::null_mut());
    }
}
