//! Rust ignores SIGPIPE before `main`, and resets it for every program that it starts. But systemd
//! starts services with it ignored, and they may rely on that.

use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::{mem, ptr};

static INHERITED: AtomicUsize = AtomicUsize::new(libc::SIG_DFL);

#[used]
#[link_section = ".init_array"]
static NOTE_AT_START: extern "C" fn() = note;

extern "C" fn note() {
    // SAFETY: zeros are a valid `sigaction`, and the call only fills it in.
    let action = unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(libc::SIGPIPE, ptr::null(), &mut action);
        action
    };
    INHERITED.store(action.sa_sigaction, Relaxed);
}

/// Has `command` start with SIGPIPE as this process did.
pub fn pass_on(command: &mut Command) {
    // SAFETY: the closure makes one async-signal-safe call.
    unsafe {
        command.pre_exec(|| {
            libc::signal(libc::SIGPIPE, INHERITED.load(Relaxed));
            Ok(())
        });
    }
}
