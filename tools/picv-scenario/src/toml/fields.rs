//! Typed access to TOML tables, with errors that point at the text.

use std::ops::RangeInclusive;

use toml_edit::{Item, TableLike, Value};

use crate::error::{Checked, Problem, Span};
use crate::{TimeError, TimeRange};

/// Words that other tools use for our keys.
const SYNONYMS: [(&str, &str); 9] = [
    ("cpu", "cluster"),
    ("cpus", "cluster"),
    ("affinity", "cluster"),
    ("runtime", "budget"),
    ("wcet", "steps"),
    ("phase", "offset"),
    ("delay", "offset"),
    ("size", "capacity"),
    ("count", "instances"),
];

/// A table whose keys are all known.
pub(super) struct Table<'a> {
    entries: &'a dyn TableLike,
    kind: &'static str,
    pub(super) span: Span,
}

impl<'a> Table<'a> {
    pub(super) fn new(
        entries: &'a dyn TableLike,
        kind: &'static str,
        span: Span,
        keys: &[&str],
    ) -> Checked<Self> {
        let table = Self {
            entries,
            kind,
            span,
        };
        let Some((key, _)) = entries.iter().find(|(key, _)| !keys.contains(key)) else {
            return Ok(table);
        };
        let span = table.key_span(key);
        let cause = format!("unknown {kind} key `{key}`");
        let synonym = SYNONYMS
            .iter()
            .find(|(word, ours)| *word == key && keys.contains(ours));
        Err(match synonym {
            Some((_, ours)) => Problem::new(&span, cause, format!("did you mean `{ours}`?")),
            None if super::SETTINGS.contains(&key) => Problem::new(
                &span,
                cause,
                "move it to the top of the file, above every table",
            ),
            None => Problem::unknown(&span, &format!("{kind} key"), key, keys.iter().copied()),
        })
    }

    fn key_span(&self, key: &str) -> Span {
        self.entries
            .key(key)
            .and_then(|key| key.span())
            .unwrap_or_else(|| self.span.clone())
    }

    /// Reads `key`, if it is there.
    pub(super) fn get(&self, key: &'static str) -> Option<Field<'a>> {
        let item = self.entries.get(key)?;
        let span = item.span().unwrap_or_else(|| self.key_span(key));
        Some(Field {
            key,
            value: item.as_value(),
            span,
        })
    }

    /// Converts `key`, if it is there.
    pub(super) fn optional<T>(
        &self,
        key: &'static str,
        convert: impl FnOnce(&Field<'a>) -> Checked<T>,
    ) -> Checked<Option<T>> {
        self.get(key).as_ref().map(convert).transpose()
    }

    pub(super) fn required(&self, key: &'static str, example: &str) -> Checked<Field<'a>> {
        self.get(key).ok_or_else(|| {
            let cause = format!("this {} has no `{key}`", self.kind);
            Problem::new(
                &self.span,
                cause,
                format!("add a line such as `{key} = {example}`"),
            )
        })
    }

    /// Where `key`'s value is, or else the table's header.
    pub(super) fn span_of(&self, key: &'static str) -> Span {
        self.get(key)
            .map_or_else(|| self.span.clone(), |field| field.span)
    }

    /// The tables written as `[[kind]]`, or inline in an array.
    pub(super) fn tables(
        &self,
        kind: &'static str,
        keys: &[&str],
        limit: usize,
    ) -> Checked<Vec<Self>> {
        let key_span = self.key_span(kind);
        let misshapen = || {
            let help = format!("start each one with `[[{kind}]]`, in double brackets");
            Problem::new(
                &key_span,
                format!("`{kind}` must be a list of tables"),
                help,
            )
        };
        let table = |entries: &'a dyn TableLike, span: Option<Span>| {
            Self::new(
                entries,
                kind,
                span.unwrap_or_else(|| key_span.clone()),
                keys,
            )
        };
        let tables: Vec<_> = match self.entries.get(kind) {
            None => Vec::new(),
            Some(Item::ArrayOfTables(tables)) => tables
                .iter()
                .map(|t| table(t, t.span()))
                .collect::<Checked<_>>()?,
            Some(Item::Value(Value::Array(values))) => values
                .iter()
                .map(|value| table(value.as_inline_table().ok_or_else(misshapen)?, value.span()))
                .collect::<Checked<_>>()?,
            Some(_) => return Err(misshapen()),
        };
        match tables.get(limit) {
            Some(extra) => Err(Problem::too_many(&extra.span, &format!("{kind}s"), limit)),
            None => Ok(tables),
        }
    }
}

/// A key's value, or one element of it.
pub(super) struct Field<'a> {
    key: &'static str,
    value: Option<&'a Value>,
    pub(super) span: Span,
}

impl<'a> Field<'a> {
    pub(super) fn problem(&self, cause: impl Into<String>, help: impl Into<String>) -> Problem {
        Problem::new(&self.span, cause, help)
    }

    fn expected(&self, what: &str, help: impl Into<String>) -> Problem {
        let found = self.value.map_or("table", Value::type_name);
        self.problem(
            format!("`{}` needs {what} here, not this {found}", self.key),
            help,
        )
    }

    pub(super) fn text(&self, example: &str) -> Checked<&'a str> {
        let text = self.value.and_then(Value::as_str).map(str::trim);
        text.ok_or_else(|| {
            self.expected("text", format!("write it in quotes, as in \"{example}\""))
        })
    }

    pub(super) fn flag(&self) -> Checked<bool> {
        let flag = self.value.and_then(Value::as_bool);
        flag.ok_or_else(|| self.expected("a boolean", "write true or false, without quotes"))
    }

    pub(super) fn integer(&self, range: RangeInclusive<i64>) -> Checked<i64> {
        let wanted = match *range.end() {
            i64::MAX => format!("a whole number of at least {}", range.start()),
            end => format!("a whole number from {} to {end}", range.start()),
        };
        match self.value.and_then(Value::as_integer) {
            Some(number) if range.contains(&number) => Ok(number),
            Some(number) => Err(self.problem(
                format!("{number} is out of range for `{}`", self.key),
                format!("use {wanted}"),
            )),
            None => Err(self.expected("a whole number", format!("write {wanted}, without quotes"))),
        }
    }

    pub(super) fn count(&self) -> Checked<u64> {
        self.integer(1..=i64::MAX).map(i64::unsigned_abs)
    }

    pub(super) fn list(&self, example: &str) -> Checked<Vec<Self>> {
        let Some(values) = self.value.and_then(Value::as_array) else {
            return Err(self.expected(
                "a list",
                format!("write it as in `{} = {example}`", self.key),
            ));
        };
        let element = |value: &'a Value| {
            let span = value.span().unwrap_or_else(|| self.span.clone());
            Self {
                key: self.key,
                value: Some(value),
                span,
            }
        };
        Ok(values.iter().map(element).collect())
    }

    pub(super) fn range(&self) -> Checked<TimeRange> {
        let text = match self.value {
            Some(Value::Integer(number)) => number.value().to_string(),
            Some(Value::Float(number)) => number.value().to_string(),
            _ => self.text("10ms")?.to_owned(),
        };
        self.range_in(&text)
    }

    /// Reads `text`, which is part of this field, as a time or a range.
    pub(super) fn range_in(&self, text: &str) -> Checked<TimeRange> {
        text.parse()
            .map_err(|TimeError { cause, help }| self.problem(cause, help))
    }

    pub(super) fn range_from(&self, least_ns: u64) -> Checked<TimeRange> {
        let range = self.range()?;
        if range.min_ns < least_ns {
            let help = format!("the least is {}", crate::format_ns(least_ns));
            return Err(self.problem(format!("this `{}` is too short", self.key), help));
        }
        Ok(range)
    }

    /// A time that is set once for the run, so that a range would mean nothing.
    pub(super) fn time_from(&self, least_ns: u64) -> Checked<u64> {
        let range = self.range_from(least_ns)?;
        if range.min_ns != range.max_ns {
            let help = format!(
                "give one time, such as \"{}\"",
                crate::format_ns(range.max_ns)
            );
            return Err(self.problem(format!("`{}` is fixed for the whole run", self.key), help));
        }
        Ok(range.max_ns)
    }
}
