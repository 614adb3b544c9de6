//! picv's own part of a kernel image: the series, the configuration and the module's sources.

use super::listing;
use crate::error::{At, Error, Result};
use crate::host::variable;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{env, fs};

const EMBEDDED: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/embedded.rs"));
const PATCHES: &str = "patches/";
const CONFIGS: &str = "tools/picv-lab/config/";

/// Read once, so that an edit during a build cannot be filed under the old key.
pub struct Inputs {
    files: BTreeMap<String, Vec<u8>>,
    /// Where they came from, unless they were embedded.
    pub checkout: Option<PathBuf>,
}

impl Inputs {
    /// From `PICV_CHECKOUT`, else the checkout whose build this is, else the copy in an installed program.
    pub fn find() -> Result<Inputs> {
        if let Some(checkout) = variable("PICV_CHECKOUT") {
            return Inputs::read(&checkout);
        }
        let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2);
        // OUT_DIR is <profile folder>/build/<crate>/out.
        let profile = Path::new(env!("OUT_DIR"))
            .ancestors()
            .nth(3)
            .and_then(|path| path.canonicalize().ok());
        let in_place = env::current_exe()
            .ok()
            .zip(profile)
            .is_some_and(|(exe, profile)| exe.starts_with(profile));
        match checkout {
            Some(checkout)
                if EMBEDDED.is_empty() || (in_place && checkout.join(CONFIGS).is_dir()) =>
            {
                Inputs::read(checkout)
            }
            _ => Ok(Inputs {
                files: EMBEDDED
                    .iter()
                    .map(|&(name, contents)| (name.into(), contents.into()))
                    .collect(),
                checkout: None,
            }),
        }
    }

    pub fn read(checkout: &Path) -> Result<Inputs> {
        if !checkout.join(CONFIGS).is_dir() {
            return Err(Error::Missing(format!(
                "{} is not a checkout of picv: name one in PICV_CHECKOUT",
                checkout.display()
            )));
        }
        let mut files = BTreeMap::new();
        for name in listing::inputs(checkout).at(checkout)? {
            let path = checkout.join(&name);
            files.insert(name, fs::read(&path).at(&path)?);
        }
        Ok(Inputs {
            files,
            checkout: Some(checkout.into()),
        })
    }

    fn all(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.files
            .iter()
            .map(|(name, contents)| (name.as_str(), contents.as_slice()))
    }

    /// The patches, in order, by file name.
    pub fn patches(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.all()
            .filter_map(|(name, contents)| Some((name.strip_prefix(PATCHES)?, contents)))
            .filter(|(name, _)| name.ends_with(".patch") && !name.contains('/'))
    }

    pub fn config(&self, name: &str) -> Result<String> {
        let name = format!("{CONFIGS}{name}.config");
        let contents = self
            .files
            .get(&name)
            .ok_or_else(|| Error::Missing(format!("{name} is missing")))?;
        Ok(String::from_utf8_lossy(contents).into_owned())
    }

    /// Nothing, if there is no Kbuild file.
    pub fn module(&self) -> impl Iterator<Item = (&str, &[u8])> {
        let buildable = self.files.contains_key("Kbuild");
        self.all().filter(move |(name, _)| {
            buildable && !name.starts_with(PATCHES) && !name.starts_with(CONFIGS)
        })
    }
}
