//! File operations that leave nothing half done.

use crate::error::{At, Result};
use std::fs::{self, Permissions};
use std::io::{ErrorKind, Write};
use std::os::unix::fs::{symlink, PermissionsExt};
use std::path::{Path, PathBuf};

fn make_parent(path: &Path) -> Result<&Path> {
    let parent = path.parent().unwrap_or(Path::new("."));
    fs::create_dir_all(parent).at(parent)?;
    Ok(parent)
}

/// Replaces a file in one step, unless it already has these contents: make goes by its time.
pub fn write(path: &Path, contents: &[u8]) -> Result<()> {
    if !path.is_symlink() && fs::read(path).is_ok_and(|old| old == contents) {
        return Ok(());
    }
    let mut draft = tempfile::Builder::new()
        .permissions(Permissions::from_mode(0o644))
        .tempfile_in(make_parent(path)?)
        .at(path)?;
    draft.write_all(contents).at(path)?;
    draft
        .persist(path)
        .map(drop)
        .map_err(|error| error.error)
        .at(path)
}

/// Makes `to` what `from` is: the same file, the same link, or absent.
pub fn mirror(from: &Path, to: &Path) -> Result<()> {
    match fs::symlink_metadata(from) {
        Ok(file) if file.is_symlink() => {
            let target = fs::read_link(from).at(from)?;
            if fs::read_link(to).is_ok_and(|old| old == target) {
                return Ok(());
            }
            remove(to)?;
            make_parent(to)?;
            symlink(target, to).at(to)
        }
        Ok(file) => {
            write(to, &fs::read(from).at(from)?)?;
            fs::set_permissions(
                to,
                Permissions::from_mode(file.permissions().mode() | 0o600),
            )
            .at(to)
        }
        Err(error) if error.kind() == ErrorKind::NotFound => remove(to),
        Err(error) => Err(error).at(from),
    }
}

/// Removes a file or a folder, if it is there.
pub fn remove(path: &Path) -> Result<()> {
    match fs::symlink_metadata(path) {
        Ok(file) if file.is_dir() => fs::remove_dir_all(path).at(path),
        Ok(_) => fs::remove_file(path).at(path),
        Err(_) => Ok(()),
    }
}

/// Makes `path` an empty folder.
pub fn fresh_dir(path: &Path) -> Result<()> {
    remove(path)?;
    fs::create_dir_all(path).at(path)
}

/// A file's text, or nothing if it cannot be read.
pub fn text(path: &Path) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned()
}

/// The files and links under `root`, relative to it and sorted, leaving out git's own.
pub fn walk(root: &Path) -> Result<Vec<PathBuf>> {
    let (mut files, mut pending) = (Vec::new(), vec![PathBuf::new()]);
    while let Some(folder) = pending.pop() {
        let path = root.join(&folder);
        for entry in fs::read_dir(&path).at(&path)? {
            let entry = entry.at(&path)?;
            if entry.file_name() != ".git" {
                let is_dir = entry.file_type().at(entry.path())?.is_dir();
                if is_dir { &mut pending } else { &mut files }.push(folder.join(entry.file_name()));
            }
        }
    }
    files.sort();
    Ok(files)
}
