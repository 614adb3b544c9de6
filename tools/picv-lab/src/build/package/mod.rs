//! Debian packages of the patched kernel and picv.ko, from a user's own configuration.

mod adapt;
mod drivers;
mod module_deb;
mod user_config;

pub use adapt::{Change, Reason};

use super::kbuild::Kbuild;
use super::kconfig::Options;
use super::Lab;
use crate::error::{At, Error, Result};
use crate::{files, host, Flavour};
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// Programs that the kernel's packaging runs, and the Debian packages that have them.
const PACKAGERS: &[(&str, &str)] = &[
    ("dpkg-buildpackage", "dpkg-dev"),
    ("dh_builddeb", "debhelper"),
    ("cpio", "cpio"),
    ("kmod", "kmod"),
    ("rsync", "rsync"),
];

/// Programs that the build runs if an option is on, mostly at its very end.
const PROGRAMS_BY_OPTION: &[(&str, &str, &str)] = &[
    ("CONFIG_DEBUG_INFO_BTF", "python3", "python3"),
    ("CONFIG_KERNEL_BZIP2", "bzip2", "bzip2"),
    ("CONFIG_KERNEL_LZ4", "lz4", "lz4"),
    ("CONFIG_KERNEL_LZO", "lzop", "lzop"),
    ("CONFIG_KERNEL_ZSTD", "zstd", "zstd"),
    ("CONFIG_MODULE_COMPRESS_ZSTD", "zstd", "zstd"),
    ("CONFIG_MODULE_SIG", "openssl", "openssl"),
];

/// A kernel that is configured and not yet built. Other builds of its source wait while it lives.
pub struct Configured<'a> {
    lab: &'a Lab,
    kbuild: Kbuild<'a>,
    changes: Vec<Change>,
}

impl Lab {
    /// Fits the kernel configuration in `config`, which may be compressed, to picv's needs.
    pub fn configure(&self, config: &Path) -> Result<Configured<'_>> {
        let given = user_config::read(config)?;
        let plan = self.plan(Flavour::Fast)?;
        let kbuild = Kbuild {
            name: "packaged",
            // The kernel's packaging writes to the folder above its output.
            output: plan.work.join("packaged/build"),
            ..self.enter(&plan)?
        };
        self.prepare_output(&plan, &kbuild)?;

        let step = kbuild.begin("configure", "kernel")?;
        let settle = |text: String| {
            let file = kbuild.output.join(".config");
            files::write(&file, text.as_bytes())?;
            kbuild.make(&step, &["olddefconfig"])?;
            Ok(files::text(&file))
        };
        // What this source and these compilers make of it, before picv asks for anything.
        let plain = Options::parse(&settle(given.text())?);
        if !plain.is_on("CONFIG_X86_64") {
            return Err(user_config::other_architecture(config));
        }
        let needs = adapt::Needs::of(&plain, |file| kbuild.tree.join(file).is_file());
        let fitted = settle(needs.options().merged_over(&given.text()))?;
        kbuild.check_kept(&step, &needs.options(), &fitted)?;
        Ok(Configured {
            lab: self,
            changes: needs.changes(&given, &plain, &Options::parse(&fitted)),
            kbuild,
        })
    }
}

impl Configured<'_> {
    /// Every option that differs from the user's, by name.
    pub fn changes(&self) -> &[Change] {
        &self.changes
    }

    /// The drivers, file systems and network protocols that the user had built in, and that are off.
    pub fn lost_built_in_drivers(&self) -> Result<Vec<String>> {
        drivers::lost_built_in(&self.changes, &self.kbuild.tree)
    }

    /// The `.config` that will be built.
    pub fn config(&self) -> PathBuf {
        self.kbuild.output.join(".config")
    }

    /// Builds the image, headers and module packages into the folder `to`, and gives their paths.
    pub fn package(self, to: &Path) -> Result<Vec<PathBuf>> {
        let config = files::text(&self.config());
        require_programs(&Options::parse(&config))?;
        fs::create_dir_all(to)
            .and_then(|()| tempfile::tempfile_in(to))
            .map_err(|cause| {
                Error::BadInput(format!("cannot write in {}: {cause}", to.display()))
            })?;

        let version = package_version(&config);
        let mut toolchain = self.lab.toolchain.clone();
        toolchain.variables.extend(
            [
                &format!("KDEB_PKGVERSION={version}"),
                "KDEB_CHANGELOG_DIST=unstable",
                "DPKG_FLAGS=--build-profiles=pkg.linux-upstream.nokerneldbg",
                // A release of its own, so that it is installed beside the user's kernel.
                "LOCALVERSION=-picv",
                "PICV_TEST_DRIVER=n",
            ]
            .map(Into::into),
        );
        let kbuild = Kbuild {
            toolchain: &toolchain,
            ..self.kbuild
        };
        let made = kbuild.output.with_file_name("");
        for old in files_in(&made)? {
            files::remove(&old)?;
        }
        kbuild.make(&kbuild.begin("build", "kernel")?, &["bindeb-pkg"])?;
        let module = kbuild.module(self.lab.inputs.module(), false)?;
        module_deb::build(&kbuild, &module, &version, &made)?;

        let mut delivered = Vec::new();
        for package in files_in(&made)? {
            let name = package.file_name().unwrap_or_default().to_string_lossy();
            // linux-libc-dev would replace the system's own, and picv adds nothing to it.
            if name.ends_with(".deb") && !name.starts_with("linux-libc-dev") {
                let copy = to.join(&*name);
                files::mirror(&package, &copy)?;
                delivered.push(copy);
            }
        }
        Ok(delivered)
    }
}

fn require_programs(options: &Options) -> Result<()> {
    let by_option = PROGRAMS_BY_OPTION
        .iter()
        .filter(|(option, ..)| options.is_on(option))
        .map(|&(_, program, package)| (program, package));
    let (programs, packages): (Vec<_>, Vec<_>) = PACKAGERS
        .iter()
        .copied()
        .chain(by_option)
        .filter(|(program, _)| host::which(program).is_none())
        .unzip();
    if programs.is_empty() {
        return Ok(());
    }
    Err(Error::Missing(format!(
        "packaging this kernel needs {}: run `apt-get install {}`",
        programs.join(", "),
        packages.join(" ")
    )))
}

/// Later builds sort later. `uname -v` shows what follows the hyphen, and `picv doctor` reads it.
fn package_version(config: &str) -> String {
    let linux = user_config::heading(config).map_or("6.12", |(_, version)| version);
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    let picv = env!("CARGO_PKG_VERSION").replace('-', "~");
    format!("{linux}-picv{picv}+{}", now.as_secs())
}

fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder).at(folder)?.flatten();
    let mut found: Vec<_> = entries.map(|entry| entry.path()).collect();
    found.retain(|path| path.is_file());
    found.sort();
    Ok(found)
}
