//! From a file to a scenario: its size, its encoding and its format.

use std::io::Read;
use std::path::Path;

use crate::error::Problem;
use crate::{limits, rt_app, toml, Error, Scenario};

/// Reads a TOML scenario or an rt-app workload from a file.
pub fn load(path: &Path) -> Result<Scenario, Error> {
    let name = path.display().to_string();
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| {
            file.take(limits::FILE_BYTES as u64 + 1)
                .read_to_end(&mut bytes)
        })
        .map_err(|error| {
            Error::plain(
                format!("cannot read {name}: {error}"),
                "give the path of a TOML scenario or an rt-app workload",
            )
        })?;
    parse(&name, &bytes)
}

/// Reads a TOML scenario or an rt-app workload. The content decides which it is,
/// and `file_name` only labels errors.
pub fn parse(file_name: &str, bytes: &[u8]) -> Result<Scenario, Error> {
    if bytes.len() > limits::FILE_BYTES {
        return Err(Error::plain(
            format!("{file_name} is too large"),
            format!(
                "the limit is {} MiB; `instances` repeats a task",
                limits::FILE_BYTES >> 20
            ),
        ));
    }
    let text = decode(bytes).map_err(|readable| {
        let text = clean(&readable) + "\u{fffd}";
        let span = text.len() - '\u{fffd}'.len_utf8()..text.len();
        Problem::new(
            &span,
            "the file is neither UTF-8 nor UTF-16 text",
            "save it as UTF-8",
        )
        .locate(file_name, &text)
    })?;
    let text = clean(&text);
    let read = if text.trim_start().starts_with(['{', '/']) {
        rt_app::read
    } else {
        toml::read
    };
    read(&text).map_err(|problem| problem.locate(file_name, &text))
}

/// The text, or else as much of it as comes before the first fault.
fn decode(bytes: &[u8]) -> Result<String, String> {
    // Without a byte-order mark, the zeros of the first ASCII character tell the encoding.
    match bytes {
        [0xff, 0xfe, 0, 0, ..] => decode_utf32(bytes, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] => decode_utf32(bytes, u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => decode_utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => decode_utf16(bytes, u16::from_be_bytes),
        _ => String::from_utf8(bytes.to_vec()).map_err(|error| {
            String::from_utf8_lossy(&bytes[..error.utf8_error().valid_up_to()]).into_owned()
        }),
    }
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let units = bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]]));
    collect(char::decode_utf16(units).map(Result::ok), bytes.len() % 2)
}

fn decode_utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String, String> {
    let units = bytes
        .chunks_exact(4)
        .map(|b| unit([b[0], b[1], b[2], b[3]]));
    collect(units.map(char::from_u32), bytes.len() % 4)
}

fn collect(
    chars: impl Iterator<Item = Option<char>>,
    stray_bytes: usize,
) -> Result<String, String> {
    let mut text = String::new();
    for c in chars {
        match c {
            Some(c) => text.push(c),
            None => return Err(text),
        }
    }
    if stray_bytes == 0 {
        Ok(text)
    } else {
        Err(text)
    }
}

/// Undoes what editors and web pages add: byte-order marks, a DOS end-of-file mark,
/// foreign line ends and no-break spaces.
fn clean(text: &str) -> String {
    text.trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}')
        .replace("\r\n", "\n")
        .replace('\r', "\n")
        .replace(['\u{a0}', '\u{202f}'], " ")
}
