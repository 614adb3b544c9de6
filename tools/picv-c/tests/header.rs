//! picv.h and the manual page match the library.

use std::fs;
use std::path::Path;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn generated() -> String {
    let root = Path::new(ROOT);
    let mut header = Vec::new();
    cbindgen::Builder::new()
        .with_config(cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap())
        .with_src(root.join("src/lib.rs"))
        .generate()
        .unwrap()
        .write(&mut header);
    String::from_utf8(header).unwrap()
}

#[test]
fn header_is_what_cbindgen_makes() {
    let path = Path::new(ROOT).join("include/picv.h");
    if std::env::var_os("PICV_BLESS").is_some() {
        fs::write(&path, generated()).unwrap();
    }
    assert!(
        fs::read_to_string(path).unwrap() == generated(),
        "picv.h is stale: run PICV_BLESS=1 cargo test -p picv-c --test header"
    );
}

#[test]
fn manual_page_names_every_function() {
    let page = fs::read_to_string(Path::new(ROOT).join("man/libpicv.3")).unwrap();
    let header = generated();
    let functions: Vec<_> = header
        .lines()
        .filter(|line| line.starts_with(|first: char| first.is_ascii_lowercase()))
        .filter_map(|line| line.split_once('(')?.0.rsplit([' ', '*']).next())
        .collect();
    assert!(functions.contains(&"pthread_cond_helpers_add"));
    for function in functions {
        assert!(
            page.contains(&format!("{function}(")),
            "libpicv.3 lacks {function}"
        );
    }
}
