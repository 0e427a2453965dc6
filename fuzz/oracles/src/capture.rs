//! The readers of captures and traces.

use std::ops::ControlFlow;

use card_core::hex::Hex;
use card_core::{Instant, Transport};
use cardpath::decode::{Decoder, Event, Kind};
use cardpath::trace::Replay;

use crate::input::{Input, is_printable};
use crate::reference::Format;

/// A dump's `*` line may stand for any number of events.
pub(crate) const MOST_EVENTS: usize = 2000;

pub(crate) fn check(input: Input<'_>) {
    let bytes = input.rest();
    as_a_file(bytes);
    as_a_payload(&bytes[..bytes.len().min(80)]);
}

/// The events in `file`, and the error that ended them.
pub(crate) fn decode(file: &[u8]) -> (Vec<Event>, Option<String>) {
    let mut events = Vec::new();
    let result = Decoder::new().show_card_data(true).decode(file, |event| {
        events.push(event.clone());
        if events.len() < MOST_EVENTS {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    });
    (events, result.err().map(|error| error.to_string()))
}

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{FEFF}{text}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect()
}

fn as_a_file(file: &[u8]) {
    let found = decode(file);
    let (events, error) = &found;
    for line in events.iter().map(Event::to_string).chain(error.clone()) {
        assert!(is_printable(&line), "{line:?}");
    }
    if events.len() < MOST_EVENTS {
        let count = |kind| events.iter().filter(|event| event.kind == kind).count() as u64;
        let summary = Decoder::new().summarize(file).ok();
        assert_eq!(
            summary.map(|summary| Kind::ALL
                .iter()
                .map(|&kind| summary.count(kind))
                .collect::<Vec<_>>()),
            error
                .is_none()
                .then(|| Kind::ALL.iter().copied().map(count).collect())
        );
    }
    if let Ok(text) = str::from_utf8(file)
        && text.split('\n').all(is_printable)
        && text.len() > 1
    {
        assert_eq!(
            decode(&utf16(&text.replace('\n', "\r\n"))),
            found,
            "the encoding matters"
        );
    }
    match Replay::from_reader(file) {
        Ok(mut replay) => {
            let _ = replay.read(&mut [0; 64], Instant::MAX);
            let _ = replay.write(&[0x06]);
            assert!(
                replay
                    .finish()
                    .err()
                    .is_none_or(|departure| is_printable(&departure.to_string()))
            );
        }
        Err(error) => assert!(is_printable(&error.to_string())),
    }
}

/// A frame's data comes back from each spelling, so no offset, time or text column is read as data.
fn as_a_payload(bytes: &[u8]) {
    let Some((&choice, payload)) = bytes.split_first() else {
        return;
    };
    let (format, code) = [(Format::Kyt, b"Z99"), (Format::Crt310, b"C~~")][usize::from(choice % 2)];
    let payload = [&[9], payload].concat();
    let frame = format.seal(&[code, &payload[..]].concat());
    let row = |(index, row): (usize, &[u8])| {
        let (offset, spaced) = (index * 16, format!("{:#}", Hex(row)));
        let text: String = row
            .iter()
            .map(|&byte| {
                if matches!(byte, b' '..=b'~') {
                    byte.into()
                } else {
                    '.'
                }
            })
            .collect();
        let pairs: Vec<String> = row.chunks(2).map(|pair| Hex(pair).to_string()).collect();
        match choice / 2 % 6 {
            0 => format!("{offset:08x}: {:<39}  {text}\n", pairs.join(" ")),
            1 => format!("{offset:08x}  {spaced:<48}  |{text}|\n"),
            // With no pause, after which a header would start a new frame.
            2 => format!("10:15:02.{index:03} TX {spaced}\n"),
            3 => format!("0x{},\n", spaced.replace(' ', ", 0x")),
            4 => format!("TX b'\\x{}'\n", spaced.replace(' ', "\\x")),
            _ => format!("cardpath-trace 1 unmasked\n0.000000 > {spaced}\n"),
        }
    };
    let text: String = frame.chunks(16).enumerate().map(row).collect();
    let (events, error) = decode(text.as_bytes());
    let found: Vec<_> = events
        .into_iter()
        .map(|event| (event.kind, event.data))
        .collect();
    assert_eq!(
        (found, error),
        (vec![(Kind::Command, Some(payload))], None),
        "{text}"
    );
}
