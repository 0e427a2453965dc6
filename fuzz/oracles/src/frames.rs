//! The frame parsers, the streaming decoders and the HID reassembler, against the reference.

use card_core::{Code, Control, Frame, FrameError, Item};

use crate::input::{Input, cut};
use crate::reference::{Format, REPORT_LEN, Start, padded};

/// The frame whose code and payload are `text`.
pub(crate) fn frame_of(text: &[u8]) -> Option<Frame<'_>> {
    let (&code, payload) = text.split_first_chunk()?;
    Some(Frame::new(Code::new(code), payload))
}

pub(crate) fn text_of(frame: Frame<'_>) -> Vec<u8> {
    [&frame.code().to_bytes(), frame.payload()].concat()
}

fn encode(format: Format, frame: Frame<'_>) -> Option<Vec<u8>> {
    let buffer = &mut [0; 2048];
    let encoded = match format {
        Format::Kyt => kyt_proto::frame::encode(frame, buffer),
        Format::Crt310 => crt310_proto::frame::encode(frame, buffer),
    };
    encoded.ok().map(<[u8]>::to_vec)
}

fn agree(format: Format, bytes: &[u8]) {
    let parsed = match format {
        Format::Kyt => kyt_proto::frame::parse(bytes),
        Format::Crt310 => crt310_proto::frame::parse(bytes),
    };
    let expected = format.read(bytes);
    match parsed {
        Ok((frame, rest)) => {
            let length = bytes.len() - rest.len();
            assert_eq!(Start::Frame(&text_of(frame), length), expected);
            assert_eq!([&encode(format, frame).unwrap(), rest].concat(), bytes);
        }
        Err(FrameError::Incomplete { needed }) => assert_eq!(Start::Short(needed), expected),
        Err(_) => assert_eq!(Start::Other, expected),
    }
}

/// Takes the input as a frame, and then as a frame's text, so that no checksum bars the way.
pub(crate) fn parser(format: Format, input: Input<'_>) {
    let bytes = input.rest();
    agree(format, bytes);
    if let Some(frame) = frame_of(bytes) {
        let sealed = (bytes.len() <= format.max_text_len()).then(|| format.seal(bytes));
        assert_eq!(encode(format, frame), sealed);
        sealed.inspect(|sealed| agree(format, sealed));
    }
}

/// Raw bytes, or a frame that may be long or damaged.
fn message(format: Format, input: &mut Input<'_>) -> Vec<u8> {
    let payload = match input.below(3) {
        0 => return input.bytes(255).to_vec(),
        1 => input.bytes(255).to_vec(),
        _ => input.run(format.max_text_len() - 3),
    };
    let mut frame = format.seal(&[b"C11", &payload[..]].concat());
    input.damage(&mut frame);
    frame
}

#[derive(Debug, Clone, PartialEq, Eq)]
enum Kind {
    Frame(Vec<u8>),
    Control(Control),
    BadFrame(FrameError),
    Noise,
    Padding,
}

/// Items and their bytes, with each run of noise as one.
#[derive(Debug, Default, PartialEq, Eq)]
struct Items(Vec<(Kind, Vec<u8>)>);

impl Items {
    fn push(&mut self, item: Item<'_>) {
        let kind = match item {
            Item::Frame { frame, .. } => Kind::Frame(text_of(frame)),
            Item::Control(control) => Kind::Control(control),
            Item::BadFrame { error, .. } => Kind::BadFrame(error),
            Item::Padding(_) => Kind::Padding,
            _ => Kind::Noise,
        };
        assert!(!item.bytes().is_empty());
        match (self.0.last_mut(), &kind) {
            (Some((Kind::Noise, bytes)), Kind::Noise) => bytes.extend(item.bytes()),
            _ => self.0.push((kind, item.bytes().to_vec())),
        }
    }
}

/// Holds a decoder to the rules, where a frame may start at each multiple of `unit`.
fn check_stream(
    format: Format,
    unit: usize,
    mut input: Input<'_>,
    decode: fn(&[u8], &[usize]) -> Items,
) {
    let sizes = input.sizes().map(|size| size * unit);
    let mut stream = Vec::new();
    while !input.is_empty() && stream.len() < 4096 {
        if unit == REPORT_LEN {
            stream = padded(stream, input.byte());
        }
        stream.extend(message(format, &mut input));
    }
    let items = decode(&stream, &[usize::MAX]);
    assert_eq!(decode(&stream, &sizes), items, "the chunking matters");
    assert_eq!(decode(&stream, &[unit]), items, "the chunking matters");

    let mut start = 0;
    for (kind, bytes) in items.0 {
        let end = start + bytes.len();
        assert_eq!(bytes, stream[start..end], "bytes were lost or made up");
        if let Kind::Frame(text) = kind {
            assert_eq!((start % unit, format.seal(&text)), (0, bytes));
        } else {
            let mut starts = (start.next_multiple_of(unit)..end).step_by(unit);
            let missed = starts.find(|&at| format.starts_frame(&stream[at..]));
            assert_eq!(missed, None, "a frame was missed");
        }
        start = end;
    }
    assert_eq!(start, stream.len(), "bytes were lost");
}

macro_rules! decode_with {
    ($decoder:ty) => {
        |stream, sizes| {
            let (mut decoder, mut items) = (<$decoder>::new(), Items::default());
            for chunk in cut(stream, sizes) {
                decoder.feed(chunk, |item| items.push(item));
            }
            decoder.finish(|item| items.push(item));
            assert!(!decoder.is_mid_frame());
            items
        }
    };
}

pub(crate) fn kyt_decoder(input: Input<'_>) {
    check_stream(Format::Kyt, 1, input, decode_with!(kyt_proto::Decoder));
}

pub(crate) fn crt310_decoder(input: Input<'_>) {
    check_stream(
        Format::Crt310,
        1,
        input,
        decode_with!(crt310_proto::Decoder),
    );
}

pub(crate) fn reassembler(input: Input<'_>) {
    check_stream(
        Format::Crt310,
        REPORT_LEN,
        input,
        decode_with!(crt310_proto::hid::Reassembler),
    );
}
