//! The pages of ftrace's ring buffer. Its text form is slow to produce, and has only microseconds.

use std::io;

const PADDING: u32 = 29;
const TIME_EXTEND: u32 = 30;
const TIME_STAMP: u32 = 31;
const DELTA_BITS: u32 = 27;
/// Higher bits of a page's length are flags.
const LENGTH_MASK: i64 = (1 << 27) - 1;

/// An integer in a record, as a tracefs `format` file describes it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Field {
    offset: usize,
    size: usize,
}

impl Field {
    pub(super) fn find(format: &str, name: &str) -> io::Result<Self> {
        let parse = |line: &str| {
            let mut parts = line.split(';').map(str::trim);
            parts
                .next()?
                .rsplit(' ')
                .next()
                .filter(|&own| own == name)?;
            let mut number = |key| parts.next()?.strip_prefix(key)?.parse().ok();
            Some(Self {
                offset: number("offset:")?,
                size: number("size:")?,
            })
        };
        let missing = || io::Error::other(format!("the kernel's trace has no field `{name}`"));
        format.lines().find_map(parse).ok_or_else(missing)
    }

    pub(super) fn read(self, record: &[u8]) -> Option<i64> {
        let bytes = record.get(self.offset..self.offset + self.size)?;
        Some(match self.size {
            2 => u16::from_ne_bytes(bytes.try_into().ok()?).into(),
            4 => i32::from_ne_bytes(bytes.try_into().ok()?).into(),
            _ => i64::from_ne_bytes(bytes.try_into().ok()?),
        })
    }
}

/// Where things are in a page.
#[derive(Debug)]
pub(super) struct Layout {
    timestamp: Field,
    length: Field,
    data: Field,
}

impl Layout {
    pub(super) fn parse(header_page: &str) -> io::Result<Self> {
        let field = |name| Field::find(header_page, name);
        Ok(Self {
            timestamp: field("timestamp")?,
            length: field("commit")?,
            data: field("data")?,
        })
    }

    pub(super) fn page_bytes(&self) -> usize {
        self.data.offset + self.data.size
    }

    /// Shows `visit` the time and bytes of each record.
    pub(super) fn visit(&self, page: &[u8], visit: &mut impl FnMut(u64, &[u8])) {
        // `None` only marks the end of the page.
        let _ = self.walk(page, visit);
    }

    fn walk(&self, page: &[u8], visit: &mut impl FnMut(u64, &[u8])) -> Option<()> {
        let mut at_ns = self.timestamp.read(page)? as u64;
        let length = (self.length.read(page)? & LENGTH_MASK) as usize;
        let mut rest = page.get(self.data.offset..)?.get(..length)?;
        loop {
            let header = take_word(&mut rest)?;
            let (kind, delta) = if cfg!(target_endian = "little") {
                (header & 31, u64::from(header >> 5))
            } else {
                (
                    header >> DELTA_BITS,
                    u64::from(header) & ((1 << DELTA_BITS) - 1),
                )
            };
            let length = match kind {
                PADDING if delta == 0 => return None,
                TIME_EXTEND | TIME_STAMP => {
                    let time_ns = u64::from(take_word(&mut rest)?) << DELTA_BITS | delta;
                    at_ns = if kind == TIME_STAMP {
                        time_ns
                    } else {
                        at_ns + time_ns
                    };
                    continue;
                }
                0 | PADDING => (take_word(&mut rest)? as usize).checked_sub(4)?,
                words => 4 * words as usize,
            };
            let (record, after) = rest.split_at_checked(length)?;
            rest = after;
            if kind != PADDING {
                at_ns += delta;
                visit(at_ns, record);
            }
        }
    }
}

fn take_word(bytes: &mut &[u8]) -> Option<u32> {
    let (word, rest) = bytes.split_first_chunk()?;
    *bytes = rest;
    Some(u32::from_ne_bytes(*word))
}

#[cfg(all(test, target_endian = "little"))]
mod tests {
    use super::*;

    const HEADER_PAGE: &str = "\tfield: u64 timestamp;\toffset:0;\tsize:8;\tsigned:0;\n\
        \tfield: local_t commit;\toffset:8;\tsize:8;\tsigned:1;\n\
        \tfield: char data;\toffset:16;\tsize:4080;\tsigned:0;\n";

    #[test]
    fn times_survive_extensions_stamps_and_discarded_records() {
        let header = |kind: u32, delta: u32| delta << 5 | kind;
        let records: [&[u32]; 6] = [
            &[header(1, 5), 11],
            &[header(TIME_EXTEND, 3), 2],
            &[header(PADDING, 1), 8, 99],
            &[header(0, 7), 8, 22],
            &[header(TIME_STAMP, 9), 4],
            &[header(1, 1), 33],
        ];
        let data: Vec<u8> = records
            .concat()
            .into_iter()
            .flat_map(u32::to_le_bytes)
            .collect();
        let missed_events_flag = 1 << 31;
        let length = data.len() as u64 | missed_events_flag;
        let stale = [header(1, 1), 44].map(u32::to_le_bytes).concat();
        let page = [
            &1000u64.to_le_bytes(),
            &length.to_le_bytes(),
            &data[..],
            &stale,
        ]
        .concat();

        let mut seen = Vec::new();
        let layout = Layout::parse(HEADER_PAGE).unwrap();
        layout.visit(&page, &mut |at_ns, record| seen.push((at_ns, record[0])));
        assert_eq!(
            seen,
            [(1005, 11), (1015 + (2 << 27), 22), (10 + (4 << 27), 33)]
        );
    }
}
