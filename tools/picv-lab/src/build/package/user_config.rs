//! Reads the kernel configuration that a user names.

use crate::build::kconfig::Options;
use crate::error::{Error, Result};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::process::{Command, Stdio};

/// Thirty times a distribution's.
const MAX_BYTES: u64 = 8 << 20;

/// As /boot, /proc/config.gz and Debian's linux-config packages have it.
pub fn read(path: &Path) -> Result<Options> {
    let bytes = contents(path).map_err(|cause| {
        Error::BadInput(format!(
            "cannot read the kernel configuration {}: {cause}",
            path.display()
        ))
    })?;
    let text = String::from_utf8_lossy(&bytes);
    if heading(&text).is_some_and(|(architecture, _)| !architecture.starts_with("x86")) {
        return Err(other_architecture(path));
    }
    let options = Options::parse(&text);
    if options.0.is_empty() {
        return Err(Error::BadInput(format!(
            "{} is not a kernel configuration: it sets no CONFIG_ option",
            path.display()
        )));
    }
    Ok(options)
}

pub fn other_architecture(path: &Path) -> Error {
    Error::BadInput(format!(
        "{} is not a configuration for x86-64, the only machine that the lab builds for",
        path.display()
    ))
}

/// The architecture and version in "# Linux/x86 6.12.0 Kernel Configuration".
pub fn heading(config: &str) -> Option<(&str, &str)> {
    config.lines().find_map(|line| {
        line.strip_prefix("# Linux/")?
            .strip_suffix(" Kernel Configuration")?
            .split_once(' ')
    })
}

fn contents(path: &Path) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    let program = match path.extension().and_then(|extension| extension.to_str()) {
        Some("gz") => "gzip",
        Some("xz") => "xz",
        _ => return bounded(file),
    };
    let mut child = Command::new(program)
        .arg("-dc")
        .stdin(file)
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .map_err(|cause| io::Error::other(format!("cannot run {program}: {cause}")))?;
    let bytes = bounded(child.stdout.take().expect("it is piped"));
    if !child.wait()?.success() && bytes.is_ok() {
        return Err(io::Error::other(format!("{program} cannot unpack it")));
    }
    bytes
}

fn bounded(from: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if from.take(MAX_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_BYTES {
        return Err(io::Error::other("it is larger than 8 MiB"));
    }
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn made_by(script: &str, name: &str) -> Result<String> {
        let folder = tempfile::tempdir().unwrap();
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("({script}) >{name}")]);
        assert!(shell.current_dir(&folder).status().unwrap().success());
        read(&folder.path().join(name)).map(|options| options.text())
    }

    #[test]
    fn a_compressed_or_crlf_file_reads_like_a_plain_one() {
        for (script, name) in [
            (r"printf 'CONFIG_SMP=y\r\n'", "config"),
            ("echo CONFIG_SMP=y | gzip", "config.gz"),
            ("echo CONFIG_SMP=y | xz", "config.xz"),
        ] {
            assert_eq!(made_by(script, name).unwrap(), "CONFIG_SMP=y\n");
        }
    }

    #[test]
    fn what_is_no_configuration_for_this_machine_is_bad_input() {
        let arm = "echo '# Linux/arm64 6.12.0 Kernel Configuration'; echo CONFIG_SMP=y";
        for (script, name, complaint) in [
            ("true", "empty", "sets no CONFIG_ option"),
            ("echo CONFIG_SMP=y", "plain.xz", "xz cannot unpack it"),
            ("head -c 9M /dev/zero | gzip -1", "big.gz", "than 8 MiB"),
            (arm, "arm", "not a configuration for x86-64"),
        ] {
            let error = made_by(script, name).unwrap_err();
            assert!(error.to_string().contains(complaint), "{error}");
            assert_eq!(error.exit_code(), 2);
        }
    }
}
