//! The package that holds picv.ko, for one build of the kernel.

use crate::build::kbuild::Kbuild;
use crate::error::Result;
use crate::files;
use std::path::Path;
use std::process::Command;

/// Packs the module that was built in `module` into the folder `to`.
pub fn build(kbuild: &Kbuild, module: &Path, version: &str, to: &Path) -> Result<()> {
    let step = kbuild.begin("pack", "module")?;
    let release = files::text(&kbuild.output.join("include/config/kernel.release"));
    let release = release.trim();
    let root = kbuild.output.join("picv-deb");
    files::fresh_dir(&root)?;
    // Kbuild signs and compresses it as it does the kernel's own modules.
    kbuild.make(
        &step,
        &[
            &format!("M={}", module.display()),
            &format!("INSTALL_MOD_PATH={}", root.display()),
            "INSTALL_MOD_STRIP=1",
            "DEPMOD=true",
            "modules_install",
        ],
    )?;

    let control = format!(
        "Package: picv-modules-{release}\n\
         Version: {version}\n\
         Architecture: amd64\n\
         Section: kernel\n\
         Priority: optional\n\
         Maintainer: The picv developers <maintainers@users.noreply.picv.example>\n\
         Depends: linux-image-{release} (= {version}), kmod\n\
         Suggests: picv\n\
         Description: picv.ko for Linux {release}\n \
         The module behind /dev/picv. It is loaded at boot.\n"
    );
    // Once the kernel has gone, depmod would only leave litter.
    let depmod = format!(
        "#!/bin/sh\nset -e\n\
         if [ -e /lib/modules/{release}/modules.builtin ]; then depmod {release}; fi\n"
    );
    let at_boot = format!("usr/lib/modules-load.d/picv-{release}.conf");
    for (name, contents) in [
        ("DEBIAN/control", control.as_str()),
        ("DEBIAN/postinst", &depmod),
        ("DEBIAN/postrm", &depmod),
        (&at_boot, "picv\n"),
    ] {
        files::write(&root.join(name), contents.as_bytes())?;
    }
    // The modes must not depend on the user's umask.
    for arguments in [
        ["u+x", "DEBIAN/postinst", "DEBIAN/postrm"],
        ["-R", "u=rwX,go=rX,a-s", "."],
    ] {
        step.run(Command::new("chmod").args(arguments).current_dir(&root))?;
    }
    step.run(
        Command::new("dpkg-deb")
            .args(["--root-owner-group", "--build"])
            .args([&root, to]),
    )
}
