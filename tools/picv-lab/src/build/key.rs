//! Names for things in the cache, made from everything that decides their contents.

use crate::error::{At, Result};
use sha2::{Digest, Sha256};
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

#[derive(Clone, Default)]
pub struct Key(Sha256);

impl Key {
    pub fn with(mut self, part: impl AsRef<[u8]>) -> Key {
        // The length keeps ("ab", "c") apart from ("a", "bc").
        self.0.update(part.as_ref().len().to_le_bytes());
        self.0.update(part);
        self
    }

    pub fn with_files<'a>(self, files: impl IntoIterator<Item = (&'a str, &'a [u8])>) -> Key {
        files
            .into_iter()
            .fold(self, |key, (name, contents)| key.with(name).with(contents))
    }

    pub fn finish(self) -> String {
        self.0.finalize()[..8]
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect()
    }
}

/// Changes whenever the file does, and costs no read.
pub fn fingerprint(path: &Path) -> Result<String> {
    let file = fs::symlink_metadata(path).at(path)?;
    Ok(format!(
        "{}-{}-{}.{}",
        file.ino(),
        file.len(),
        file.ctime(),
        file.ctime_nsec()
    ))
}
