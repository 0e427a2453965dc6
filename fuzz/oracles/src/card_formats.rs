//! ATRs, APDUs, tracks, access bits and value blocks, against the standards' own rules.

use card_core::apdu::{CommandApdu, Exchange, Step};
use card_core::atr::Atr;
use card_core::mifare::{BlockData, SectorTrailer, ValueBlock};
use card_core::track::{Track, TrackData, TrackReading};

use crate::input::{Input, is_printable};
use crate::reference::xor;

pub(crate) fn check(mut input: Input<'_>) {
    match input.below(6) {
        0 => atr(input.rest()),
        1 => apdu(input.rest()),
        2 => exchange(input),
        3 => track(input.pick(&Track::ALL), input.rest()),
        4 => trailer(input.array()),
        _ => value(input.array()),
    }
}

/// The historical bytes of an ATR that follows ISO 7816-3.
fn regular_atr(bytes: &[u8]) -> Option<&[u8]> {
    let [0x3B | 0x3F, t0, ..] = *bytes else {
        return None;
    };
    let (mut at, mut indicator, mut has_checksum) = (1, t0, false);
    loop {
        at += (indicator >> 4).count_ones() as usize;
        if indicator < 0x80 {
            break;
        }
        indicator = *bytes.get(at)?;
        has_checksum |= indicator % 16 != 0;
    }
    let end = at + 1 + usize::from(t0 % 16);
    let ends_well =
        bytes.len() == end + usize::from(has_checksum) && (!has_checksum || xor(&bytes[1..]) == 0);
    (ends_well && bytes.len() <= 33).then(|| &bytes[at + 1..end])
}

fn atr(bytes: &[u8]) {
    let Ok(atr) = Atr::parse(bytes) else {
        return assert!(!(1..=64).contains(&bytes.len()));
    };
    assert_eq!(atr.as_bytes(), bytes);
    let historical = atr.historical();
    assert_eq!(
        (atr.defects().count() == 0).then_some(historical),
        regular_atr(bytes)
    );
    let mut protocols: Vec<u8> = atr.protocols().collect();
    protocols.sort_unstable();
    assert!(protocols.is_sorted_by(|a, b| a < b) && matches!(protocols.last(), Some(0..15)));
}

/// The data and Le of the case of ISO 7816-4 that `bytes` are.
fn apdu_case(bytes: &[u8]) -> Option<(&[u8], Option<usize>)> {
    let body = bytes.get(4..)?;
    let number = |field: &[u8]| {
        field
            .iter()
            .fold(0, |sum, &byte| sum * 256 + usize::from(byte))
    };
    let (width, body) = match body {
        [0, _, _, ..] => (2, &body[1..]),
        _ => (1, body),
    };
    let (data, le) = if body.len() <= width {
        (&body[..0], body)
    } else {
        let lc = number(&body[..width]);
        body[width..].split_at_checked(lc).filter(|_| lc > 0)?
    };
    match le.len() {
        0 => Some((data, None)),
        length if length != width => None,
        _ if number(le) == 0 => Some((data, Some(1 << (8 * width)))),
        _ => Some((data, Some(number(le)))),
    }
}

fn apdu(bytes: &[u8]) {
    let parsed = CommandApdu::parse(bytes).ok();
    assert_eq!(
        parsed.map(|apdu| (apdu.data(), apdu.le())),
        apdu_case(bytes)
    );
    assert!(parsed.is_none_or(|apdu| apdu.bytes().eq(bytes.iter().copied())));
    if let Ok(built) = arbitrary::Unstructured::new(bytes).arbitrary::<CommandApdu<'_>>() {
        let encoded: Vec<u8> = built.bytes().collect();
        assert_eq!(apdu_case(&encoded), Some((built.data(), built.le())));
    }
}

/// A card that answers anything, and then the same for ever.
fn exchange(mut input: Input<'_>) {
    let Ok(command) = CommandApdu::parse(input.bytes(16)) else {
        return;
    };
    let (mut exchange, mut response, mut received) = (Exchange::new(command), Vec::new(), 0);
    let mut has_run = false;
    for _ in 0..2 * (Exchange::MAX_PARTS + 1) {
        let [_, ins, p1, p2] = exchange.command().header();
        assert!(
            !has_run || [ins, p1, p2] == [0xC0, 0, 0],
            "the command was sent again after it ran"
        );
        if !input.is_empty() {
            response = [input.run(258), input.bytes(2).to_vec()].concat();
        }
        match exchange.handle_response(&response) {
            Ok(Step::More(part)) => {
                let (data, &[sw1, _]) = response.split_last_chunk().unwrap();
                assert!(sw1 == 0x61 && part == data || sw1 == 0x6C && part.is_empty());
                has_run |= sw1 == 0x61;
                received += part.len();
                assert!(received <= 65_536);
            }
            Ok(Step::Done(last)) => {
                return assert_eq!([last.data, &last.status.to_bytes()].concat(), response);
            }
            Err(_) => return,
        }
    }
    panic!("the exchange does not end");
}

fn track(track: Track, bytes: &[u8]) {
    let (start, alphabet, capacity) = match track {
        Track::One => (b'%', 0x20..0x60, 76),
        Track::Two => (b';', 0x30..0x40, 37),
        Track::Three => (b';', 0x30..0x40, 104),
    };
    let body = bytes.strip_prefix(&[start]).unwrap_or(bytes);
    let body = body.strip_suffix(b"?").unwrap_or(body);
    let fits = (1..=capacity).contains(&body.len())
        && body
            .iter()
            .all(|byte| alphabet.contains(byte) && ![start, b'?'].contains(byte));
    let data = TrackData::from_bytes(track, bytes).ok();
    assert_eq!(data.as_ref().map(TrackData::as_bytes), fits.then_some(body));
    if let Ok(reading) = TrackReading::new(track, bytes) {
        assert!(is_printable(&reading.to_string()));
        assert!(data.is_none_or(|data| reading.matches(&data)));
    }
}

fn trailer(bytes: [u8; 16]) {
    let [c1, c2, c3] = [bytes[7] >> 4, bytes[8] % 16, bytes[8] >> 4];
    let inverted = [bytes[6] % 16, bytes[6] >> 4, bytes[7] % 16];
    let conditions = [0, 1, 2, 3].map(|group| {
        [c1, c2, c3]
            .iter()
            .fold(0, |all, bits| all * 2 + (bits >> group) % 2)
    });
    let is_valid = inverted == [15 - c1, 15 - c2, 15 - c3];
    let trailer = SectorTrailer::from_data(&BlockData::new(bytes)).ok();
    assert_eq!(
        trailer.as_ref().map(|trailer| trailer.access.conditions()),
        is_valid.then_some(conditions)
    );
    if let Some(trailer) = trailer {
        assert_eq!(trailer.to_data().as_bytes(), &bytes);
        assert_eq!(
            trailer.is_self_locking(),
            ![0b001, 0b011, 0b101].contains(&conditions[3])
        );
    }
}

/// Takes `errors` as the bits to flip in a valid block, whose value and address come from them.
fn value(errors: [u8; 21]) {
    let [a, b, c, d, address, errors @ ..] = errors;
    let mut bytes = [
        [a, b, c, d],
        [!a, !b, !c, !d],
        [a, b, c, d],
        [address, !address, address, !address],
    ]
    .concat();
    let block = ValueBlock {
        value: i32::from_le_bytes([a, b, c, d]),
        address,
    };
    assert_eq!(block.to_data().as_bytes()[..], bytes);
    bytes
        .iter_mut()
        .zip(errors)
        .for_each(|(byte, error)| *byte ^= error);
    let copies_agree = errors[..4] == errors[4..8]
        && errors[..4] == errors[8..12]
        && errors[12..] == [errors[12]; 4];
    let read = ValueBlock::from_data(&BlockData::new(bytes.try_into().unwrap())).ok();
    assert_eq!(
        (read.is_some(), read == Some(block)),
        (copies_agree, errors == [0; 16])
    );
}
