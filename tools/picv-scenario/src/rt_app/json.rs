//! rt-app's dialect of JSON. No JSON library reads all of it: besides comments,
//! trailing commas and repeated keys, it has keys with no value.

use crate::error::{Checked, Problem, Span};

const MAX_DEPTH: usize = 32;

#[derive(Debug)]
pub(super) enum Kind {
    /// `null`, or the missing value of a bare key.
    Nothing,
    Flag(bool),
    /// As written.
    Number(String),
    Text(String),
    List(Vec<Value>),
    Object(Vec<Entry>),
}

#[derive(Debug)]
pub(super) struct Value {
    pub(super) kind: Kind,
    pub(super) span: Span,
}

#[derive(Debug)]
pub(super) struct Entry {
    pub(super) key: String,
    pub(super) span: Span,
    pub(super) value: Value,
}

impl Value {
    fn expected(&self, what: &str, example: &str) -> Problem {
        Problem::new(
            &self.span,
            format!("expected {what}"),
            format!("write it as in {example}"),
        )
    }

    pub(super) fn object(&self) -> Checked<&[Entry]> {
        match &self.kind {
            Kind::Object(entries) => Ok(entries),
            _ => Err(self.expected("an object", "{ \"key\": value }")),
        }
    }

    pub(super) fn list(&self) -> Checked<&[Value]> {
        match &self.kind {
            Kind::List(values) => Ok(values),
            _ => Err(self.expected("a list", "[0, 1]")),
        }
    }

    pub(super) fn text(&self) -> Checked<&str> {
        match &self.kind {
            Kind::Text(text) => Ok(text),
            _ => Err(self.expected("text", "\"name\", in quotes")),
        }
    }

    pub(super) fn flag(&self) -> Checked<bool> {
        match self.kind {
            Kind::Flag(flag) => Ok(flag),
            _ => Err(self.expected("true or false", "true, without quotes")),
        }
    }

    pub(super) fn integer(&self, least: i64, most: i64) -> Checked<i64> {
        let number = match &self.kind {
            Kind::Number(text) => text.parse().ok(),
            _ => None,
        };
        number
            .filter(|number| (least..=most).contains(number))
            .ok_or_else(|| {
                let cause = format!("expected a whole number from {least} to {most}");
                Problem::new(
                    &self.span,
                    cause,
                    "write digits only, without quotes or a unit",
                )
            })
    }
}

/// The value of the last entry named `key`.
pub(super) fn find<'a>(entries: &'a [Entry], key: &str) -> Option<&'a Value> {
    entries
        .iter()
        .rfind(|entry| entry.key == key)
        .map(|entry| &entry.value)
}

pub(super) fn parse(text: &str) -> Checked<Value> {
    let mut parser = Parser { text, at: 0 };
    let value = parser.value(0)?;
    parser.skip_blanks()?;
    if parser.rest().is_empty() {
        Ok(value)
    } else {
        Err(parser.problem(
            "there is more after the workload's last brace",
            "check that the braces match",
        ))
    }
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Parser<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn problem(&self, cause: &str, help: &str) -> Problem {
        if self.rest().is_empty() {
            return Problem::new(
                &(self.at..self.at),
                "the file ends too early",
                "close every brace and bracket",
            );
        }
        Problem::new(&(self.at..self.at + 1), cause, help)
    }

    fn skip_blanks(&mut self) -> Checked<()> {
        loop {
            self.at = self.text.len() - self.rest().trim_start().len();
            let rest = self.rest();
            self.at += if rest.starts_with("//") {
                rest.find('\n').unwrap_or(rest.len())
            } else if let Some(comment) = rest.strip_prefix("/*") {
                let end = comment.find("*/");
                end.ok_or_else(|| self.problem("this comment never ends", "close it with */"))? + 4
            } else {
                return Ok(());
            };
        }
    }

    fn eat(&mut self, mark: char) -> Checked<bool> {
        self.skip_blanks()?;
        let found = self.rest().starts_with(mark);
        self.at += usize::from(found);
        Ok(found)
    }

    fn value(&mut self, depth: usize) -> Checked<Value> {
        self.skip_blanks()?;
        let start = self.at;
        if depth == MAX_DEPTH {
            return Err(Problem::too_many(
                &(start..start + 1),
                "nested objects and lists",
                MAX_DEPTH,
            ));
        }
        let kind = if self.eat('{')? {
            Kind::Object(self.items('}', |parser| parser.entry(depth + 1))?)
        } else if self.eat('[')? {
            Kind::List(self.items(']', |parser| parser.value(depth + 1))?)
        } else if self.rest().starts_with('"') {
            Kind::Text(self.string()?)
        } else {
            self.word()?
        };
        Ok(Value {
            kind,
            span: start..self.at,
        })
    }

    fn items<T>(&mut self, close: char, item: impl Fn(&mut Self) -> Checked<T>) -> Checked<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close)? {
            items.push(item(self)?);
            if !self.eat(',')? && !self.rest().starts_with(close) {
                return Err(self.problem(
                    &format!("expected `,` or `{close}`"),
                    "add a comma before this",
                ));
            }
        }
        Ok(items)
    }

    fn entry(&mut self, depth: usize) -> Checked<Entry> {
        let start = self.at;
        let key = self.string()?;
        let span = start..self.at;
        let value = if self.eat(':')? {
            self.value(depth)?
        } else {
            Value {
                kind: Kind::Nothing,
                span: span.clone(),
            }
        };
        Ok(Entry { key, span, value })
    }

    fn string(&mut self) -> Checked<String> {
        let mut strings = serde_json::Deserializer::from_str(self.rest()).into_iter::<String>();
        let Some(Ok(text)) = strings.next() else {
            return Err(self.problem(
                "expected text in quotes",
                "open and close it with \", on one line",
            ));
        };
        self.at += strings.byte_offset();
        Ok(text)
    }

    fn word(&mut self) -> Checked<Kind> {
        let mut words = self
            .rest()
            .split(|c: char| !(c.is_alphanumeric() || "+-.".contains(c)));
        let word = words.next().unwrap_or_default();
        let kind = match word.to_ascii_lowercase().as_str() {
            "true" => Kind::Flag(true),
            "false" => Kind::Flag(false),
            "null" => Kind::Nothing,
            _ if word.starts_with(|c: char| c.is_ascii_digit() || c == '-') => {
                Kind::Number(word.to_owned())
            }
            _ => {
                return Err(self.problem(
                    "expected a value",
                    "write a number, or text in straight quotes",
                ))
            }
        };
        self.at += word.len();
        Ok(kind)
    }
}
