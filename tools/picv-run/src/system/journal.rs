//! Changes to the system's settings, each with the way to undo it.

use std::ffi::CStr;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, thread};

/// The kernel frees a deadline thread's bandwidth up to a period late, and a period is at most 4 s.
const BUSY_RETRIES: u32 = 500;
const BUSY_PAUSE: Duration = Duration::from_millis(10);

/// How to take back one change.
pub(crate) enum Undo {
    Write(PathBuf, String),
    RemoveFolder(PathBuf),
    Unload(&'static CStr),
}

/// Dropping it undoes the changes, the latest first.
#[derive(Default)]
pub(crate) struct Journal(Vec<Undo>);

impl Journal {
    /// Sets a file that reads back what is written to it.
    pub(crate) fn set(&mut self, path: impl AsRef<Path>, value: &str) -> io::Result<()> {
        match read(&path)?.trim() {
            old if old == value => Ok(()),
            old => self.change(path, value, old),
        }
    }

    /// Writes `value` now, and `undo` later.
    pub(crate) fn change(
        &mut self,
        path: impl AsRef<Path>,
        value: &str,
        undo: &str,
    ) -> io::Result<()> {
        write(&path, value)?;
        self.push(Undo::Write(path.as_ref().into(), undo.into()));
        Ok(())
    }

    pub(crate) fn make_folder(&mut self, path: &Path) -> io::Result<()> {
        fs::create_dir(path).map_err(at(path))?;
        self.push(Undo::RemoveFolder(path.into()));
        Ok(())
    }

    pub(crate) fn push(&mut self, undo: Undo) {
        self.0.push(undo);
    }

    /// Describes each change that would not be undone.
    pub(crate) fn roll_back(&mut self) -> Vec<String> {
        let undos = self.0.drain(..).rev();
        undos
            .filter_map(|undo| Some(undo.describe_failure(&undo.persist().err()?)))
            .collect()
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        self.roll_back();
    }
}

impl Undo {
    fn persist(&self) -> io::Result<()> {
        use io::ErrorKind::{ResourceBusy, WouldBlock};
        for _ in 0..BUSY_RETRIES {
            match self.apply() {
                Err(cause) if matches!(cause.kind(), ResourceBusy | WouldBlock) => {
                    thread::sleep(BUSY_PAUSE);
                }
                outcome => return outcome,
            }
        }
        self.apply()
    }

    fn apply(&self) -> io::Result<()> {
        match self {
            Self::Write(path, value) => write(path, value),
            Self::RemoveFolder(path) => fs::remove_dir(path).map_err(at(path)),
            // SAFETY: the name is a C string.
            Self::Unload(module) => super::succeeded(unsafe {
                libc::syscall(libc::SYS_delete_module, module.as_ptr(), libc::O_NONBLOCK)
            }),
        }
    }

    fn describe_failure(&self, cause: &io::Error) -> String {
        match self {
            Self::Write(_, value) => format!("could not write `{value}` back to {cause}"),
            Self::RemoveFolder(_) => format!("could not remove {cause}"),
            Self::Unload(module) => {
                format!("could not unload {}: {cause}", module.to_string_lossy())
            }
        }
    }
}

/// Puts the path in an error's message.
pub(crate) fn at(path: &Path) -> impl Fn(io::Error) -> io::Error + '_ {
    move |cause| io::Error::new(cause.kind(), format!("{}: {cause}", path.display()))
}

pub(crate) fn read(path: impl AsRef<Path>) -> io::Result<String> {
    // Some of tracefs's files answer only the first read, so that one must be large.
    let mut text = String::with_capacity(8192);
    let file = fs::File::open(&path);
    file.and_then(|mut file| file.read_to_string(&mut text))
        .map_err(at(path.as_ref()))?;
    Ok(text)
}

/// Writes to a file of the kernel's, which it never creates.
pub(crate) fn write(path: impl AsRef<Path>, value: &str) -> io::Result<()> {
    let file = fs::File::options().write(true).open(&path);
    file.and_then(|mut file| file.write_all(value.as_bytes()))
        .map_err(at(path.as_ref()))
}
