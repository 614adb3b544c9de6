//! Whether the loader will put our library into a program. Where it will not, it says nothing.

use std::ffi::{CString, OsStr};
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::{env, ptr};

use elf::endian::AnyEndian;
use elf::file::Class;
use elf::{abi, ElfStream};

use crate::failure::{Failure, Result};

/// The kernel reads this much of a `#!` line, and follows this many.
const LINE: u64 = 256;
const SCRIPTS: usize = 5;

/// Looks along `PATH` as a shell would.
pub fn find(name: &OsStr) -> io::Result<PathBuf> {
    if name.as_bytes().contains(&b'/') {
        return Path::new(name).metadata().map(|_| name.into());
    }
    let folders = env::var_os("PATH").unwrap_or("/bin:/usr/bin".into());
    let files: Vec<_> = env::split_paths(&folders)
        // An empty entry is the working folder, and a path without a slash would be searched for.
        .map(|folder| match folder.as_os_str().is_empty() {
            true => Path::new(".").join(name),
            false => folder.join(name),
        })
        .filter(|path| path.is_file())
        .collect();
    let runnable = files.iter().find(|path| is_runnable(path));
    (runnable.or(files.first()).cloned()).ok_or(io::Error::from_raw_os_error(libc::ENOENT))
}

fn c_string(path: &Path) -> CString {
    CString::new(path.as_os_str().as_bytes()).unwrap_or_default()
}

fn is_runnable(path: &Path) -> bool {
    // SAFETY: the path is a C string.
    unsafe { libc::access(c_string(path).as_ptr(), libc::X_OK) == 0 }
}

/// Refuses a program that would run without picv. What cannot be read is left for exec to judge.
pub fn check(program: &Path) -> Result<()> {
    let mut path = program.to_owned();
    for _ in 0..SCRIPTS {
        match interpreter(&path) {
            Some(next) => path = next,
            None => break,
        }
    }
    let Some((what, cure)) = privilege(&path).or_else(|| linkage(&path)) else {
        return Ok(());
    };
    let subject = match path == program {
        true => program.display().to_string(),
        false => format!("{} is run by {}, which", program.display(), path.display()),
    };
    Err(Failure::bad_input(format!(
        "{subject} {what}, so picv cannot be put under its pthread calls: {cure}"
    )))
}

/// Opening anything else may block.
fn open_regular(path: &Path) -> Option<File> {
    path.is_file().then(|| File::open(path).ok())?
}

/// The program on a script's first line, or the one that `env` starts there.
fn interpreter(script: &Path) -> Option<PathBuf> {
    let mut start = Vec::new();
    (open_regular(script)?.take(LINE).read_to_end(&mut start)).ok()?;
    let line = start.strip_prefix(b"#!")?.split(|&b| b == b'\n').next()?;
    let mut words = (line.split(|b| b" \t".contains(b))).filter(|word| !word.is_empty());
    let first = Path::new(OsStr::from_bytes(words.next()?));
    let is_name = |word: &&[u8]| !word.starts_with(b"-") && !word.contains(&b'=');
    let started = (words.find(is_name).filter(|_| first.ends_with("env")))
        .and_then(|name| find(OsStr::from_bytes(name)).ok());
    Some(started.unwrap_or_else(|| first.into()))
}

type Obstacle = (&'static str, &'static str);

/// The loader ignores `LD_PRELOAD` for a program that gains a privilege.
fn privilege(path: &Path) -> Option<Obstacle> {
    const CURE: &str = "run a copy without that, as a user who has the rights that it needs";
    const SETGID: u32 = libc::S_ISGID | libc::S_IXGRP;
    let mode = path.metadata().ok().filter(|file| file.is_file())?.mode();
    let (path, attribute) = (c_string(path), c"security.capability");
    // SAFETY: both are C strings, and a size of zero only asks.
    let gains_capabilities = unsafe {
        libc::getuid() != 0
            && libc::getxattr(path.as_ptr(), attribute.as_ptr(), ptr::null_mut(), 0) > 0
    };
    if mode & libc::S_ISUID != 0 {
        Some(("is setuid", CURE))
    } else if mode & SETGID == SETGID {
        Some(("is setgid", CURE))
    } else {
        gains_capabilities.then_some(("has file capabilities", CURE))
    }
}

fn linkage(path: &Path) -> Option<Obstacle> {
    const REBUILD: &str = "build it for x86-64 and link it dynamically with glibc, or use libpicv";
    let file = open_regular(path)?;
    let program = ElfStream::<AnyEndian, _>::open_stream(&file).ok()?;
    if (program.ehdr.class, program.ehdr.e_machine) != (Class::ELF64, abi::EM_X86_64) {
        return Some(("is not a 64-bit x86 program", REBUILD));
    }
    let mut segments = program.segments().iter();
    let Some(loader) = segments.find(|segment| segment.p_type == abi::PT_INTERP) else {
        // The loader has no loader either, and may be run by name.
        let is_loader = path.file_name()?.as_bytes().starts_with(b"ld-linux");
        return (!is_loader).then_some(("is statically linked", REBUILD));
    };
    let mut name = vec![0; loader.p_filesz.min(libc::PATH_MAX as u64) as usize];
    file.read_exact_at(&mut name, loader.p_offset).ok()?;
    let is_musl = String::from_utf8_lossy(&name).contains("ld-musl");
    is_musl.then_some(("is linked with musl", REBUILD))
}
