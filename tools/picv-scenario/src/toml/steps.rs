//! Steps such as `call logger 4.5ms`, and the names that they refer to.

use std::collections::BTreeMap;

use super::fields::{Field, Table};
use crate::derive::check_name;
use crate::error::{suggestion, Checked, Problem, Span};
use crate::Step;

const FORMS: [(&str, &str); 7] = [
    ("run", "run 1ms"),
    ("sleep", "sleep 1ms"),
    ("lock", "lock NAME"),
    ("unlock", "unlock NAME"),
    ("call", "call SERVER 1ms"),
    ("push", "push QUEUE"),
    ("pop", "pop QUEUE"),
];

/// The names of one kind of object, numbered in the order of their declaration.
pub(super) struct Names {
    kind: &'static str,
    indices: BTreeMap<String, usize>,
}

impl Names {
    pub(super) fn new(kind: &'static str) -> Self {
        Self {
            kind,
            indices: BTreeMap::new(),
        }
    }

    pub(super) fn add(&mut self, name: &str, span: &Span) -> Checked<()> {
        if self
            .indices
            .insert(name.to_owned(), self.indices.len())
            .is_some()
        {
            let cause = format!("there is already a {} named `{name}`", self.kind);
            return Err(Problem::new(span, cause, "rename one of them"));
        }
        Ok(())
    }

    /// Adds the name that `table` declares.
    pub(super) fn declare(&mut self, table: &Table) -> Checked<String> {
        let name = name_of(table)?;
        self.add(name, &table.span_of("name"))?;
        Ok(name.to_owned())
    }

    fn find(&self, name: &str, step: &Field) -> Checked<usize> {
        self.indices.get(name).copied().ok_or_else(|| {
            let kind = self.kind;
            let help =
                suggestion(name, self.indices.keys().map(String::as_str)).unwrap_or_else(|| {
                    format!("declare it in a `[[{kind}]]` with `name = \"{name}\"`")
                });
            step.problem(format!("unknown {kind} `{name}`"), help)
        })
    }
}

pub(super) fn name_of<'a>(table: &Table<'a>) -> Checked<&'a str> {
    let field = table.required("name", "\"control\"")?;
    let name = field.text("control")?;
    check_name(name, &field.span)?;
    Ok(name)
}

/// Everything that a step can name.
pub(super) struct Objects {
    pub(super) servers: Names,
    pub(super) locks: Names,
    pub(super) queues: Names,
}

impl Objects {
    pub(super) fn step(&self, field: &Field) -> Checked<Step> {
        let text = field.text("run 1ms")?;
        let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
        let Some(&(verb, form)) = FORMS
            .iter()
            .find(|(verb, _)| verb.eq_ignore_ascii_case(word))
        else {
            return Err(Problem::unknown(
                &field.span,
                "step",
                word,
                FORMS.map(|(verb, _)| verb),
            ));
        };
        let incomplete =
            || field.problem(format!("`{text}` is incomplete"), format!("write `{form}`"));
        let rest = Some(rest.trim())
            .filter(|rest| !rest.is_empty())
            .ok_or_else(incomplete)?;
        Ok(match verb {
            "run" => Step::Run(field.range_in(rest)?),
            "sleep" => Step::Sleep(field.range_in(rest)?),
            "lock" => Step::Lock(self.locks.find(rest, field)?),
            "unlock" => Step::Unlock(self.locks.find(rest, field)?),
            "push" => Step::Push(self.queues.find(rest, field)?),
            "pop" => Step::Pop(self.queues.find(rest, field)?),
            _ => {
                let (name, time) = self.split_call(rest).ok_or_else(incomplete)?;
                Step::Call {
                    server: self.servers.find(name, field)?,
                    time: field.range_in(time)?,
                }
            }
        })
    }

    /// Both the server's name and the time may hold spaces: the longest known name wins.
    fn split_call<'t>(&self, text: &'t str) -> Option<(&'t str, &'t str)> {
        let gaps = text
            .match_indices(char::is_whitespace)
            .take(crate::limits::NAME_CHARS);
        let splits: Vec<_> = gaps
            .map(|(at, _)| (text[..at].trim_end(), text[at..].trim_start()))
            .collect();
        let known = splits
            .iter()
            .rfind(|(name, _)| self.servers.indices.contains_key(*name));
        let numbered = splits
            .iter()
            .find(|(_, time)| time.starts_with(|c: char| c.is_ascii_digit()));
        known.or(numbered).or(splits.first()).copied()
    }
}
