//! The readers, the interpreter and the record, through the public interface.

mod errors;
mod program;
mod record;
mod rt_app;
mod toml;

use picv_scenario::{Error, Scenario};

/// Uses every key. The tests of errors damage it one way at a time.
const SAMPLE: &str = r#"duration = "6s"
actual = "99%"
clusters = [[0], [2, 1]]
seed = 7

[[task]]
name = "control"
priority = 90
period = "40ms..80ms"
deadline = "30ms"
offset = "2ms"
steps = [
    "run 10ms",
    "lock bus",
    "run 1µs..2µs",
    "unlock bus",
    "call logger 4.5ms",
    "push frames",
]

[[task]]
name = "worker"
instances = 2
nice = -3
cluster = 1
jobs = 5
steps = ["pop frames", "sleep 1ms"]

[[server]]
name = "logger"
priority = 50

[[lock]]
name = "bus"
protocol = "ceiling"

[[queue]]
name = "frames"
capacity = 8
"#;

const MS: u64 = 1_000_000;

#[track_caller]
fn read(text: &str) -> Scenario {
    picv_scenario::parse("sample", text.as_bytes()).unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
fn refusal(text: &str) -> Error {
    picv_scenario::parse("sample", text.as_bytes()).expect_err(text)
}
