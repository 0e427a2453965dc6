//! Lines of any length and with any ending, in a buffer of fixed size.

use std::io::{BufRead, BufReader, Read};

use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};

use super::{BUFFER_LEN, Form};
use crate::{Error, Result};

/// A line without its ending, or a part of one that is longer than the buffer.
#[derive(Default)]
pub(crate) struct Line {
    pub(crate) text: Vec<u8>,
    pub(crate) number: u64,
    /// Whether an earlier part came before it.
    pub(crate) continued: bool,
    /// Whether a line ending follows it.
    pub(crate) ended: bool,
    /// What was cut off this part, and starts the next.
    rest: Vec<u8>,
    after_return: bool,
}

pub(crate) struct Lines<R> {
    input: BufReader<DecodeReaderBytes<R, Vec<u8>>>,
    line: Line,
}

impl<R: Read> Lines<R> {
    pub(crate) fn new(form: Form, input: R) -> Self {
        let mut decoder = DecodeReaderBytesBuilder::new();
        if let Form::Text(encoding) = form {
            decoder.encoding(encoding);
        }
        let input = BufReader::new(decoder.utf8_passthru(true).strip_bom(true).build(input));
        let line = Line::default();
        Self { input, line }
    }

    pub(crate) fn next(&mut self) -> Result<Option<&Line>> {
        let line = &mut self.line;
        line.continued = !std::mem::take(&mut line.ended) && line.number > 0;
        line.number += u64::from(!line.continued);
        line.text.splice(.., line.rest.drain(..));
        while !line.ended && line.text.len() < BUFFER_LEN {
            let held = self.input.fill_buf().map_err(Error::invalid)?;
            let held = &held[..held.len().min(BUFFER_LEN - line.text.len())];
            if held.is_empty() {
                return Ok((!line.text.is_empty()).then_some(line));
            }
            let length = memchr::memchr2(b'\n', b'\r', held).unwrap_or(held.len());
            let ending = held.get(length).copied();
            line.text.extend(&held[..length]);
            line.ended = ending.is_some() && !(line.after_return && held[0] == b'\n');
            line.after_return = ending == Some(b'\r');
            self.input.consume(length + usize::from(ending.is_some()));
        }
        if !line.ended {
            line.rest = line.text.split_off(cut(&line.text));
        }
        Ok(Some(line))
    }
}

/// Where to cut a full buffer so that no byte's spelling is split.
fn cut(text: &[u8]) -> usize {
    let last = |prefix| memchr::memmem::rfind(text, prefix)?.checked_sub(1);
    let is_separator = |byte: &u8| !byte.is_ascii_alphanumeric() && byte.is_ascii();
    match text.iter().rposition(is_separator).or_else(|| last(b"0x")) {
        _ if let Some(at) = last(b"\\x").filter(|&at| text[at] != b'\\') => at + 1,
        // Digits that run together go on in the next part, so an even number must stay here.
        Some(at) if at < text.len() / 2 => text.len() - (text.len() - at - 1) % 2,
        Some(at) => at + 1,
        None => text.len(),
    }
}
