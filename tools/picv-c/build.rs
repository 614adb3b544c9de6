//! Gives the shared library its soname.

fn main() {
    println!("cargo:rerun-if-changed=build.rs");
    println!("cargo:rustc-cdylib-link-arg=-Wl,-soname,libpicv.so.0");
    // The kernel writes to our thread-local storage, so dlclose() must not free it.
    println!("cargo:rustc-cdylib-link-arg=-Wl,-z,nodelete");
}
