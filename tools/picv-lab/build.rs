//! Compiles the guest's init and, in release builds, embeds what the kernel is built from.

#[path = "src/build/listing.rs"]
mod listing;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

fn main() {
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    compile_init(&out);
    embed_inputs(&out);
}

/// Init runs before any library is in reach, so it is static whatever the workspace's flags.
fn compile_init(out: &Path) {
    println!("cargo::rerun-if-changed=guest");
    println!("cargo::rerun-if-changed=src/vm/wire.rs");
    let status = Command::new(env::var_os("RUSTC").expect("cargo sets RUSTC"))
        .args(["guest/main.rs", "--edition=2021", "--crate-name=init"])
        .args([
            "--target=x86_64-unknown-linux-gnu",
            "-Ctarget-feature=+crt-static",
        ])
        .args([
            "-Crelocation-model=static",
            "-Copt-level=1",
            "-Cpanic=abort",
            "-Cstrip=symbols",
        ])
        .arg("--out-dir")
        .arg(out)
        .status()
        .expect("rustc runs");
    assert!(status.success(), "the guest's init did not compile");
}

/// Development builds embed nothing, so that editing a patch recompiles no Rust.
fn embed_inputs(out: &Path) {
    let mut table = String::from("&[\n");
    if env::var("PROFILE").is_ok_and(|profile| profile == "release") {
        let checkout = fs::canonicalize("../..").expect("the crate is in a checkout");
        for root in listing::ROOTS.iter().map(|root| checkout.join(root)) {
            println!("cargo::rerun-if-changed={}", root.display());
        }
        for name in listing::inputs(&checkout).expect("the checkout is readable") {
            table += &format!("({name:?}, include_bytes!({:?})),\n", checkout.join(&name));
        }
    }
    fs::write(out.join("embedded.rs"), table + "]").expect("OUT_DIR is writable");
}
