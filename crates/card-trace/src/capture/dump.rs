//! The `*` with which a dump stands for rows that repeat the one before.

use super::row::Row;
use crate::input::number;

/// The most bytes that one `*` may stand for.
const MAX_REPEAT: u64 = 64 << 20;
const TOO_MANY: &str = "a * stands for more than 64 MiB; make the dump with -v";

#[derive(Default)]
pub(super) struct Dump {
    /// The offset and the bytes of the last row with data.
    offset: Vec<u8>,
    pub(super) bytes: Vec<u8>,
    /// The offsets' radix, once two rows have shown it.
    radix: Option<u32>,
    starred: bool,
}

impl Dump {
    pub(super) fn remember(&mut self, row: &Row, bytes: &[u8]) {
        let fits = |&radix: &u32| self.distance(row, radix) == Some(self.bytes.len() as u64);
        self.radix = self.radix.or_else(|| [16, 8, 10].into_iter().find(fits));
        row.word(0).clone_into(&mut self.offset);
        bytes.clone_into(&mut self.bytes);
    }

    fn distance(&self, row: &Row, radix: u32) -> Option<u64> {
        number(row.word(0), radix)?.checked_sub(number(&self.offset, radix)?)
    }

    /// How often which bytes come before this row.
    pub(super) fn repeats(&mut self, row: &Row) -> Result<(u64, &[u8]), &'static str> {
        let is_star = row.word(0) == b"*" && row.len() == 1 && self.offset.len() >= 4;
        let is_star = is_star && number(&self.offset, 16).is_some();
        if row.len() == 0 || !std::mem::replace(&mut self.starred, is_star) {
            return Ok((0, &[]));
        }
        // Only `od` writes seven digits, and it counts in octal.
        let usual = if self.offset.len() == 7 { 8 } else { 16 };
        let length = self.bytes.len() as u64;
        match self.distance(row, self.radix.unwrap_or(usual)) {
            Some(gap) if gap > MAX_REPEAT => Err(TOO_MANY),
            Some(gap @ 1..) if gap.is_multiple_of(length) => Ok((gap / length - 1, &self.bytes)),
            _ => Err("the offset does not fit the rows that the * stands for"),
        }
    }
}
