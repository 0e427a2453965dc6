//! What reading a capture and reading a trace share: the input's form, its encoding and its lines.

mod lines;
mod number;
mod plain;

use std::fmt::Display;
use std::io::{self, Cursor, Read};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

pub(crate) use lines::{Line, Lines};
pub(crate) use number::{is_decimal, number, seconds};
pub(crate) use plain::simplify;

use crate::{Error, Result, wire};

/// How much of the input decides its form.
const HEAD_LEN: usize = 4096;
pub(crate) const BUFFER_LEN: usize = 64 * 1024;

#[derive(Clone, Copy)]
pub(crate) enum Form {
    Binary,
    Pcap,
    PcapNg,
    /// UTF-16, or else anything in which ASCII stands for itself.
    Text(Option<&'static Encoding>),
}

pub(crate) fn at_line(number: u64, reason: impl Display) -> Error {
    Error::invalid(format_args!("line {number}: {reason}"))
}

/// Reads again when a signal interrupts, which the pcap reader would take for a failure.
struct Patient<R>(R);

impl<R: Read> Read for Patient<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.0.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                result => return result,
            }
        }
    }
}

/// Finds out the form of `input` from its head, and gives all of it back.
pub(crate) fn sniff(input: impl Read) -> Result<(Form, impl Read)> {
    let (mut input, mut head, mut length) = (Patient(input), vec![0; HEAD_LEN], 0);
    while length < HEAD_LEN {
        let count = input.read(&mut head[length..]).map_err(Error::invalid)?;
        length += count;
        // A live pipe should not have to fill the head first.
        let got = &head[..length];
        let is_line = length >= 24 && got.ends_with(b"\n") && got.is_ascii() && !got.contains(&0);
        if count == 0 || is_line || wire::frame(got).is_some() {
            break;
        }
    }
    head.truncate(length);
    let starts = |magic: &[u8]| head.starts_with(magic);
    let is_archive = starts(b"PK\x03\x04") || starts(b"\xFD7zXZ");
    if is_archive || starts(b"\x1F\x8B\x08") || starts(b"\x28\xB5\x2F\xFD") {
        return Err(Error::invalid("the file is compressed; unpack it first"));
    }
    if starts(b"\xFF\xFE\0\0") && head.get(5..8) == Some(&[0; 3]) || starts(b"\0\0\xFE\xFF\0\0\0") {
        return Err(Error::invalid("the file is UTF-32; save it as UTF-8"));
    }
    Ok((form(&head), Cursor::new(head).chain(input)))
}

fn form(head: &[u8]) -> Form {
    let is_binary = |byte: u8| byte < b' ' && !b"\t\n\r\x0C\x1A\x1B".contains(&byte);
    let word = |at| head.as_chunks().0.get(at).copied().map(u32::from_be_bytes);
    match (word(0), word(2)) {
        (Some(0xA1B2_C3D4 | 0xD4C3_B2A1 | 0xA1B2_3C4D | 0x4D3C_B2A1), _) => return Form::Pcap,
        (Some(0x0A0D_0D0A), Some(0x1A2B_3C4D | 0x4D3C_2B1A)) => return Form::PcapNg,
        _ if wire::has_frame(head) => return Form::Binary,
        _ => {}
    }
    let (units, _) = head.as_chunks::<2>();
    for (encoding, low) in [(UTF_16LE, 0), (UTF_16BE, 1)] {
        let is_ascii = |unit: &&[u8; 2]| unit[1 - low] == 0 && unit[low].is_ascii();
        let mut ascii = units.iter().filter(is_ascii);
        if ascii.clone().count() * 2 > units.len() && !ascii.any(|unit| is_binary(unit[low])) {
            return Form::Text(Some(encoding));
        }
    }
    // A log may hold a stray control character, but not many.
    let count = |test: &dyn Fn(u8) -> bool| head.iter().filter(|&&byte| test(byte)).count();
    let is_text = (count(&is_binary) * 50).max(count(&|byte| byte == 0xFF) * 4) <= head.len();
    [Form::Binary, Form::Text(None)][usize::from(is_text)]
}
