//! Reads rows by a layout, and accounts for all in them that looks like data.

use std::ops::Range;

use super::dump::Dump;
use super::layout::{Cut, Layout, Shape, Spelling, Tail, is_line_error, is_surely_hex};
use super::row::Row;
use super::word::{Class, half_day, is_one_of};
use super::{Flow, Tally};
use crate::input::number;
use crate::wire::{self, Origin};

const CLOCK: &str =
    "this is a time or three bytes; write bytes with spaces, or start a remark with #";
const SWAPPED: &str = "starts 16-bit words, whose bytes may be swapped; use hexdump -C or xxd";
const ODD: &str = "has an odd number of digits, as when numbers are decimal or octal, zeros are \
    dropped or lines are wrapped; write each byte as two hex digits";
const SIGNED: &str = "seems to be a byte with its sign extended; log each byte & 0xFF";
const TYPO: &str = "is not hex, but stands among hex bytes; mend it, or start a remark with #";
const UNCLEAR: &str = "may be an offset, a time or data; put a colon after it, or space its bytes";

type Out<'a> = dyn FnMut(Origin, &[u8]) -> Flow + 'a;

#[derive(Default)]
pub(super) struct Reader {
    /// A mark and a time hold until the next, as for the lines under a heading.
    origin: Origin,
    dump: Dump,
    /// Whether the last row held data, as the next part of its line then does.
    in_data: bool,
    /// The last data's shape, and the number just before it.
    shape: Option<Shape>,
    counter: Option<u64>,
    /// A line that said it had a whole frame, and showed only the start.
    promised: Option<u64>,
    /// What counts against the layout: above all, bytes that looked like data and were not used.
    pub(super) lost: usize,
    pub(super) unused: Tally,
    pub(super) shortened: Tally,
    pub(super) flagged: Tally,
    pub(super) doubled: Tally,
}

impl Reader {
    /// Passes on the row's data, or says what is wrong with it. The message never quotes the row.
    pub(super) fn read(&mut self, by: &Layout, row: &Row, out: &mut Out) -> Result<Flow, String> {
        self.origin.line = Some(row.line);
        let (repeats, repeated) = self.dump.repeats(row)?;
        if (0..repeats).any(|_| out(self.origin, repeated).is_break()) {
            return Ok(Flow::Break(()));
        }
        // A dump may number its columns.
        let is_ruler = |run| row.spelt(run).iter().copied().eq(0..16);
        if self.shape.is_none() && row.runs.iter().any(is_ruler) {
            return Ok(Flow::Continue(()));
        }
        let cut = by.cut(row);
        let goes_on = row.continued && self.in_data;
        let is_data = |cut: &Cut<'_>| goes_on || !row.continued && by.takes(row, cut);
        self.in_data = cut.as_ref().is_some_and(is_data);
        let Some(data) = cut.as_ref().filter(|_| self.in_data) else {
            if row.len() == 1 && matches!(row.class(0), Class::Clock(_)) {
                return Err(CLOCK.to_owned());
            }
            self.lose(row, unread(by, row, cut).max(is_respelt(by, row).into()));
            self.heading(row);
            return Ok(Flow::Continue(()));
        };
        if let Some((at, fault)) = misspelling(by, row, data) {
            return Err(format!("column {} {fault}", row.column(at) + 1));
        }
        let is_other = self.shape.replace(data.shape) != Some(data.shape);
        let is_copy = wire::header(data.bytes).is_some() && self.dump.bytes.starts_with(data.bytes);
        self.doubled.add((is_other && is_copy).then_some(row.line));
        self.lose_rest(by, row, data);
        // A control character at either end may be a number: the day in Dec 18, or a length.
        let Range { start, end } = data.run;
        let is_set_off = end > start + 1 && row.is_apart(end - 1) && !data.is_shown;
        let is_led = wire::control(data.bytes).is_some() && !data.is_control();
        self.lost += usize::from(is_led || is_set_off);
        self.columns(row, data);
        self.dump.remember(row, data.bytes);
        Ok(out(self.origin, data.bytes))
    }

    fn lose(&mut self, row: &Row, bytes: usize) {
        self.lost += bytes + bytes.min(1);
        self.unused.add((bytes > 0).then_some(row.line));
    }

    /// Counts the bytes beside a row's data that look like data too.
    fn lose_rest(&mut self, layout: &Layout, row: &Row, data: &Cut<'_>) {
        let (Range { start, end }, mut lost) = (data.run.clone(), 0);
        let is_even = |at, other| row.is_byte(at) && [b" ", row.gap(other)].contains(&row.gap(at));
        for run in &row.runs {
            let (head, tail) = (run.start..run.end.min(start), run.start.max(end)..run.end);
            let mut is_cut = run.contains(&start) && !head.is_empty() && row.is_byte(start - 1);
            if is_cut && is_even(start, start + 1) {
                let (value, length) = (row.decimal(start - 1), Some(data.bytes.len() as u64));
                let counts =
                    std::mem::replace(&mut self.counter, value) <= value && value.is_some();
                let is_length = [value, number(row.word(start - 1), 16)].contains(&length);
                lost += head.len() * usize::from(!(is_length || counts && layout.has_counter));
            }
            is_cut = run.start < end && (row.is_byte(end + 1) || is_even(end, end - 1));
            is_cut |= row.mark(tail.start.wrapping_sub(1)).is_some();
            for (part, is_cut) in [(head, false), (tail, is_cut)] {
                let is_data = is_cut && row.is_byte(part.start) || is_surely_hex(row, &part);
                let is_copy = data.is_shown && part.start >= end || row.spelt(&part) == data.bytes;
                lost += row.spelt(&part).len() * usize::from(is_data && !is_copy);
            }
        }
        self.lose(row, lost);
    }

    /// Takes what a row says of its data. In a table, the time and the mark may be later columns.
    fn columns(&mut self, row: &Row, data: &Cut<'_>) {
        let Range { start, end } = data.run;
        let after = end..if data.is_shown { end } else { row.len() };
        let is_flagged = after.clone().any(|at| is_line_error(row, at));
        self.flagged.add(is_flagged.then_some(row.line));
        let is_column = |&at: &usize| match row.class(at) {
            _ if row.gap(at).contains(&b'|') => false,
            Class::Mark(_) => matches!(row.word(at), [b'A'..=b'Z', b'A'..=b'z', ..]),
            class => !matches!(class, Class::Word | Class::Filler),
        };
        self.take_origin(row, after.take_while(is_column));
        self.take_origin(row, (0..start).rev());

        // Many sniffers show only the start of a long transfer, beside its true length.
        let is_length = |&at: &usize| row.class(at) == Class::Length || row.gap(at + 1) == b" = ";
        let stated = (0..start).rfind(is_length).and_then(|at| row.decimal(at));
        let length = wire::header(data.bytes).map_or(0, |(_, length)| length);
        let promises = length > data.bytes.len() && stated >= Some(length as u64);
        let promised = std::mem::replace(&mut self.promised, promises.then_some(row.line));
        let is_elided = !data.is_shown && row.gap(end).len() < 2 && row.word(end) == b"...";
        self.shortened
            .add(stated.and(promised).or(is_elided.then_some(row.line)));
    }

    /// Takes the time and the mark of a row without data, unless it is a sentence with "in" or "read".
    fn heading(&mut self, row: &Row) {
        let mark = (0..row.len()).find(|&at| row.mark(at).is_some());
        let is_logged = matches!(row.class(0), Class::Time(_) | Class::Filler);
        let is_arrow = is_logged && mark.is_some_and(|at| matches!(row.word(at), b"<" | b">"));
        // No heading is indented as far as the characters that `od -c` writes below their bytes.
        let is_prose = |at| row.class(at) == Class::Word || row.column(0) > 6;
        // If the first data had no mark above it, marks stand below the data that they belong to.
        let is_below = mark.is_some() && self.shape.is_some() && self.origin.direction.is_none();
        if !is_below && (is_arrow || !(mark.unwrap_or(0)..row.len()).any(is_prose)) {
            self.take_origin(row, (0..row.len()).rev());
        }
    }

    fn take_origin(&mut self, row: &Row, tokens: impl Iterator<Item = usize>) {
        for at in tokens {
            if let Class::Mark(direction) = row.class(at) {
                self.origin.direction = Some(direction);
            } else if let Class::Time(time) | Class::Clock(time) = row.class(at) {
                self.origin.time = Some(half_day(time, row.word(at + 1)));
            }
        }
    }
}

/// How many bytes look like data in a row of which nothing is used.
fn unread(layout: &Layout, row: &Row, cut: Option<Cut<'_>>) -> usize {
    let is_like = |cut: &Cut<'_>| {
        let (Shape { tail, spelling, .. }, end) = (cut.shape, cut.run.end);
        let ends_alike = cut.is_bare || layout.shapes.iter().any(|known| known.tail == tail);
        let is_usual = spelling == Spelling::Bytes && !layout.knows(Spelling::String);
        // A line of nothing but a number may be a dump's last offset.
        let fits = layout.fits(cut) && (row.len() > 1 || !cut.bytes.starts_with(&[0]));
        let is_remarked = cut.shape.label.is_none() && cut.is_control() || row.word(end) == b".";
        let is_alike = ends_alike && (is_usual || layout.knows(spelling));
        is_alike || fits || is_remarked && end + 1 == row.len()
    };
    let ends = |cut: &Cut<'_>| {
        let is_usual = cut.is_shown || layout.shapes.contains(&cut.shape);
        is_usual || cut.run.end == row.len() || cut.run.start > 0 && cut.is_control()
    };
    let starts_column = |&at: &usize| row.is_apart(at) && row.is_byte(at);
    let middle = |run: &Range<usize>| (run.start + 1..run.end - 1).filter(starts_column);
    let inner = |run: &Range<usize>| middle(run).chain([run.end - 1]);
    let others = row.runs.iter().flat_map(inner).map(|at| at..at + 1);
    let others = others.chain(row.runs.clone()).map(|run| Cut::hex(row, run));
    let cut = cut.filter(|cut| cut.shape.spelling != Spelling::String);
    let short = others.filter(ends).chain(cut).filter(is_like);
    let sure = row.runs.iter().filter(|run| is_surely_hex(row, run));
    let string = row.string.iter().map(|string| string.bytes.len() + 2);
    let lengths = sure.map(|run| row.spelt(run).len()).chain(string);
    short.map(|cut| cut.bytes.len()).chain(lengths).sum()
}

/// Whether a row ends in a control character's name, or has one word where others have their data.
fn is_respelt(layout: &Layout, row: &Row) -> bool {
    let [last, before] = [1, 2].map(|back| row.len().wrapping_sub(back));
    let is_marked = row.mark(before).is_some() && !matches!(row.word(before), b"in" | b"out");
    let is_usual = |known: &Shape| known.mark == row.mark(before);
    is_one_of(row.word(last), "ack nak enq can eot") && row.class(before) != Class::Word
        || is_marked && layout.shapes.iter().any(is_usual)
}

/// The token at which hex is mistyped or cannot be read as it stands, and what is wrong there.
fn misspelling(layout: &Layout, row: &Row, cut: &Cut<'_>) -> Option<(usize, &'static str)> {
    let (Range { start, end }, before) = (cut.run.clone(), cut.run.start.wrapping_sub(1));
    if cut.shape.spelling == Spelling::String {
        return Some((start, row.string.as_ref()?.fault?));
    }
    let is_typo = |at| {
        let others = row.word(at).iter().filter(|byte| !byte.is_ascii_hexdigit());
        let is_near = others.count() == 1 && row.word(at).iter().any(u8::is_ascii_digit);
        row.class(at) == Class::Word && is_near && !(3..=5).contains(&row.word(at).len())
    };
    let has_header = |start| wire::header(row.spelt(&(start..end))).is_some();
    let interrupts = is_typo(end) || row.is_byte(end + 1) && row.is_byte(end + 2);
    let is_wide = !row.is_byte(start) && row.is_byte(start + 1) && !row.continued;
    let is_signed = |&at: &usize| matches!(row.spelt(&(at..at + 1)), [0xFF, 0xFF, 0xFF, _]);
    let is_mixed = |&at: &usize| row.is_byte(at + 1) && !wire::has_frame(cut.bytes);
    Some(match (start..end).find(|&at| row.class(at) == Class::Odd) {
        _ if let Some(at) = (start..end).find(is_signed).filter(is_mixed) => (at, SIGNED),
        _ if row.word(start) == b"0000000" && row.word(start + 1).len() == 4 => (start, SWAPPED),
        Some(at) => (at, ODD),
        _ if is_typo(before) && !has_header(start) && !layout.fits(cut) => (before, TYPO),
        _ if cut.shape.tail == Tail::Prose && interrupts => (end, TYPO),
        _ if is_wide && !has_header(start) && has_header(start + 1) => (start, UNCLEAR),
        _ => return None,
    })
}
