//! Times as users write and read them.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::limits;

const UNITS: [(&str, u32); 6] = [
    ("ns", 0),
    ("us", 3),
    ("µs", 3),
    ("μs", 3),
    ("ms", 6),
    ("s", 9),
];

/// A time that is drawn anew for each use, between two inclusive limits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct TimeRange {
    /// The shortest value.
    pub min_ns: u64,
    /// The longest value.
    pub max_ns: u64,
}

impl TimeRange {
    /// A range with one value.
    pub const fn exactly(ns: u64) -> Self {
        Self {
            min_ns: ns,
            max_ns: ns,
        }
    }
}

impl std::str::FromStr for TimeRange {
    type Err = TimeError;

    fn from_str(text: &str) -> Result<Self, TimeError> {
        let Some((low, high)) = text.split_once("..") else {
            return parse_ns(text).map(Self::exactly);
        };
        let (min_ns, max_ns) = (parse_ns(low)?, parse_ns(high)?);
        if min_ns > max_ns {
            return Err(TimeError::new(
                format!("the range `{}` runs backwards", text.trim()),
                format!("write `{}..{}`", high.trim(), low.trim()),
            ));
        }
        Ok(Self { min_ns, max_ns })
    }
}

impl fmt::Display for TimeRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format_ns(self.min_ns))?;
        if self.max_ns != self.min_ns {
            write!(f, "..{}", format_ns(self.max_ns))?;
        }
        Ok(())
    }
}

/// Why a text is not a time.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TimeError {
    pub(crate) cause: String,
    pub(crate) help: String,
}

impl TimeError {
    fn new(cause: impl Into<String>, help: impl Into<String>) -> Self {
        Self {
            cause: cause.into(),
            help: help.into(),
        }
    }
}

impl fmt::Display for TimeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.cause, self.help)
    }
}

impl std::error::Error for TimeError {}

/// Reads a time such as `4.5ms`, `10 ms` or `10MS`, exactly.
pub fn parse_ns(text: &str) -> Result<u64, TimeError> {
    let text = text.trim();
    if text.starts_with(['-', '−']) {
        return Err(TimeError::new(
            format!("the time `{text}` is negative"),
            "remove the sign",
        ));
    }
    let digits_end = text
        .find(|c: char| !(c.is_ascii_digit() || matches!(c, '.' | '_' | ',')))
        .unwrap_or(text.len());
    let (number, unit) = (
        &text[..digits_end],
        text[digits_end..].trim().to_lowercase(),
    );
    if number.contains(',') {
        return Err(TimeError::new(
            format!("the comma in `{text}` is ambiguous"),
            "use a point for decimals, as in `4.5ms`, and nothing between thousands",
        ));
    }
    let not_a_time = || {
        TimeError::new(
            format!("`{text}` is not a time"),
            "write a number and a unit, as in `4.5ms`, or a range, as in `40ms..80ms`",
        )
    };
    if !is_decimal(number) {
        return Err(not_a_time());
    }
    if unit.is_empty() {
        return Err(TimeError::new(
            format!("`{text}` has no unit, so it is ambiguous"),
            format!("add ns, us, ms or s, as in \"{number}ms\""),
        ));
    }
    let Some(&(_, places)) = UNITS.iter().find(|(name, _)| *name == unit) else {
        if !unit.chars().all(char::is_alphabetic) {
            return Err(not_a_time());
        }
        return Err(TimeError::new(
            format!("unknown unit `{unit}`"),
            unit_help(number, &unit),
        ));
    };
    match scale_decimal(number, places) {
        Err(Unscalable::TooFine) => Err(TimeError::new(
            format!("`{text}` is finer than a nanosecond"),
            "round it to whole nanoseconds",
        )),
        Ok(ns) if ns <= limits::TIME_NS => Ok(ns),
        _ => Err(TimeError::new(
            format!("`{text}` is too long"),
            "the limit is 30 days",
        )),
    }
}

fn unit_help(number: &str, unit: &str) -> String {
    const SPELLINGS: [(&str, &str); 8] = [
        ("mil", "ms"),
        ("mic", "us"),
        ("ms", "ms"),
        ("n", "ns"),
        ("u", "us"),
        ("µ", "us"),
        ("μ", "us"),
        ("s", "s"),
    ];
    match SPELLINGS.iter().find(|(start, _)| unit.starts_with(start)) {
        Some((_, known)) => format!("did you mean `{number}{known}`?"),
        None => "the units are ns, us, µs, ms and s".to_owned(),
    }
}

/// Whether `number` is digits with at most one point, and any underscores.
pub(crate) fn is_decimal(number: &str) -> bool {
    number
        .chars()
        .all(|c| c.is_ascii_digit() || c == '.' || c == '_')
        && number.matches('.').count() <= 1
        && number.contains(|c: char| c.is_ascii_digit())
}

pub(crate) enum Unscalable {
    TooFine,
    TooLarge,
}

/// Multiplies a number that passed [`is_decimal`] by ten to the power of `places`.
pub(crate) fn scale_decimal(number: &str, places: u32) -> Result<u64, Unscalable> {
    let number = number.replace('_', "");
    let (whole, fraction) = number.split_once('.').unwrap_or((&number, ""));
    let (fraction, width) = (fraction.trim_end_matches('0'), places as usize);
    if fraction.len() > width {
        return Err(Unscalable::TooFine);
    }
    format!("0{whole}{fraction:0<width$}")
        .parse()
        .map_err(|_| Unscalable::TooLarge)
}

/// Writes a time exactly, in the largest unit that fits. [`parse_ns`] reads it back.
pub fn format_ns(ns: u64) -> String {
    let (unit, width) = match ns {
        0..=999 => return format!("{ns}ns"),
        1_000..=999_999 => ("us", 3),
        1_000_000..=999_999_999 => ("ms", 6),
        _ => ("s", 9),
    };
    let scale = 10u64.pow(width as u32);
    let number = format!("{}.{:0width$}", ns / scale, ns % scale);
    format!(
        "{}{unit}",
        number.trim_end_matches('0').trim_end_matches('.')
    )
}
