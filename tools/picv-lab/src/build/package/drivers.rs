//! Tells drivers from the other options that a configuration loses.

use super::{Change, Reason};
use crate::error::Result;
use crate::files;
use std::collections::BTreeSet;
use std::path::Path;

/// File systems and network protocols count, since a machine needs them as it needs a driver.
const FOLDERS: &[&str] = &["drivers", "fs", "net", "sound"];

/// The options that were built in and are now off, and that link a driver in the source `tree`.
pub fn lost_built_in(changes: &[Change], tree: &Path) -> Result<Vec<String>> {
    let drivers = driver_options(tree)?;
    let lost = changes.iter().filter(|one| {
        let on_purpose = matches!(one.reason, Reason::Needed(_));
        one.from == "y" && one.to == "n" && !on_purpose && drivers.contains(&one.option)
    });
    Ok(lost.map(|one| one.option.clone()).collect())
}

/// A value of `y` does not tell a driver from a setting, but only a driver has an `obj-` line.
fn driver_options(tree: &Path) -> Result<BTreeSet<String>> {
    let mut options = BTreeSet::new();
    for folder in FOLDERS.iter().map(|name| tree.join(name)) {
        for file in files::walk(&folder)? {
            if file.ends_with("Makefile") || file.ends_with("Kbuild") {
                let text = files::text(&folder.join(file));
                options.extend(text.lines().filter_map(linked_by).map(String::from));
            }
        }
    }
    Ok(options)
}

/// The option in "obj-$(CONFIG_DRM_I915) += i915/".
fn linked_by(line: &str) -> Option<&str> {
    let (condition, _) = line.trim_start().strip_prefix("obj-")?.split_once('=')?;
    let option = &condition[condition.find("CONFIG_")?..];
    option.split([')', '}', ':']).next()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_drivers_that_were_built_in_and_are_gone_are_named() {
        let tree = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("drivers/gpu/Makefile", "obj-$(CONFIG_GPU) += gpu.o"),
            ("drivers/gpu/a/Makefile", "gpu-$(CONFIG_GPU_LOG) += log.o"),
            ("drivers/Makefile", "obj-$(CONFIG_MODULAR) += a.o"),
            ("drivers/b/Makefile", "obj-$(CONFIG_DEMOTED) += b.o"),
            ("drivers/c/Makefile", "obj-$(CONFIG_EXCLUDED) += c.o"),
            ("fs/Kbuild", "\tobj-$(CONFIG_FS:m=y)\t:= fs/"),
            ("net/Makefile", "obj-$(subst m,y,$(CONFIG_NET)) += net.o"),
            ("sound/Makefile", "# obj-$(CONFIG_HUGE) += old.o"),
            ("mm/Makefile", "obj-$(CONFIG_HUGE) += huge.o"),
        ] {
            files::write(&tree.path().join(file), text.as_bytes()).unwrap();
        }
        let changes = [
            ("DEMOTED", "y", "m", Reason::Follows),
            ("EXCLUDED", "y", "n", Reason::Needed("RUST excludes it")),
            ("FS", "y", "n", Reason::Build),
            ("GPU", "y", "n", Reason::Follows),
            ("GPU_LOG", "y", "n", Reason::Follows),
            ("HUGE", "y", "n", Reason::Follows),
            ("MODULAR", "m", "n", Reason::Follows),
            ("NET", "y", "n", Reason::Follows),
        ]
        .map(|(name, from, to, reason)| Change {
            option: format!("CONFIG_{name}"),
            from: from.into(),
            to: to.into(),
            reason,
        });
        assert_eq!(
            lost_built_in(&changes, tree.path()).unwrap(),
            ["CONFIG_FS", "CONFIG_GPU", "CONFIG_NET"]
        );
    }
}
