//! Builds the library that `picv exec` injects, so that the command can carry it.
//!
//! It cannot be a cdylib: rustc links those with a version script of its own, to which GNU ld will
//! not add glibc's symbol versions. So Cargo builds the Rust part, and the C compiler links.

use std::hash::{DefaultHasher, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

const PRELOAD: &str = "../picv-preload";

fn main() {
    for input in [PRELOAD, "../picv/src", "../picv/Cargo.toml"] {
        println!("cargo::rerun-if-changed={input}");
    }
    println!("cargo::rerun-if-env-changed=CC");
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    let library = out.join("libpicv_preload.so");
    link(&build_archive(&out), &library);

    let mut hasher = DefaultHasher::new();
    hasher.write(&fs::read(&library).expect("the library was written"));
    println!("cargo::rustc-env=PRELOAD_HASH={:016x}", hasher.finish());
}

/// Optimised in every profile: it runs under each lock of the program.
fn build_archive(out: &Path) -> PathBuf {
    let target = env::var("TARGET").expect("cargo sets TARGET");
    run(
        Command::new(env::var_os("CARGO").expect("cargo sets CARGO"))
            .current_dir(PRELOAD)
            .args(["rustc", "--quiet", "--release", "--crate-type=staticlib"])
            .args(["--target", &target, "--target-dir"])
            .arg(out)
            .env("CARGO_BUILD_BUILD_DIR", out)
            .env("CARGO_PROFILE_RELEASE_PANIC", "abort")
            .env("CARGO_PROFILE_RELEASE_CODEGEN_UNITS", "1")
            // Clippy sees the crate as a member of the workspace.
            .env_remove("RUSTC_WORKSPACE_WRAPPER"),
    );
    out.join(target).join("release/libpicv_preload.a")
}

fn link(archive: &Path, library: &Path) {
    run(Command::new(env::var_os("CC").unwrap_or("cc".into()))
        .current_dir(Path::new(PRELOAD).join("c"))
        .args([
            "-O2",
            "-Wall",
            "-Wextra",
            "-fPIC",
            "-fno-plt",
            "-fvisibility=hidden",
        ])
        .args(["-fexceptions", "-fasynchronous-unwind-tables", "-shared"])
        .args(["mutex.c", "cond.c", "close.c"])
        .arg(archive)
        .arg("-Wl,--version-script=versions.map,--exclude-libs=ALL,--gc-sections,--strip-debug")
        .arg("-Wl,-z,defs,-z,now,-z,nodelete,-soname,libpicv_preload.so")
        .arg("-o")
        .arg(library));
}

fn run(command: &mut Command) {
    let status = command.status();
    let succeeded = status.as_ref().is_ok_and(|status| status.success());
    assert!(succeeded, "{command:?}: {status:?}");
}
