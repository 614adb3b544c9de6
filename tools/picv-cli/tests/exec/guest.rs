//! Runs unmodified programs in the guest, many to a boot.

use std::collections::HashMap;
use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;
use std::time::Duration;

use picv_lab::Vm;

const SOURCES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/exec/programs");
pub const WORKLOADS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../picv-preload/workloads");

/// In place of the options of `picv exec`: without it.
pub const PLAIN: &str = "plain";

/// The folder that the jobs run in. The programs are compiled here, since emulation is slow.
static FOLDER: LazyLock<&Path> = LazyLock::new(|| {
    let folder = Path::new(concat!(env!("CARGO_TARGET_TMPDIR"), "/exec"));
    let build = r#"
        for source in "$1"/*.c; do
            cc -O1 -Wall -Werror -pthread "$source" -o "$(basename "$source" .c)"
        done
        c++ -std=c++17 -Wall -Werror -pthread "$1/standard.cpp" -o standard
        cp "$1/rt-app.json" "$2/threads.py" .
        seq 140000 | rev >input"#;
    fs::create_dir_all(folder).unwrap();
    let mut shell = Command::new("sh");
    shell.args(["-ec", build, "sh", SOURCES, WORKLOADS]);
    assert!(shell.current_dir(folder).status().unwrap().success());
    folder
});

/// The options of `picv exec`, and a command line.
pub type Job = (&'static str, String);

/// What each job printed on both streams, and its status.
pub struct Outputs(HashMap<Job, (String, String)>);

impl Outputs {
    /// `set_up` chooses the machine.
    pub fn of(jobs: Vec<Job>, set_up: impl FnOnce(&mut Vm) -> &mut Vm) -> Self {
        // On the exact clock, reading a file from the host can take seconds.
        let mut script = String::from(
            r#"rt_app=$(command -v rt-app)
            cat ./* "$0" "$rt_app" $(ldd "$rt_app" | grep -o '/[^ ]*') >/dev/null
            export PICV_CACHE=/dev/shm"#,
        );
        for (options, line) in &jobs {
            let prefix = match *options {
                PLAIN => String::new(),
                _ => format!(r#""$0" exec {options} --"#),
            };
            write!(
                script,
                "\n{{ {prefix} {line}; }} 2>&1; printf '\\0%s\\0' $?"
            )
            .unwrap();
        }
        let mut vm = Vm::new("sh");
        vm.args(["-c", &script, env!("CARGO_BIN_EXE_picv")])
            .current_dir(*FOLDER)
            .timeout(Duration::from_secs(300));
        let output = set_up(&mut vm).output();
        let output = output.unwrap_or_else(|error| panic!("{error}"));
        let printed = String::from_utf8_lossy(&output.stdout);
        let parts: Vec<_> = printed.split_terminator('\0').collect();
        assert_eq!(parts.len(), 2 * jobs.len(), "{printed}");
        let results = parts.chunks(2).map(|job| (job[0].into(), job[1].into()));
        Self(jobs.into_iter().zip(results).collect())
    }

    pub fn with_status(&self, options: &'static str, line: &str, wanted: u8) -> &str {
        let (printed, status) = &self.0[&(options, line.into())];
        assert_eq!(*status, wanted.to_string(), "{options} {line}:\n{printed}");
        printed
    }

    pub fn get(&self, options: &'static str, line: &str) -> &str {
        self.with_status(options, line, 0)
    }
}
