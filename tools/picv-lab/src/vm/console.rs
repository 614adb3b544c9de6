//! Keeps the end of the kernel's output and spots its reports of trouble.

use std::collections::VecDeque;

const TAIL_LINES: usize = 40;
/// Room for a lockdep report with all its backtraces.
const REPORT_LINES: usize = 250;
const LINES_BEFORE_REPORT: usize = 5;

/// How reports begin. Elsewhere in a line the same words are harmless, as in "RETBleed: WARNING:".
const OPENINGS: &[&str] = &[
    "WARNING:",
    "BUG:",
    "kernel BUG at",
    "Kernel panic",
    "Oops:",
    "general protection fault",
    "UBSAN:",
    "watchdog: BUG:",
    "rust_kernel: panicked",
    "INFO: trying to register non-static key",
    "INFO: task ",
    "rcu: INFO:",
    "unreferenced object",
];

#[derive(Default)]
pub struct Console {
    lines: VecDeque<String>,
    report: Option<String>,
    dropped: usize,
}

impl Console {
    pub fn of(log: &str) -> Console {
        let mut console = Console::default();
        log.lines().for_each(|line| console.push(line));
        console
    }

    /// Once there is a report its start is kept, since later ones are mostly its echoes.
    pub fn push(&mut self, line: &str) {
        let line = line.trim_end();
        let message = without_timestamp(line);
        if self.report.is_none() && OPENINGS.iter().any(|opening| message.starts_with(opening)) {
            self.report = Some(message.into());
            self.lines
                .drain(..self.lines.len().saturating_sub(LINES_BEFORE_REPORT));
        }
        if self.report.is_none() && self.lines.len() == TAIL_LINES {
            self.lines.pop_front();
        }
        if self.lines.len() == REPORT_LINES + TAIL_LINES {
            self.lines.remove(REPORT_LINES);
            self.dropped += 1;
        }
        self.lines.push_back(line.into());
    }

    /// The first line of the first report.
    pub fn report(&self) -> Option<&str> {
        self.report.as_deref()
    }

    pub fn tail(&self) -> String {
        let mut lines: Vec<String> = self.lines.iter().map(|line| format!("  {line}")).collect();
        if self.dropped > 0 {
            lines.insert(REPORT_LINES, format!("  ({} lines left out)", self.dropped));
        }
        if lines.is_empty() {
            return "  (nothing was printed)".into();
        }
        lines.join("\n")
    }
}

fn without_timestamp(line: &str) -> &str {
    match line.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
        Some((_, message)) => message.trim_start(),
        None => line,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_report_is_spotted() {
        for report in [
            "WARNING: CPU: 0 PID: 1 at kernel/sched/core.c:10 f+0x1/0x2",
            "WARNING: possible circular locking dependency detected",
            "BUG: KASAN: slab-use-after-free in f+0x1/0x2",
            "BUG: sleeping function called from invalid context at mm/slub.c:1",
            "kernel BUG at lib/list_debug.c:29!",
            "Kernel panic - not syncing: sysrq triggered crash",
            "INFO: task worker:71 blocked for more than 120 seconds.",
            "rcu: INFO: rcu_preempt self-detected stall on CPU",
            "rust_kernel: panicked at src/picv.rs:1:1:",
            "unreferenced object 0xffff888001234000 (size 64):",
        ] {
            assert_eq!(Console::of(report).report(), Some(report));
            assert_eq!(
                Console::of(&format!("[    1.500000] {report}\r\n")).report(),
                Some(report)
            );
        }
    }

    #[test]
    fn ordinary_messages_are_not_reports() {
        let log = "RETBleed: WARNING: Spectre v2 mitigation leaves CPU vulnerable\n\
                   FAULT_INJECTION: forcing a failure.\nCall Trace:\nsched: RT throttling activated\n";
        assert_eq!(Console::of(log).report(), None);
    }

    #[test]
    fn a_flood_keeps_the_first_report_and_the_last_line() {
        let noise = "noise\n".repeat(5000);
        let tail = Console::of(&format!("{noise}BUG: first\n{noise}last\n")).tail();
        assert!(tail.contains("BUG: first") && tail.ends_with("last"));
        assert!(tail.lines().count() < 300);
    }
}
