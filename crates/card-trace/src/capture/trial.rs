//! Tries the plausible layouts on a file's opening, and keeps the one under which frames check out.

use std::iter::repeat;

use super::Flow;
use super::layout::{Layout, Start};
use super::reader::Reader;
use super::row::Row;
use crate::wire::{checked_len, control, header, is_blank};

/// So many good frames settle a layout.
const ENOUGH_FRAMES: usize = 8;
const MAX_LAYOUTS: usize = 48;
/// A dump's `*` may stand for far more than a trial needs.
const MAX_BYTES: usize = 1 << 17;

/// How well some rows pass for traffic under a layout.
#[derive(Default)]
pub(super) struct Trial {
    pub(super) layout: Layout,
    frames: usize,
    /// The row of each byte of a good frame. Controls do not count, since any number may be one.
    framed: Vec<usize>,
    /// How many bytes belong to nothing, and how many to a last frame that has yet to end.
    stray: usize,
    unfinished: usize,
}

/// The best trial of `rows`, unless no frame checks out in any.
pub(super) fn best(rows: &[Row], known: &Layout) -> Option<Trial> {
    let mut best: Option<Trial> = None;
    for (start, width) in layouts(rows) {
        let mut layout = known.clone();
        (layout.start, layout.width, layout.has_counter) = (start, width, rows.len() >= 3);
        // Any line on which a frame may start gets its chance. Only a frame makes its shape count.
        let mut hopeful = layout.clone();
        let cuts = rows.iter().filter_map(|row| layout.cut(row));
        let starts = cuts.filter(|cut| may_hold_frame(cut.bytes));
        starts.for_each(|cut| hopeful.learn(cut.shape));
        for mut hope in [hopeful, layout.clone()].map(|layout| Trial::run(rows, layout)) {
            hope.framed.dedup();
            let framed = hope.framed.iter().map(|&at| &rows[at]);
            let cuts = framed.filter_map(|row| hope.layout.cut(row));
            cuts.for_each(|cut| layout.learn(cut.shape));
        }
        let trial = Trial::run(rows, layout);
        let is_last = trial.is_clean() || trial.stray == 0 && trial.has_enough();
        if trial.frames > 0 && best.iter().all(|best| trial.merit() > best.merit()) {
            best = Some(trial);
            if is_last {
                break;
            }
        }
    }
    best
}

impl Trial {
    fn run(rows: &[Row], layout: Layout) -> Self {
        let (mut trial, mut reader) = (Self::default(), Reader::default());
        // Each direction's bytes, and the row of each byte.
        let mut streams: [(Vec<u8>, Vec<usize>); 3] = Default::default();
        for (index, row) in rows.iter().enumerate() {
            let read = reader.read(&layout, row, &mut |origin, data| {
                let (bytes, owners) = &mut streams[origin.side()];
                if bytes.len() > MAX_BYTES {
                    return Flow::Break(());
                }
                bytes.extend(data);
                owners.resize(bytes.len(), index);
                Flow::Continue(())
            });
            trial.stray += 2 * usize::from(read.is_err());
        }
        streams.iter().for_each(|stream| trial.count(stream));
        trial.stray += reader.lost;
        Self { layout, ..trial }
    }

    fn count(&mut self, (bytes, owners): &(Vec<u8>, Vec<usize>)) {
        // `unfinished` counts the strays since a frame began that does not end here.
        let (mut at, mut may_pad, mut unfinished) = (0, false, None);
        while let rest @ [first, ..] = &bytes[at..] {
            let frame = checked_len(rest);
            if let Some(length) = frame {
                self.frames += 1;
                self.framed.extend(&owners[at..at + length]);
                self.stray += unfinished.take().unwrap_or(0);
            } else if header(rest).is_some_and(|(_, length)| length > rest.len()) {
                unfinished = unfinished.or(Some(0));
            }
            let length = frame.or(control(rest).map(|control| control.as_bytes().len()));
            may_pad = length.is_some() || may_pad && is_blank(*first);
            *unfinished.as_mut().unwrap_or(&mut self.stray) += usize::from(!may_pad);
            at += length.unwrap_or(1);
        }
        self.unfinished += unfinished.unwrap_or(0);
    }

    /// Whether there are frames, and all else is control characters and padding.
    pub(super) fn is_clean(&self) -> bool {
        self.frames > 0 && self.stray + self.unfinished == 0
    }

    pub(super) fn has_enough(&self) -> bool {
        self.frames >= ENOUGH_FRAMES
    }

    fn merit(&self) -> isize {
        4 * self.framed.len() as isize - (self.stray + self.unfinished) as isize
    }
}

fn may_start_frame(bytes: &[u8]) -> bool {
    matches!(bytes, [1 | 2 | 0xF2] | [1 | 2, 0, ..] | [0xF2, ..16, ..])
}

fn may_hold_frame(bytes: &[u8]) -> bool {
    (0..bytes.len()).any(|at| may_start_frame(&bytes[at..]))
}

/// The layouts that the lines on which a frame may start suggest, the likelier ones first.
fn layouts(rows: &[Row]) -> Vec<(Start, Option<usize>)> {
    let mut found = Vec::new();
    let runs = rows.iter().flat_map(|row| repeat(row).zip(&row.runs));
    for (row, run) in runs {
        let opens = |at| may_start_frame(row.spelt(&(at..at + 1)));
        let is_uneven = |at| row.gap(at) != row.gap(at + 1) || !row.is_byte(at - 1);
        let is_start = |&at: &usize| at == run.start || is_uneven(at) || opens(at);
        let is_likely = may_hold_frame(row.spelt(run)) || run.clone().any(opens);
        let heads = run.clone().take(if is_likely { 5 } else { 0 });
        for at in heads.filter(is_start) {
            let numbers = row.runs.iter().flat_map(Clone::clone);
            let before = numbers.take_while(|&number| number < at).count();
            let text = (run.end < row.len()).then(|| row.column(run.end) - row.column(at));
            let (numbers, column) = (Start::Numbers(before), Start::Column(row.column(at)));
            for width in [text, None, (run.end > at + 1).then_some(0)] {
                for start in [numbers, column, Start::Longest, Start::Last] {
                    let is_new = found.len() < MAX_LAYOUTS && !found.contains(&(start, width));
                    found.extend(is_new.then_some((start, width)));
                }
            }
        }
    }
    found.push((Start::Longest, None));
    found
}
