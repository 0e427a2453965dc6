//! A line of text, cut into tokens. Which of them are data is for a layout to say.

use std::ops::Range;

use super::escape::Escaped;
use super::word::{self, Class, is_one_of};
use crate::input::{Line, number, simplify};
use crate::wire::Direction::{ToDevice, ToHost};

/// Its class, its place in the row's text, and its place in the row's bytes.
#[derive(Clone)]
struct Token(Class, Range<usize>, Range<usize>);

#[derive(Clone, Default)]
pub(super) struct Row {
    pub(super) line: u64,
    /// Whether it is a later part of a line that is longer than the buffer.
    pub(super) continued: bool,
    pub(super) text: Vec<u8>,
    tokens: Vec<Token>,
    bytes: Vec<u8>,
    /// The tokens of each run of numbers.
    pub(super) runs: Vec<Range<usize>>,
    pub(super) string: Option<Escaped>,
    /// Whether a remark has begun in this line.
    remark: bool,
}

impl Row {
    /// Makes this the row of the next line.
    pub(super) fn fill(&mut self, line: &Line) {
        (self.line, self.continued) = (line.number, line.continued);
        simplify(&line.text, &mut self.text);
        self.tokens.clear();
        self.bytes.clear();
        self.runs.clear();
        self.remark &= line.continued;
        let end = if self.remark { 0 } else { self.split() };
        self.find_runs();
        self.string = match self.string.take() {
            string if line.continued => string.map(|string| string.read(&self.text, 0)),
            _ => Escaped::find(&self.text, end),
        };
    }

    /// Returns where a remark starts, or else the line ends.
    fn split(&mut self) -> usize {
        let (mut at, mut in_brackets) = (0, false);
        while let rest @ [byte, after @ ..] = &self.text[at..] {
            let (start, first) = (at, self.bytes.len());
            at += word::length(rest).max(1);
            // Elsewhere, as in tcp://kiosk or Port # 2, the data may be yet to come.
            let may_end = matches!(self.tokens.last(), None | Some(Token(Class::Hex, ..)));
            let class = match &self.text[start..at] {
                // `<06>` and `<Buffer 06>` have brackets, and no arrows.
                b"<" if matches!(after, [b'0'..=b'9' | b'A'..=b'z', ..]) => {
                    in_brackets = after.iter().take(4096).any(|&byte| byte == b'>');
                    (!in_brackets).then_some(Class::Mark(ToHost))
                }
                b"<" => Some(Class::Mark(ToHost)),
                b">" => (!std::mem::take(&mut in_brackets)).then_some(Class::Mark(ToDevice)),
                b"-" | b":" => None,
                b"byte" if self.text[..start].ends_with(b"(") => None,
                // A spreadsheet's error, such as #DIV/0!, starts no remark.
                [b'#', b'A'..=b'Z', .., b'!' | b'?'] | b"#N/A" => Some(Class::Filler),
                [b'#'] | [b'#', ..b'0' | b':'.., ..] | [b'/', b'/' | b'*', ..] if may_end => {
                    self.remark = true;
                    return start;
                }
                _ if word::is_separator(*byte) => None,
                word => Some(word::classify(word, &mut self.bytes)),
            };
            let token = class.map(|class| Token(class, start..at, first..self.bytes.len()));
            self.tokens.extend(token);
        }
        at
    }

    fn find_runs(&mut self) {
        let mut is_timed = false;
        for at in 0..self.len() {
            let class = match self.class(at) {
                Class::Clock(_) if self.continued => Class::Hex,
                Class::Clock(time) if !is_timed && at + 1 < self.len() => Class::Time(time),
                Class::Hex | Class::Odd if self.is_length(at) => Class::Length,
                class => class,
            };
            is_timed |= matches!(class, Class::Time(_));
            self.tokens[at].0 = class;
            let is_digits = matches!(class, Class::Hex | Class::Odd);
            let goes_on = is_digits && joins(self.gap(at));
            match self.runs.last_mut() {
                Some(run) if goes_on && run.end == at => run.end += 1,
                _ if is_digits || matches!(class, Class::Clock(_)) => self.runs.push(at..at + 1),
                _ => {}
            }
        }
    }

    /// As in `10 bytes` and `len=10`. E-mail writes a space at the end of a line as `=20`.
    fn is_length(&self, at: usize) -> bool {
        let named = |at, list| self.class(at) == Class::Filler && is_one_of(self.word(at), list);
        let is_named = named(at.wrapping_sub(1), "len length size count")
            || named(at.wrapping_sub(1), "from to") && self.gap(at) == b"="
            || self.gap(at) == b"=" && self.word(at) == b"20" && (at == 0 || self.is_byte(at - 1))
            || named(at + 1, "byte bytes ms");
        is_named && (self.decimal(at).is_some() || !self.is_byte(at + 1))
    }

    pub(super) fn len(&self) -> usize {
        self.tokens.len()
    }

    /// Past either end, tokens are empty fillers.
    pub(super) fn class(&self, at: usize) -> Class {
        self.tokens.get(at).map_or(Class::Filler, |token| token.0)
    }

    pub(super) fn column(&self, at: usize) -> usize {
        self.tokens.get(at).map_or(self.text.len(), |it| it.1.start)
    }

    pub(super) fn word(&self, at: usize) -> &[u8] {
        let token = self.tokens.get(at);
        token.map_or(&[], |token| &self.text[token.1.clone()])
    }

    pub(super) fn decimal(&self, at: usize) -> Option<u64> {
        number(self.word(at), 10)
    }

    /// What stands between this token and the one before.
    pub(super) fn gap(&self, at: usize) -> &[u8] {
        let before = self.tokens.get(at.wrapping_sub(1));
        &self.text[before.map_or(0, |token| token.1.end)..self.column(at)]
    }

    /// Whether this token is set off as a column is.
    pub(super) fn is_apart(&self, at: usize) -> bool {
        matches!(self.gap(at), [b' ', b' ' | b'\t', ..] | [b'\t', ..])
    }

    pub(super) fn is_byte(&self, at: usize) -> bool {
        self.class(at) == Class::Hex && self.tokens[at].2.len() == 1
    }

    /// If this token is a mark, whether it is a verb.
    pub(super) fn mark(&self, at: usize) -> Option<bool> {
        matches!(self.class(at), Class::Mark(_)).then(|| self.word(at).len() > 3)
    }

    pub(super) fn spelt(&self, run: &Range<usize>) -> &[u8] {
        match self.tokens.get(run.clone()) {
            Some(all @ [first, ..]) => &self.bytes[first.2.start..all[all.len() - 1].2.end],
            _ => &[],
        }
    }

    /// Whether a column of text follows this run, and shows its bytes as a dump's does.
    pub(super) fn is_shown(&self, run: &Range<usize>) -> bool {
        let shows = |mut text: &[u8]| {
            for &byte in self.spelt(run).iter().filter(|&&byte| byte != b' ') {
                text = match text.trim_ascii_start() {
                    [letter @ b'!'..=b'~', rest @ ..] if *letter == byte => rest,
                    [b'.' | 0x80.., rest @ ..] if !byte.is_ascii_graphic() => rest,
                    _ => return false,
                };
            }
            text.starts_with(b"  ") || matches!(text.trim_ascii(), b"" | b"|" | b"<" | b"]")
        };
        let after = &self.text[self.tokens[run.end - 1].1.end..];
        // Spaces show as nothing, so only the width of the gap tells that another column follows.
        let (text, width) = (after.trim_ascii(), self.spelt(run).len() + 4);
        let is_blank = after.iter().position(|&byte| byte != b' ') >= Some(width) && shows(b"");
        let is_framed = || b"|>[];".contains(&text[0]) && shows(&text[1..]);
        !text.is_empty() && after[0] != b'.' && (is_blank || shows(text) || is_framed())
    }
}

/// Whether this may stand between two bytes.
fn joins(gap: &[u8]) -> bool {
    let marks = gap.iter().filter(|byte| !b" \t,;-\"'".contains(byte));
    let joints = ["", "][", ")(", "><", "}{", "(byte)"];
    let is_joint = |joint: &&str| marks.clone().eq(joint.as_bytes());
    gap == b" " || gap == b"|" || joints.iter().any(is_joint)
}
