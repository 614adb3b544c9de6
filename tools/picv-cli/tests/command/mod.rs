//! Runs the built `picv`.
#![allow(dead_code, reason = "each test uses a part")]

use std::io::Write;
use std::process::{Child, Command, Stdio};

pub const PICV: &str = env!("CARGO_BIN_EXE_picv");
pub const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");

#[derive(Debug)]
pub struct Reply {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Reply {
    pub fn of(child: Child) -> Self {
        let output = child.wait_with_output().unwrap();
        Self {
            status: output.status.code().expect("picv exits, and is not killed"),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, status, "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        let words = self.stdout.split_whitespace().collect::<Vec<_>>().join(" ");
        assert!(words.contains(text), "no `{text}` in:\n{}", self.stdout);
        self
    }

    /// It printed no results, and `text` is in its message.
    #[track_caller]
    pub fn fails(self, status: i32, text: &str) {
        assert!(
            self.stderr.contains(text),
            "no `{text}` in:\n{}",
            self.stderr
        );
        assert_eq!(self.exits(status).stdout, "");
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

/// `picv` with the words of `line`, in the project's root.
pub fn command(line: &str) -> Command {
    let mut command = Command::new(PICV);
    command.args(line.split_whitespace()).current_dir(ROOT);
    command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command
}

pub fn start(command: &mut Command, input: &str) -> Child {
    let mut child = command.spawn().unwrap();
    // A command that fails early does not read it.
    let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
    child
}

pub fn picv(line: &str) -> Reply {
    picv_reading(line, "")
}

pub fn picv_reading(line: &str, input: &str) -> Reply {
    Reply::of(start(&mut command(line), input))
}
