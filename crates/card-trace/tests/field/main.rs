//! The field tools: decoding, traces and replay.
#![allow(clippy::unwrap_used, clippy::cast_possible_truncation)]

mod layouts;
mod masking;
mod properties;
mod relaxed;
mod replay;
mod text;
#[cfg(feature = "pcap")]
mod usb;
mod wire;

use std::io::{self, Read, Write};
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use card_core::hex::{self, Hex};
use card_core::{Code, Frame};
use card_trace::decode::{Decoder, Event, Kind};
use card_trace::trace::{Masking, Trace};
use proptest::test_runner::{Config, RngSeed};

const C11: &str = "01 00 00 03 02 43 31 31 03 41";
const C10: &str = "F2 00 03 43 31 30 C5 2A";

/// `.ci/run searches` tries 300 cases of each property.
fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(8),
        failure_persistence: None,
        ..Config::default()
    }
}

fn bytes(text: &str) -> Vec<u8> {
    hex::parse(text, &mut [0; 2048]).unwrap().to_vec()
}

fn spaced(bytes: &[u8]) -> String {
    format!("{:#}", Hex(bytes))
}

fn kyt(code: &[u8; 3], payload: &[u8]) -> Vec<u8> {
    kyt_proto::frame::encode(Frame::new(Code::new(*code), payload), &mut [0; 1100])
        .unwrap()
        .to_vec()
}

fn crt(code: &[u8; 3], payload: &[u8]) -> Vec<u8> {
    crt310_proto::frame::encode(Frame::new(Code::new(*code), payload), &mut [0; 1100])
        .unwrap()
        .to_vec()
}

fn reports(message: &[u8], id: bool, padding: u8) -> Vec<Vec<u8>> {
    let report =
        |part: &[u8]| [&vec![0; id.into()], part, &vec![padding; 64 - part.len()]].concat();
    message.chunks(64).map(report).collect()
}

fn decode(decoder: &Decoder, input: impl Read) -> cardpath::Result<Vec<Event>> {
    let mut events = Vec::new();
    decoder.decode(input, |event| {
        events.push(event.clone());
        ControlFlow::Continue(())
    })?;
    Ok(events)
}

#[track_caller]
fn events(input: impl AsRef<[u8]>) -> Vec<Event> {
    decode(&Decoder::new(), input.as_ref()).unwrap()
}

/// Such as `>C11 ACK <C11 noise3 bad9`.
fn outline(events: &[Event]) -> String {
    let word = |event: &Event| match event.kind {
        Kind::Command | Kind::Reply if event.protocol.is_none() => "relative".to_owned(),
        Kind::Command => format!(">{}", event.code.unwrap()),
        Kind::Reply => format!("<{}", event.code.unwrap()),
        Kind::Control => event.name.clone().unwrap(),
        Kind::Noise => format!("noise{}", event.length),
        Kind::BadFrame => format!("bad{}", event.length),
        other => other.name().to_owned(),
    };
    events.iter().map(word).collect::<Vec<_>>().join(" ")
}

/// The outline, or the error.
fn seen(input: impl AsRef<[u8]>) -> String {
    decode(&Decoder::new(), input.as_ref())
        .map_or_else(|error| error.to_string(), |events| outline(&events))
}

/// The outline or the error, and then each warning after a `!`.
fn told(input: impl AsRef<[u8]>) -> String {
    let (mut events, mut warnings) = (Vec::new(), String::new());
    let keep = |event: &Event| {
        events.push(event.clone());
        ControlFlow::Continue(())
    };
    let warn = |warning: &str| warnings += &format!(" ! {warning}");
    let result = Decoder::new().decode_with_warnings(input.as_ref(), keep, warn);
    result.map_or_else(|error| format!("refused: {error}"), |()| outline(&events)) + &warnings
}

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("tests/fixtures/{name}")).unwrap()
}

/// Gives at most so many bytes at a time.
struct Trickle<'a>(&'a [u8], usize);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = buffer.len().min(self.1);
        self.0.read(&mut buffer[..length])
    }
}

#[derive(Clone, Default)]
struct Memory(Arc<Mutex<Vec<u8>>>);

impl Memory {
    fn trace(masking: Masking) -> (Self, Trace) {
        let memory = Self::default();
        (memory.clone(), Trace::new(memory, masking).unwrap())
    }

    fn text(&self) -> String {
        String::from_utf8(self.0.lock().unwrap().clone()).unwrap()
    }
}

impl Write for Memory {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
