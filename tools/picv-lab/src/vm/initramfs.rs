//! The guest's first file system: init, the job and the modules, as a "newc" cpio archive.

use crate::error::{At, Result};
use std::fs::{self, File};
use std::io::{self, Write};
use std::os::fd::FromRawFd;
use std::path::PathBuf;

const INIT: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/init"));

/// The archive holds the user's environment, so it lives in memory and dies with the process.
pub fn create(job: &[u8], modules: &[PathBuf]) -> Result<File> {
    let mut archive = Vec::new();
    append(&mut archive, "init", libc::S_IFREG | 0o755, INIT);
    append(&mut archive, "job", libc::S_IFREG | 0o600, job);
    append(&mut archive, "modules", libc::S_IFDIR | 0o755, &[]);
    for module in modules {
        let name = format!(
            "modules/{}",
            module.file_name().unwrap_or_default().to_string_lossy()
        );
        append(
            &mut archive,
            &name,
            libc::S_IFREG | 0o644,
            &fs::read(module).at(module)?,
        );
    }
    append(&mut archive, "TRAILER!!!", 0, &[]);
    in_memory(&archive).at("the guest's initramfs")
}

fn append(archive: &mut Vec<u8>, name: &str, mode: u32, contents: &[u8]) {
    // Inode, mode, owner, group, links, time, size, four device numbers, name size, checksum.
    let fields = [
        0,
        mode as usize,
        0,
        0,
        1,
        0,
        contents.len(),
        0,
        0,
        0,
        0,
        name.len() + 1,
        0,
    ];
    archive.extend(b"070701");
    for field in fields {
        archive.extend(format!("{field:08x}").bytes());
    }
    for part in [format!("{name}\0").as_bytes(), contents] {
        archive.extend(part);
        archive.resize(archive.len().next_multiple_of(4), 0);
    }
}

fn in_memory(contents: &[u8]) -> io::Result<File> {
    // SAFETY: the name ends in NUL.
    let descriptor = unsafe { libc::memfd_create(c"initramfs".as_ptr(), libc::MFD_CLOEXEC) };
    if descriptor < 0 {
        return Err(io::Error::last_os_error());
    }
    // SAFETY: the descriptor is new, so nothing else owns it.
    let mut file = unsafe { File::from_raw_fd(descriptor) };
    file.write_all(contents)?;
    Ok(file)
}
