//! This machine's settings, programs and processes.

use crate::error::{Error, Result};
use std::os::fd::RawFd;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;
use std::{env, io};

/// A path from the environment. Empty counts as unset.
pub(crate) fn variable(name: &str) -> Option<PathBuf> {
    std::path::absolute(env::var_os(name)?).ok()
}

/// Where builds are kept: `$PICV_CACHE`, else `$XDG_CACHE_HOME/picv`, else `~/.cache/picv`.
pub fn cache_dir() -> Result<PathBuf> {
    variable("PICV_CACHE")
        .or_else(|| Some(variable("XDG_CACHE_HOME")?.join("picv")))
        .or_else(|| Some(variable("HOME")?.join(".cache/picv")))
        .ok_or_else(|| {
            Error::Missing("HOME is not set: name a folder for kernel builds in PICV_CACHE".into())
        })
}

/// Looks for a program along `PATH`.
pub(crate) fn which(program: &str) -> Option<PathBuf> {
    env::split_paths(&env::var_os("PATH")?)
        .map(|folder| folder.join(program))
        .find(|path| path.is_file())
}

/// Finds a program, or says which Debian package has it.
pub(crate) fn require(program: &str, package: &str) -> Result<PathBuf> {
    which(program).ok_or_else(|| missing(program, package))
}

pub(crate) fn missing(what: &str, packages: &str) -> Error {
    Error::Missing(format!(
        "{what} is missing: run `apt-get install {packages}`, or scripts/setup in picv's sources"
    ))
}

/// Lets the child inherit `descriptors`, and sends it `signal` if the calling thread dies first.
pub(crate) fn tether(command: &mut Command, signal: libc::c_int, descriptors: Vec<RawFd>) {
    let parent = std::process::id() as libc::pid_t;
    // SAFETY: the closure makes only async-signal-safe calls and does not allocate.
    unsafe {
        command.pre_exec(move || {
            for &descriptor in &descriptors {
                libc::fcntl(descriptor, libc::F_SETFD, 0);
            }
            libc::prctl(libc::PR_SET_PDEATHSIG, signal as libc::c_ulong);
            if libc::getppid() != parent {
                return Err(io::ErrorKind::Interrupted.into());
            }
            Ok(())
        });
    }
}
