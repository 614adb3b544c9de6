//! TOML that is refused, and what is said about it.

use picv_scenario::{limits, load, parse};

use crate::{read, refusal, SAMPLE};

/// Each case is the text to replace, its replacement, the line, and words of the cause and the help.
#[track_caller]
fn check(cases: &[(&str, &str, usize, &str, &str)]) {
    for &(good, bad, line, cause, help) in cases {
        let error = refusal(&SAMPLE.replacen(good, bad, 1));
        assert!(
            error.line() == Some(line)
                && error.cause().contains(cause)
                && error.help().contains(help),
            "{error}"
        );
    }
}

#[test]
fn a_diagnostic_shows_the_file_the_line_and_a_suggestion() {
    let expected = "\
error: unknown task key `priorty`
 --> sample:8:1
  |
8 | priorty = 90
  | ^^^^^^^
  |
  = help: did you mean `priority`?";
    let shown = refusal(&SAMPLE.replace("priority = 90", "priorty = 90")).to_string();
    assert_eq!(
        shown
            .lines()
            .map(str::trim_end)
            .collect::<Vec<_>>()
            .join("\n"),
        expected
    );
}

#[test]
fn wrong_keys_and_names() {
    check(&[
        ("[[queue]]", "[[queues]]", 37, "`queues`", "`queue`"),
        ("[[queue]]", "[queue]", 37, "list of tables", "[[queue]]"),
        ("cluster = 1", "cpu = 1", 25, "`cpu`", "`cluster`"),
        ("capacity = 8", "seed = 1", 39, "`seed`", "top of the file"),
        ("capacity = 8", "", 37, "no `capacity`", "capacity = 8"),
        (
            "\"lock bus",
            "\"lock buss",
            14,
            "unknown lock `buss`",
            "did you mean `bus`",
        ),
        (
            "call logger",
            "call disk",
            17,
            "unknown server `disk`",
            "[[server]]",
        ),
        ("push frames", "psh frames", 18, "unknown step", "`push`"),
        ("logger 4.5ms", "logger", 17, "incomplete", "call SERVER"),
        (
            "\"ceiling\"",
            "\"celing\"",
            35,
            "unknown protocol",
            "`ceiling`",
        ),
        ("\"control\"", "\"worker-1\"", 22, "already", "rename"),
        ("\"control\"", "\"logger\"", 7, "already", "rename"),
        (
            "\"control\"",
            "\"a\\u001b[2J\"",
            7,
            "control character",
            "printable",
        ),
    ]);
}

#[test]
fn wrong_times() {
    check(&[
        ("\"30ms\"", "30", 10, "ambiguous", "\"30ms\""),
        ("\"30ms\"", "0.5", 10, "ambiguous", "\"0.5ms\""),
        ("\"30ms\"", "30ms", 10, "not valid TOML", "quotes: \"30ms\""),
        ("run 10ms", "run 10", 13, "ambiguous", "10ms"),
        ("40ms..80ms", "40..80ms", 9, "ambiguous", "40ms"),
        ("10ms", "10msec", 13, "unknown unit `msec`", "`10ms`"),
        ("10ms", "10min", 13, "unknown unit", "ns, us"),
        ("4.5ms", "4,5ms", 17, "comma", "point"),
        ("10ms", "-10ms", 13, "negative", "sign"),
        ("10ms", "0.5ns", 13, "finer", "round"),
        (
            "10ms",
            "99999999999999999999999s",
            13,
            "too long",
            "30 days",
        ),
        ("40ms..80ms", "80ms..40ms", 9, "backwards", "40ms..80ms"),
        ("40ms..80ms", "0ms", 9, "too short", "1us"),
        ("6s", "1s..2s", 1, "fixed", "\"2s\""),
        ("99%", "0.99", 2, "share", "99%"),
    ]);
}

#[test]
fn wrong_locking() {
    check(&[
        (
            "\"unlock bus\",",
            "",
            14,
            "never unlocked",
            "add `unlock bus`",
        ),
        ("\"lock bus\",", "", 16, "not held", "add `lock bus`"),
        ("unlock bus", "lock bus", 16, "already held", "recursive"),
        (
            "\"ceiling\"",
            "\"ceiling\"\nceiling = 80",
            36,
            "below a user's",
            "need 90",
        ),
        (
            "\"ceiling\"",
            "\"srp\"",
            35,
            "not a deadline task",
            "budget",
        ),
    ]);
    let driver = SAMPLE.replace("\"ceiling\"", "\"ceiling\"\ndriver = true");
    assert!(read(&driver).locks[0].in_driver);
    assert!(refusal(&driver.replace("run 1µs", "sleep 1µs"))
        .cause()
        .contains("inside the driver"));
}

#[test]
fn wrong_scheduling() {
    check(&[
        (
            "priority = 90",
            "priority = 100",
            8,
            "out of range",
            "1 to 99",
        ),
        (
            "priority = 90",
            "priority = \"90\"",
            8,
            "whole number",
            "without quotes",
        ),
        (
            "priority = 90",
            "",
            6,
            "no scheduling class",
            "priority = 50",
        ),
        (
            "priority = 90",
            "priority = 90\nnice = 0",
            9,
            "one scheduling class",
            "only one",
        ),
        (
            "priority = 90",
            "budget = \"31ms\"",
            8,
            "longer than",
            "30ms",
        ),
        (
            "nice = -3",
            "budget = \"1ms\"",
            24,
            "needs a `period`",
            "period =",
        ),
        (
            "cluster = 1",
            "cluster = 2",
            25,
            "no cluster 2",
            "clusters =",
        ),
        ("[2, 1]", "[2, 0]", 3, "CPU 0 is listed twice", "overlap"),
        ("[2, 1]", "[]", 3, "empty", "remove"),
        ("[2, 1]", "[64]", 3, "out of range", "0 to 63"),
        (
            "sleep 1ms",
            "sleep 0ms",
            27,
            "without taking time",
            "period",
        ),
    ]);
}

#[test]
fn nesting_that_a_protocol_forbids() {
    let with = |protocol: &str| {
        format!(
            "lock = [{{ name = 'a', protocol = '{protocol}' }}, {{ name = 'b', protocol = '{protocol}' }}]
            task = [
                {{ name = 'x', nice = 0, period = '1s', steps = ['lock a', 'lock b', 'unlock b', 'unlock a'] }},
                {{ name = 'y', nice = 0, period = '1s', steps = ['lock b', 'lock a', 'unlock b', 'unlock a'] }},
            ]"
        )
    };
    assert_eq!(read(&with("inherit")).locks.len(), 2);
    assert!(refusal(&with("vxr"))
        .cause()
        .contains("cycle, `a` then `b` then `a`"));
    assert!(refusal(&with("fmlp")).cause().contains("does not nest"));
}

#[test]
fn limits_are_stated() {
    check(&[(
        "instances = 2",
        "instances = 4096",
        23,
        "too many tasks",
        "4096",
    )]);
    let long = SAMPLE
        .replace("instances = 2", "instances = 4000")
        .replace("\"pop frames\",", &"\"pop frames\",".repeat(30));
    assert_eq!(refusal(&long).cause(), "too many steps");
    assert!(refusal(&" ".repeat(limits::FILE_BYTES + 1))
        .help()
        .contains("4 MiB"));
    assert!(load("/dev/zero".as_ref())
        .unwrap_err()
        .cause()
        .contains("too large"));
    assert!(refusal(&format!("{{\"tasks\": {}", "[".repeat(100_000)))
        .cause()
        .contains("too many nested"));
    assert!(
        refusal(&format!("a = {}", "[".repeat(100_000)))
            .to_string()
            .len()
            < 1000
    );
}

#[test]
fn what_is_not_a_scenario() {
    assert_eq!(refusal("").cause(), "the scenario has no tasks");
    assert!(load("/no/such.toml".as_ref())
        .unwrap_err()
        .cause()
        .contains("cannot read /no/such.toml"));
    let latin1: Vec<_> = SAMPLE.chars().map(|c| c as u8).collect();
    let error = parse("sample", &latin1).unwrap_err();
    assert_eq!((error.line(), error.help()), (Some(15), "save it as UTF-8"));
}

#[test]
fn damage_anywhere_gives_a_scenario_or_a_line() {
    for sample in [SAMPLE, crate::rt_app::WORKLOAD] {
        let bytes = sample.as_bytes();
        for at in 0..bytes.len() {
            let (head, tail) = bytes.split_at(at);
            for inserted in ["", "\n", "\"", "é", "\0", "9999999999"] {
                for file in [
                    [head, inserted.as_bytes(), &tail[1..]].concat(),
                    [head, inserted.as_bytes()].concat(),
                ] {
                    if let Err(error) = parse("sample", &file) {
                        assert!(
                            error.line().is_some() && !error.to_string().contains('\0'),
                            "{error}"
                        );
                    }
                }
            }
        }
    }
}
