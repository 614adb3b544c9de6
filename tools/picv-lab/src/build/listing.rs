//! Which of the checkout's files go into a kernel image. The build script compiles this file too.

use std::path::Path;
use std::{fs, io};

/// The series, the configuration, and then everything that Kbuild reads for the module.
pub const ROOTS: &[&str] = &[
    "patches",
    "tools/picv-lab/config",
    "Kbuild",
    "src",
    "rust",
    "include",
    "tools/picv-core/src",
    "tests/driver",
];

/// What `make module` and editors leave among the sources.
const LEFTOVERS: &[&str] = &[
    ".o",
    ".ko",
    ".mod",
    ".mod.c",
    ".rmeta",
    ".order",
    ".symvers",
    "_generated.rs",
    ".orig",
    ".rej",
    "~",
];

/// The files' names, relative to `checkout`.
pub fn inputs(checkout: &Path) -> io::Result<Vec<String>> {
    let mut pending: Vec<String> = ROOTS.iter().map(|&root| root.into()).collect();
    let mut files = Vec::new();
    while let Some(name) = pending.pop() {
        let path = checkout.join(&name);
        if path.is_dir() {
            for entry in fs::read_dir(path)? {
                let entry = entry?.file_name().to_string_lossy().into_owned();
                if !entry.starts_with('.') && !LEFTOVERS.iter().any(|end| entry.ends_with(end)) {
                    pending.push(format!("{name}/{entry}"));
                }
            }
        } else if path.is_file() {
            files.push(name);
        }
    }
    files.sort();
    Ok(files)
}
