//! One way to read a file's lines: where their data starts and ends, and what such lines look like.

use std::ops::Range;

use super::row::Row;
use super::word::{Class, is_one_of};
use crate::wire;

pub(super) const MAX_SHAPES: usize = 64;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Start {
    /// After so many other numbers.
    Numbers(usize),
    Column(usize),
    Last,
    /// At a string, or else at the longest run of hex.
    #[default]
    Longest,
}

/// What follows a line's data. Prose goes on from it as a sentence does.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Tail {
    #[default]
    Nothing,
    Colon,
    Column,
    Text,
    Prose,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Spelling {
    #[default]
    Bytes,
    Packed,
    /// As a time or a date may be.
    Colons,
    String,
}

/// What a line looks like around its data.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Shape {
    /// A hash of the last word before the data.
    pub(super) label: Option<u32>,
    /// Whether its mark, if it has one, is a verb. Among lines with `RX`, `read 15` is a count.
    pub(super) mark: Option<bool>,
    pub(super) tail: Tail,
    pub(super) spelling: Spelling,
}

/// The part of a row that would be its data.
#[derive(Default)]
pub(super) struct Cut<'a> {
    pub(super) run: Range<usize>,
    pub(super) bytes: &'a [u8],
    pub(super) shape: Shape,
    /// Whether the rest of the row only shows the data again, as text.
    pub(super) is_shown: bool,
    /// Whether nothing after the data speaks against it.
    pub(super) is_bare: bool,
}

#[derive(Clone, Default)]
pub(super) struct Layout {
    pub(super) start: Start,
    /// From this far after the data's start, a change of spacing starts another column.
    pub(super) width: Option<usize>,
    /// The shapes of the lines that hold frames.
    pub(super) shapes: Vec<Shape>,
    /// Whether there were lines enough to tell a counter from a byte.
    pub(super) has_counter: bool,
}

impl Layout {
    pub(super) fn learn(&mut self, shape: Shape) {
        if !self.shapes.contains(&shape) && self.shapes.len() < MAX_SHAPES {
            self.shapes.push(shape);
        }
    }

    pub(super) fn knows(&self, spelling: Spelling) -> bool {
        self.shapes.iter().any(|known| known.spelling == spelling)
    }

    pub(super) fn cut<'a>(&self, row: &'a Row) -> Option<Cut<'a>> {
        let mut numbers = row.runs.iter().flat_map(Range::clone);
        let rule = Some(self.start).filter(|_| !row.continued);
        let start = match rule.unwrap_or_default() {
            Start::Numbers(count) => numbers.nth(count)?,
            Start::Column(column) => numbers.find(|&at| row.column(at) == column)?,
            Start::Last => row.runs.last()?.start,
            Start::Longest => {
                let weight = |run| (wire::header(row.spelt(run)).is_some(), row.spelt(run).len());
                let run = row.runs.iter().max_by_key(|&run| weight(run));
                // A string after hex only repeats it.
                let long = run.filter(|run| run.len() >= 4);
                let is_first = |cut: &Cut<'_>| long.is_none_or(|run| run.start >= cut.run.start);
                if let Some(cut) = self.string(row).filter(is_first) {
                    return Some(cut);
                }
                let at = run?.start;
                let is_offset = row.word(at).len() >= 4 && row.is_byte(at + 1) && !row.continued;
                at + usize::from(is_offset && row.is_apart(at + 1))
            }
        };
        let ends_at = |&at: &usize| {
            let is_even = row.gap(at) == b" " && row.word(at).len() == row.word(start).len();
            let is_past = |width| row.column(at) >= row.column(start) + width && !is_even;
            self.width.is_some_and(is_past) || row.is_apart(at) && row.is_shown(&(start..at))
        };
        let end = row.runs.iter().find(|run| run.contains(&start))?.end;
        let end = (start + 1..end).find(ends_at).unwrap_or(end);
        Some(Cut::hex(row, start..end))
    }

    fn string<'a>(&self, row: &'a Row) -> Option<Cut<'a>> {
        let (at, bytes) = match &row.string {
            Some(string) => (string.start, &string.bytes[..]),
            None if self.knows(Spelling::String) => {
                let at = row.text.iter().position(|byte| b"\"'".contains(byte))?;
                let is_quote = |&byte: &u8| byte == row.text[at];
                (at, row.text[at..].split(is_quote).nth(1)?)
            }
            None => return None,
        };
        let start = (0..row.len()).position(|index| row.column(index) >= at);
        let mut cut = Cut::new(row, start.unwrap_or(row.len())..row.len(), bytes);
        (cut.shape.spelling, cut.is_shown, cut.is_bare) = (Spelling::String, true, true);
        // In write(3, "…"), the number says which file is meant.
        let file = (0..cut.run.start).last().filter(|&at| row.gap(at) == b"(");
        cut.shape.label = file.map(|at| hash(row.word(at).iter())).or(cut.shape.label);
        Some(cut)
    }

    /// Whether lines that hold frames look like this, apart from their spelling.
    pub(super) fn fits(&self, cut: &Cut<'_>) -> bool {
        let (own, may_count) = (cut.shape, cut.bytes.first() >= Some(&0x10));
        let mark = own.mark.map(|is_verb| is_verb && may_count);
        let fits = |known: &Shape| {
            let starts_alike = own.label == known.label && mark.is_some() == known.mark.is_some();
            let ends_alike = cut.is_bare || own.tail == known.tail;
            (own.label.is_none() || starts_alike) && mark <= known.mark && ends_alike
        };
        self.shapes.iter().any(fits) || self.shapes.is_empty() && own.label.is_none() && cut.is_bare
    }

    /// Whether a cut is data: by its line's shape, or because it can be nothing else.
    pub(super) fn takes(&self, row: &Row, cut: &Cut<'_>) -> bool {
        let (start, spelling) = (cut.run.start, cut.shape.spelling);
        let is_odd = row.class(start) == Class::Odd && cut.run.len() > 1;
        let is_spelt_alike = match spelling {
            Spelling::Packed if self.shapes.is_empty() || is_odd => true,
            Spelling::Bytes | Spelling::String => true,
            _ => self.knows(spelling) || row.word(start).len() > 16,
        };
        // A label of two letters may be a mistyped byte, which must not pass in silence.
        let is_plain = cut.shape.label.is_none() || row.word(start - 1).len() == 2;
        let is_plausible = is_plain || cut.shape.mark.is_some() || self.shapes.is_empty();
        let is_sure = spelling != Spelling::String && is_surely_hex(row, &cut.run);
        let is_frame = wire::header(cut.bytes).is_some();
        is_frame || self.fits(cut) && is_spelt_alike || is_plausible && is_sure
    }
}

impl<'a> Cut<'a> {
    fn new(row: &Row, run: Range<usize>, bytes: &'a [u8]) -> Self {
        let is_unit = |at: usize| row.mark(at + 1).is_some() && is_one_of(row.word(at), "bytes");
        let word = (0..run.start).rfind(|&at| row.class(at) == Class::Word || is_unit(at));
        let letters = |at| row.word(at).iter().filter(|byte| !byte.is_ascii_digit());
        let mut cut = Self::default();
        cut.shape.label = word.map(|at| hash(letters(at)));
        cut.shape.mark = (0..run.start).rev().find_map(|at| row.mark(at));
        Self { run, bytes, ..cut }
    }

    pub(super) fn is_control(&self) -> bool {
        wire::lone_control(self.bytes).is_some()
    }

    pub(super) fn hex(row: &'a Row, run: Range<usize>) -> Self {
        let (word, end, gap) = (row.word(run.start), run.end, row.gap(run.end));
        let mut cut = Self::new(row, run.clone(), row.spelt(&run));
        let is_date = word.len() == 8 && word.iter().all(|&byte| byte <= b'9');
        cut.shape.spelling = match word.contains(&b'-') {
            _ if word.contains(&b':') => Spelling::Colons,
            true if is_date && cut.shape.mark.is_none() => Spelling::Colons,
            false if word.len() > 2 && !row.is_byte(run.start) => Spelling::Packed,
            _ => Spelling::Bytes,
        };
        cut.is_shown = row.is_shown(&run);
        cut.shape.tail = match gap {
            _ if cut.is_shown => Tail::Text,
            [b':', ..] | [b']' | b')', b':', ..] if !word.contains(&b':') => Tail::Colon,
            b"" if row.word(end) == b"." && cut.shape.mark.is_none() => Tail::Colon,
            b" " if row.class(end) == Class::Word => Tail::Prose,
            _ if end == row.len() => Tail::Nothing,
            _ => Tail::Column,
        };
        let speaks = |at| matches!(row.class(at), Class::Word | Class::Mark(_) | Class::Time(_));
        let is_quiet = gap.ends_with(b" (")
            || !(end..row.len()).any(|at| speaks(at) && !is_line_error(row, at));
        cut.is_bare = cut.is_shown || is_quiet && cut.shape.tail != Tail::Colon;
        cut
    }
}

/// Whether a run is too much like data to be numbers in a sentence.
pub(super) fn is_surely_hex(row: &Row, run: &Range<usize>) -> bool {
    let is_long = row.spelt(run).len() >= 12 && (run.len() != 2 || row.is_byte(run.start));
    let singles = || run.clone().filter(|&at| row.is_byte(at)).count();
    is_long || wire::header(row.spelt(run)).is_some() || singles() >= 5
}

/// Whether a logic analyzer says in this cell that a byte came badly.
pub(super) fn is_line_error(row: &Row, at: usize) -> bool {
    let is_cell = row.gap(at).iter().any(|byte| b",;\t".contains(byte));
    is_cell && is_one_of(row.word(at), "error parity framing")
}

fn hash<'a>(letters: impl Iterator<Item = &'a u8>) -> u32 {
    letters.fold(1, |hash, &letter| hash.wrapping_mul(31) ^ u32::from(letter))
}
