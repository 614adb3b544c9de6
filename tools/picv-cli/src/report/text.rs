//! Writes names and times into a page.

use std::fmt;

use picv_scenario::{Policy, Scenario};

/// Text that stays text in an element or a quoted attribute.
pub(super) struct Escaped<'a>(pub(super) &'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '"' => f.write_str("&quot;"),
            '\'' => f.write_str("&#39;"),
            _ => fmt::Write::write_char(f, c),
        })
    }
}

/// A message in which names stand between backticks.
pub(super) struct Prose<'a>(pub(super) &'a str);

impl fmt::Display for Prose<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.matches('`').count() % 2 == 1 {
            return Escaped(self.0).fmt(f);
        }
        let mut parts = self.0.split('`').map(Escaped).enumerate();
        parts.try_for_each(|(index, part)| match index % 2 {
            0 => part.fmt(f),
            _ => write!(f, "<code>{part}</code>"),
        })
    }
}

/// A time in the largest unit that keeps it at 1 or more.
pub(super) struct Time(pub(super) u64);

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ns = self.0 as f64;
        match self.0 {
            0..1_000 => write!(f, "{} ns", self.0),
            1_000..1_000_000 => write!(f, "{:.1} µs", ns / 1e3),
            1_000_000..1_000_000_000 => write!(f, "{:.2} ms", ns / 1e6),
            _ => write!(f, "{:.3} s", ns / 1e9),
        }
    }
}

pub(super) fn policy_of(scenario: &Scenario, thread: usize) -> Policy {
    match scenario.tasks.get(thread) {
        Some(task) => task.policy,
        None => scenario.servers[thread - scenario.tasks.len()].policy,
    }
}

pub(super) fn describe_policy(policy: Policy) -> String {
    match policy {
        Policy::Fifo { priority } => format!("FIFO {priority}"),
        Policy::RoundRobin { priority } => format!("RR {priority}"),
        Policy::Other { nice } => format!("nice {nice}"),
        Policy::Deadline { .. } => "deadline".to_owned(),
    }
}

/// "1 job" or "2 jobs".
pub(super) fn count(n: u64, noun: &str) -> String {
    format!("{n} {noun}{}", if n == 1 { "" } else { "s" })
}
