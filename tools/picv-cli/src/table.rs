//! Aligned tables for the terminal.

use std::fmt;

use unicode_width::UnicodeWidthStr;

use crate::terminal::visible;

/// A table whose columns are as wide as their widest cell.
pub struct Table {
    /// Whether each column is aligned to the right.
    right: Vec<bool>,
    rows: Vec<Vec<String>>,
}

impl Table {
    /// A heading that starts with `>` makes a column of figures, aligned to the right.
    pub fn new<'a>(headings: impl IntoIterator<Item = &'a str>) -> Self {
        let column = |heading: &str| {
            (
                heading.starts_with('>'),
                heading.trim_start_matches('>').into(),
            )
        };
        let (right, headings) = headings.into_iter().map(column).unzip();
        Self {
            right,
            rows: vec![headings],
        }
    }

    /// Adds a row. It may be short.
    pub fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        self.rows
            .push(cells.into_iter().map(|cell| visible(&cell)).collect());
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |column| {
            self.rows
                .iter()
                .filter_map(|row| row.get(column))
                .map(|c: &String| c.width())
                .max()
        };
        let widths: Vec<_> = (0..self.right.len())
            .map(|column| width(column).unwrap_or(0))
            .collect();
        for row in &self.rows {
            let mut line = String::new();
            for ((cell, width), &right) in row.iter().zip(&widths).zip(&self.right) {
                let gap = " ".repeat(width - cell.width());
                line.extend(if right {
                    [&gap, cell, "  "]
                } else {
                    [cell, &gap, "  "]
                });
            }
            writeln!(f, "{}", line.trim_end())?;
        }
        Ok(())
    }
}

/// A time in milliseconds, to the nearest microsecond.
pub fn ms(ns: u64) -> String {
    let us = ns.saturating_add(500) / 1000;
    format!("{}.{:03}", us / 1000, us % 1000)
}

/// As [`ms`], with a dash for no time.
pub fn ms_or_dash(ns: Option<u64>) -> String {
    ns.map_or("-".into(), ms)
}
