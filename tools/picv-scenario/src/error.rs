//! What is wrong with a scenario, where, and how to mend it.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{Level, Renderer, Snippet};

/// Bytes of the decoded text.
pub(crate) type Span = Range<usize>;

/// A result inside a reader, which does not know the file's name.
pub(crate) type Checked<T> = Result<T, Problem>;

/// Characters shown on each side of the fault in a long line.
const CONTEXT_CHARS: usize = 60;

/// A scenario that cannot be used. It displays as a whole diagnostic.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    cause: String,
    help: String,
    line: Option<usize>,
    rendered: String,
}

impl Error {
    /// What is wrong, in one line.
    pub fn cause(&self) -> &str {
        &self.cause
    }

    /// How to mend it.
    pub fn help(&self) -> &str {
        &self.help
    }

    /// The line at fault, counting from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// An error that belongs to no line.
    pub(crate) fn plain(cause: impl AsRef<str>, help: impl AsRef<str>) -> Self {
        let (cause, help) = (printable(cause.as_ref()), printable(help.as_ref()));
        let rendered = format!("error: {cause}\n  = help: {help}");
        Self {
            cause,
            help,
            line: None,
            rendered,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.rendered)
    }
}

impl std::error::Error for Error {}

/// An [`Error`] before it is set beside its source.
#[derive(Debug)]
pub(crate) struct Problem {
    span: Span,
    cause: String,
    help: String,
}

impl Problem {
    pub(crate) fn new(span: &Span, cause: impl Into<String>, help: impl Into<String>) -> Self {
        Self {
            span: span.clone(),
            cause: cause.into(),
            help: help.into(),
        }
    }

    /// `word` is not one of the `known` names of its `kind`.
    pub(crate) fn unknown<'a>(
        span: &Span,
        kind: &str,
        word: &str,
        known: impl IntoIterator<Item = &'a str> + Clone,
    ) -> Self {
        let help = suggestion(word, known.clone()).unwrap_or_else(|| {
            format!(
                "use one of: {}",
                known.into_iter().collect::<Vec<_>>().join(", ")
            )
        });
        Self::new(span, format!("unknown {kind} `{word}`"), help)
    }

    pub(crate) fn too_many(span: &Span, what: &str, limit: usize) -> Self {
        Self::new(
            span,
            format!("too many {what}"),
            format!("the limit is {limit}"),
        )
    }

    /// Quotes the line of `text` on which the problem starts.
    pub(crate) fn locate(self, file_name: &str, text: &str) -> Error {
        let boundary = |at: usize| {
            (0..=at.min(text.len()))
                .rev()
                .find(|&at| text.is_char_boundary(at))
                .unwrap_or(0)
        };
        let start = boundary(self.span.start.min(text.trim_end().len().saturating_sub(1)));
        let (before, rest) = text.split_at(start);
        let line = before.matches('\n').count() + 1;
        let before = before.rsplit('\n').next().unwrap_or_default();
        let rest = rest.split('\n').next().unwrap_or_default();
        let (fault, after) =
            rest.split_at((boundary(self.span.end).max(start) - start).min(rest.len()));

        let head = |part: &str| printable(&part.chars().take(CONTEXT_CHARS).collect::<String>());
        let skipped = before.chars().count().saturating_sub(CONTEXT_CHARS);
        let before = printable(&before.chars().skip(skipped).collect::<String>());
        let marked = before.len()..before.len() + head(fault).len();
        let source = format!("{before}{}{} ", head(fault), head(after));

        let (cause, help) = (printable(&self.cause), printable(&self.help));
        let file_name = printable(file_name);
        let snippet = Snippet::source(&source).line_start(line).origin(&file_name);
        let message = Level::Error
            .title(&cause)
            .snippet(snippet.annotation(Level::Error.span(marked)))
            .footer(Level::Help.title(&help));
        let rendered = Renderer::plain()
            .term_width(usize::from(u16::MAX))
            .render(message)
            .to_string();
        Error {
            cause,
            help,
            line: Some(line),
            rendered,
        }
    }
}

/// A question that offers the known name nearest to `word`, if one is near.
pub(crate) fn suggestion<'a>(
    word: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    let word: String = word
        .to_lowercase()
        .chars()
        .take(crate::limits::NAME_CHARS)
        .collect();
    let score = |name: &str| strsim::jaro_winkler(&word, &name.to_lowercase());
    let scored = known.into_iter().map(|name| (score(name), name));
    let (score, name) = scored.max_by(|a, b| a.0.total_cmp(&b.0))?;
    (score >= 0.8).then(|| format!("did you mean `{name}`?"))
}

/// Keeps a file's control characters, and any great length, off the terminal.
fn printable(text: &str) -> String {
    const LONGEST: usize = 500;
    let shown = |c: char| match c {
        '\t' | '\n' => ' ',
        c if c.is_control() => char::REPLACEMENT_CHARACTER,
        c => c,
    };
    let cut = text.chars().nth(LONGEST).map(|_| '…');
    text.chars().take(LONGEST).map(shown).chain(cut).collect()
}
