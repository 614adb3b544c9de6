//! Where the injected library is. The command carries a copy, for when none is installed.

use std::ffi::OsString;
use std::fs::{self, Permissions};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::{env, io, process};

use crate::failure::{Failure, Result};

const NAME: &str = "libpicv_preload.so";
const BYTES: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/libpicv_preload.so"));
const CURE: &str = "Name another folder in PICV_CACHE, or install picv with `make install`.";

fn under(prefix: &Path) -> PathBuf {
    prefix.join("lib/picv").join(NAME)
}

/// The loader splits `LD_PRELOAD` at these, and has no way to quote them.
fn is_separator(byte: &u8) -> bool {
    matches!(byte, b' ' | b':')
}

fn is_loadable(path: &Path) -> bool {
    let bytes = path.as_os_str().as_bytes();
    !bytes.iter().any(is_separator)
}

/// A program that is running keeps the file that it has mapped.
fn write(path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let draft = path.with_extension(process::id().to_string());
    fs::write(&draft, BYTES)
        .and_then(|()| fs::set_permissions(&draft, Permissions::from_mode(0o644)))
        .and_then(|()| fs::rename(&draft, path))
        .inspect_err(|_| drop(fs::remove_file(&draft)))
}

pub fn install(prefix: &Path) -> Result<()> {
    let path = under(prefix);
    write(&path).map_err(|cause| Failure::unwritable(&path, &cause))
}

fn installed() -> Option<PathBuf> {
    let path = under(env::current_exe().ok()?.parent()?.parent()?);
    (path.is_file() && is_loadable(&path)).then_some(path)
}

fn cached() -> Result<PathBuf> {
    let fail = |why: String| Failure::lacking(format!("{why}\n{CURE}"));
    let cache = picv_lab::cache_dir()
        .map_err(|_| fail(format!("HOME is not set, so there is no cache for {NAME}")))?;
    let path = cache.join("preload").join(env!("PRELOAD_HASH")).join(NAME);
    let shown = path.display();
    if !is_loadable(&path) {
        return Err(fail(format!(
            "cannot preload {shown}: its path has a space or a colon"
        )));
    }
    if fs::read(&path).ok().as_deref() != Some(BYTES) {
        write(&path).map_err(|cause| fail(format!("cannot write {shown}: {cause}")))?;
    }
    Ok(path)
}

/// `LD_PRELOAD` with our library once, after the user's own, which may want to be first.
pub fn preload_list() -> Result<OsString> {
    let ours = installed().map_or_else(cached, Ok)?;
    let theirs = env::var_os("LD_PRELOAD").unwrap_or_default();
    let mut list: Vec<_> = (theirs.as_bytes().split(is_separator))
        .filter(|entry| !entry.is_empty() && !entry.ends_with(NAME.as_bytes()))
        .collect();
    list.push(ours.as_os_str().as_bytes());
    Ok(OsString::from_vec(list.join(&b':')))
}
