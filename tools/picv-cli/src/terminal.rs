//! Standard output and standard error. Everything that the commands print passes through here.

use std::fmt::Display;
use std::io::{self, Write};

use crate::failure::{Failure, Result};

/// Prints results. A reader that has left, such as `head`, is no failure.
pub fn print(text: &str) -> Result<()> {
    print_verbatim(&escape(text, |c| c.escape_unicode().to_string()))
}

/// Prints results as JSON.
pub fn print_json(value: &impl serde::Serialize) -> Result<()> {
    let json = serde_json::to_string_pretty(value).map_err(Failure::lacking)?;
    // These characters can only be inside strings, where the escape means the same.
    print_verbatim(&(escape(&json, |c| format!("\\u{:04x}", u32::from(c))) + "\n"))
}

/// Prints a line of progress, a note or an error.
pub fn progress(line: impl Display) {
    let line = escape(&line.to_string(), |c| c.escape_unicode().to_string());
    // There is nowhere left to report a failure.
    let _ = writeln!(io::stderr(), "{line}");
}

/// A name as [`print`] shows it, on one line.
pub fn visible(name: &str) -> String {
    escape(name, |c| c.escape_unicode().to_string()).replace('\n', "\\n")
}

/// Prints what another program will read.
pub fn print_verbatim(text: &str) -> Result<()> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => Err(Failure::lacking(format!(
            "cannot write the results: {cause}"
        ))),
        _ => Ok(()),
    }
}

/// Whether a terminal would obey `c`, or reorder the line because of it.
fn is_command(c: char) -> bool {
    let reorders = matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    reorders || c.is_control() && c != '\n' && c != '\t'
}

fn escape(text: &str, spell: impl Fn(char) -> String) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if is_command(c) {
            safe += &spell(c);
        } else {
            safe.push(c);
        }
    }
    safe
}
