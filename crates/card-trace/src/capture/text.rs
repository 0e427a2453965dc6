//! Text captures. Their opening is held until its frames have shown how the lines are laid out.

use std::io::Read;

use super::layout::{Layout, MAX_SHAPES};
use super::reader::Reader;
use super::row::Row;
use super::{Flow, Record, Sink, trial};
use crate::input::{Lines, at_line};
use crate::wire::{self, Shape};
use crate::{Error, Result, format};

/// An opening that has too few frames ends with so many rows, or bytes of text.
const MAX_ROWS: usize = 2048;
const MAX_TEXT: usize = 256 << 10;

/// Words that give away a file without data, and what to say of it.
const KNOWN: [(&str, &str); 4] = [
    ("URB_", LIST),
    ("Time [s]", TABLE),
    ("start_time", TABLE),
    (r"\\x", BACKSLASHES),
];
const BACKSLASHES: &str = "the backslashes are doubled; write each escape with one";
const LIST: &str = "this seems to be a list of USB packets without their data; give the pcap file";
const TABLE: &str = "this seems to be a logic analyzer's table of text or decimals; export in hex";
const NO_HEX: &str = "line 1 and all after it hold text, but no bytes in hex; \
    have the tool show hex, or give the raw bytes or a pcap file";
const UNUSED: &str = "not used, wholly or in part, despite looking like data";
const SHORTENED: &str = "cut short by the tool, and not on the wire; have it show all bytes";
const DOUBLED: &str = "read as more traffic, but may show the line before in another form";
const FLAGGED: &str = "marked with a parity or framing error; check the analyzer's speed, \
    and its parity, which is even for a CRT-310 and none for the others";

pub(super) fn read(mut lines: Lines<impl Read>, sink: &mut Sink<'_>) -> Result<()> {
    let (mut text, mut row, mut has_text) = (Text::default(), Row::default(), false);
    while let Some(line) = lines.next()? {
        if let Some(header) = format::header(line).filter(|_| !text.has_data) {
            header?;
            return format::entries(&mut lines, |entry| sink(Record::Traced(&entry)));
        }
        row.fill(line);
        has_text |= row.len() > 0;
        if text.row(&row, sink)?.is_break() {
            return Ok(());
        }
    }
    let _ = text.decide(true, sink)?;
    if has_text && !text.has_data {
        return Err(Error::invalid(text.seems.unwrap_or(NO_HEX)));
    }
    text.reader.unused.report("line", UNUSED, sink);
    text.reader.shortened.report("line", SHORTENED, sink);
    text.reader.doubled.report("line", DOUBLED, sink);
    text.reader.flagged.report("line", FLAGGED, sink);
    Ok(())
}

#[derive(Default)]
struct Text {
    layout: Layout,
    reader: Reader,
    opening: Vec<Row>,
    /// The length of the opening's text, and how many of its rows have been passed on.
    held: usize,
    passed: usize,
    is_settled: bool,
    seems: Option<&'static str>,
    has_data: bool,
}

impl Text {
    fn row(&mut self, row: &Row, sink: &mut Sink<'_>) -> Result<Flow> {
        self.is_settled = self.is_settled && !self.is_new(row);
        if self.is_settled || row.len() == 0 {
            return self.pass(row, sink);
        }
        let text = String::from_utf8_lossy(&row.text);
        let known = KNOWN.iter().find(|(words, _)| text.contains(words));
        self.seems = self.seems.or(known.map(|known| known.1));
        self.opening.push(row.clone());
        self.held += row.text.len();
        let (count, waiting) = (self.opening.len(), self.opening.len() - self.passed);
        let is_full = count >= MAX_ROWS || self.held >= MAX_TEXT;
        // A live pipe is served once its lines leave no doubt, but each line makes a trial dearer.
        match is_full || count <= 32 && waiting <= 3 || waiting >= 8 && waiting.is_power_of_two() {
            true => self.decide(is_full, sink),
            false => Ok(Flow::Continue(())),
        }
    }

    /// Whether a frame starts in a new place, which makes a new opening.
    fn is_new(&self, row: &Row) -> bool {
        let (shapes, is_frame) = (&self.layout.shapes, |bytes| wire::header(bytes).is_some());
        match self.layout.cut(row).filter(|cut| is_frame(cut.bytes)) {
            _ if row.continued => false,
            Some(cut) => !shapes.contains(&cut.shape) && shapes.len() < MAX_SHAPES,
            None => row.runs.iter().any(|run| is_frame(row.spelt(run))),
        }
    }

    fn decide(&mut self, mut is_over: bool, sink: &mut Sink<'_>) -> Result<Flow> {
        match trial::best(&self.opening, &self.layout) {
            Some(best) if is_over || best.is_clean() || best.has_enough() => {
                is_over |= best.has_enough();
                (self.layout, self.is_settled) = (best.layout, is_over);
            }
            _ if is_over => {}
            _ => return Ok(Flow::Continue(())),
        }
        let rows = std::mem::take(&mut self.opening);
        for row in &rows[std::mem::take(&mut self.passed)..] {
            if self.pass(row, sink)?.is_break() {
                return Ok(Flow::Break(()));
            }
        }
        match is_over {
            true => self.held = 0,
            false => (self.passed, self.opening) = (rows.len(), rows),
        }
        Ok(Flow::Continue(()))
    }

    fn pass(&mut self, row: &Row, sink: &mut Sink<'_>) -> Result<Flow> {
        let shape = [Shape::Burst, Shape::Stream][usize::from(row.continued)];
        let flow = self.reader.read(&self.layout, row, &mut |origin, bytes| {
            self.has_data = true;
            sink(Record::Bytes(origin, shape, bytes))
        });
        let seems = self.seems.filter(|_| self.layout.shapes.is_empty());
        flow.map_err(|reason| seems.map_or_else(|| at_line(row.line, reason), Error::invalid))
    }
}
