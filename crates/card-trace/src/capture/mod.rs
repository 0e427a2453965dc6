//! Reads captures in the forms that people have them, as a stream.

mod dump;
mod escape;
mod layout;
mod reader;
mod row;
mod text;
mod trial;
#[cfg(feature = "pcap")]
mod usb;
mod word;

use std::io::Read;

use crate::format::Entry;
use crate::input::{BUFFER_LEN, Form, Lines, sniff};
use crate::wire::{Origin, Shape};
use crate::{Error, Result};

/// What a capture holds.
pub(crate) enum Record<'a> {
    Bytes(Origin, Shape, &'a [u8]),
    Traced(&'a Entry),
    Warning(&'a str),
}

type Flow = std::ops::ControlFlow<()>;
/// Takes records until it has had enough.
pub(crate) type Sink<'a> = dyn FnMut(Record<'_>) -> Flow + 'a;

/// Finds out the form of `input`, and passes its records to `sink`.
pub(crate) fn read(input: impl Read, sink: &mut Sink<'_>) -> Result<()> {
    match sniff(input)? {
        (Form::Binary, input) => binary(input, sink),
        (form @ Form::Text(_), input) => text::read(Lines::new(form, input), sink),
        #[cfg(feature = "pcap")]
        (form, input) => usb::read(input, matches!(form, Form::PcapNg), sink),
        #[cfg(not(feature = "pcap"))]
        _ => Err(Error::invalid("this build has no pcap reader")),
    }
}

fn binary(mut input: impl Read, sink: &mut Sink<'_>) -> Result<()> {
    let mut buffer = vec![0; BUFFER_LEN];
    while let count @ 1.. = input.read(&mut buffer).map_err(Error::invalid)?
        && let record = Record::Bytes(Origin::default(), Shape::Stream, &buffer[..count])
        && sink(record).is_continue()
    {}
    Ok(())
}

/// How many lines or packets deserve a warning, and the first of them.
#[derive(Default, Clone, Copy)]
struct Tally(u64, Option<u64>);

impl Tally {
    fn add(&mut self, place: Option<u64>) {
        *self = Self(self.0 + u64::from(place.is_some()), self.1.or(place));
    }

    fn report(self, unit: &str, what: &str, sink: &mut Sink<'_>) {
        let _ = sink(Record::Warning(&match (self.0, self.1) {
            (0, _) | (_, None) => return,
            (1, Some(first)) => format!("1 {unit}, {unit} {first}, was {what}"),
            (count, Some(first)) => format!("{count} {unit}s, from {unit} {first} on, were {what}"),
        }));
    }
}
