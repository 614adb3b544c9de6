//! Edits that tend to leave a file readable. libFuzzer's own, of bytes, seldom get past the syntax.

use std::ops::Range;

use fastrand::Rng;

const NUMBERS: &str = "0 1 2 3 5 19 20 63 64 99 100 1000 1024 4096 2592000 4294967296 \
    9223372036854775807 18446744073709551615 -1 0.5 0.000000001";

/// A word may be replaced by another of its line.
const KINDS: &[&str] = &[
    "ns us µs ms s",
    "none inherit ceiling srp dfp omip vxr fmlp",
    "run sleep runtime",
    "period deadline offset budget floor duration",
    "priority nice cluster jobs instances level ceiling capacity seed",
    "lock unlock push pop",
    "lock unlock signal broad barrier suspend resume",
    "wait sync",
    "loop instance delay priority",
    "true false",
    "SCHED_OTHER SCHED_FIFO SCHED_RR SCHED_DEADLINE",
];

/// `bytes` with one edit, or `None` to leave this one to libFuzzer.
pub fn edit(bytes: &[u8], seed: u32) -> Option<String> {
    let text = std::str::from_utf8(bytes).ok()?;
    let rng = &mut Rng::with_seed(seed.into());
    let (place, new) = match rng.u8(..10) {
        0 => (
            rng.choice(runs(text, |c| c.is_ascii_digit()))?,
            any_of(rng, NUMBERS)?,
        ),
        1 => (
            rng.choice(runs(text, |c| c.is_ascii_digit()))?,
            rng.u32(..100).to_string(),
        ),
        2 => word_of_the_same_kind(rng, text)?,
        3 => move_piece(rng, text, |c| c.is_alphanumeric())?,
        4 => move_piece(rng, text, |c| c != '\n')?,
        5 => move_piece(rng, text, |c| !",[]{}\n".contains(c))?,
        6 => copy_piece(rng, text, '\n', |c| c != '\n')?,
        7 => copy_piece(rng, text, ',', |c| !",[]{}\n".contains(c))?,
        _ => return None,
    };
    Some([&text[..place.start], &new, &text[place.end..]].concat())
}

type Edit = (Range<usize>, String);

/// The longest stretches of characters that `belong`, other than blank ones.
fn runs(text: &str, belong: fn(char) -> bool) -> Vec<Range<usize>> {
    let place = |run: &str| {
        let start = run.as_ptr().addr() - text.as_ptr().addr();
        start..start + run.len()
    };
    let runs = text.split(|c| !belong(c));
    runs.filter(|run| !run.trim().is_empty())
        .map(place)
        .collect()
}

fn any_of(rng: &mut Rng, words: &str) -> Option<String> {
    let words: Vec<_> = words.split(' ').collect();
    rng.choice(words).map(String::from)
}

fn word_of_the_same_kind(rng: &mut Rng, text: &str) -> Option<Edit> {
    let kind = rng.choice(KINDS)?;
    let mut places = runs(text, |c| c.is_alphabetic() || c == '_');
    places.retain(|place| kind.split(' ').any(|word| *word == text[place.clone()]));
    Some((rng.choice(places)?, any_of(rng, kind)?))
}

/// Overwrites one piece with another, or with nothing.
fn move_piece(rng: &mut Rng, text: &str, belong: fn(char) -> bool) -> Option<Edit> {
    let pieces = runs(text, belong);
    let new = match rng.u8(..4) {
        0 => "",
        _ => &text[rng.choice(&pieces)?.clone()],
    };
    Some((rng.choice(pieces)?, new.into()))
}

/// Puts a copy of one piece before another.
fn copy_piece(
    rng: &mut Rng,
    text: &str,
    separator: char,
    belong: fn(char) -> bool,
) -> Option<Edit> {
    let pieces = runs(text, belong);
    let copy = &text[rng.choice(&pieces)?.clone()];
    let at = rng.choice(pieces)?.start;
    Some((at..at, format!("{copy}{separator}")))
}
