//! Frames in 64-byte HID reports.
//!
//! A frame starts at byte 0 of a report and is cut every 64 bytes, with no header or length of
//! the report's own. A control character has a report to itself. The rest of a report is padding.
//! The report ID is not part of a report here; the transport adds it.

use core::fmt;

use card_core::internal::Framing;
use card_core::{FrameError, Item};
use zeroize::Zeroize;

use crate::frame::{self, Crt310};

/// The length of a report.
pub const REPORT_LEN: usize = card_core::internal::REPORT_LEN;

/// Cuts a frame or a control character into reports, padded with FF.
pub fn reports(message: &[u8]) -> impl ExactSizeIterator<Item = [u8; REPORT_LEN]> {
    message
        .chunks(REPORT_LEN)
        .map(card_core::internal::pad_report)
}

/// Puts reports together into frames and control characters.
///
/// A frame that fits in one report is not copied.
#[derive(Clone)]
pub struct Reassembler {
    /// Whole reports, the first of which starts a frame.
    held: [u8; frame::MAX_LEN.next_multiple_of(REPORT_LEN)],
    held_len: usize,
    /// The length of the frame that the held reports start.
    frame_len: usize,
}

impl Reassembler {
    /// A reassembler that holds nothing.
    pub const fn new() -> Self {
        Self {
            held: [0; _],
            held_len: 0,
            frame_len: 0,
        }
    }

    /// Passes each item that `reports` completes to `sink`.
    ///
    /// `reports` is any number of whole reports. If the last is short, its frame ends with it.
    #[inline]
    pub fn feed(&mut self, reports: &[u8], mut sink: impl FnMut(Item<'_>)) {
        let (whole, short) = reports.as_chunks::<REPORT_LEN>();
        for report in whole {
            self.take(report, &mut sink);
        }
        if !short.is_empty() {
            self.take(short, &mut sink);
            self.finish(sink);
        }
    }

    /// Reports the bytes still held, and starts afresh. Call it when the input ends or pauses.
    pub fn finish(&mut self, mut sink: impl FnMut(Item<'_>)) {
        scan(&self.held[..self.held_len], true, &mut sink);
        self.held_len = 0;
    }

    /// Whether reports are held because more must follow.
    pub fn is_mid_frame(&self) -> bool {
        self.held_len > 0
    }

    #[inline(always)]
    fn take(&mut self, report: &[u8], sink: &mut impl FnMut(Item<'_>)) {
        if !self.is_mid_frame() {
            match Crt310::frame_len(report) {
                Ok(length) if length > report.len() => self.frame_len = length,
                _ if pass_frame(report, sink) => return,
                _ => match scan(report, false, sink) {
                    Some((_, length)) => self.frame_len = length,
                    None => return,
                },
            }
        }
        let end = self.held_len + report.len();
        self.held[self.held_len..end].copy_from_slice(report);
        self.held_len = end;
        if end < self.frame_len {
            return;
        }
        self.held_len = 0;
        if !pass_frame(&self.held[..end], sink)
            && let Some((left, frame_len)) = scan(&self.held[..end], false, sink)
        {
            self.held.copy_within(end - left..end, 0);
            (self.held_len, self.frame_len) = (left, frame_len);
        }
    }
}

/// The usual case of [`scan`]: passes on a valid frame that ends in the last of `reports`, and says
/// whether there is one.
#[inline(always)]
fn pass_frame(reports: &[u8], sink: &mut impl FnMut(Item<'_>)) -> bool {
    let Ok((frame, padding)) = Crt310::parse(reports) else {
        return false;
    };
    let bytes = &reports[..reports.len() - padding.len()];
    sink(Item::Frame { frame, bytes });
    if !padding.is_empty() {
        sink(Item::Padding(padding));
    }
    true
}

/// Passes the items in `reports` to `sink`. If they end in an unfinished frame, it returns how
/// many bytes of that there are, and how many there should be.
#[inline(never)]
fn scan(
    mut reports: &[u8],
    at_end: bool,
    sink: &mut impl FnMut(Item<'_>),
) -> Option<(usize, usize)> {
    while !reports.is_empty() {
        let item = match Crt310::parse(reports) {
            Ok((frame, rest)) => Item::Frame {
                frame,
                bytes: &reports[..reports.len() - rest.len()],
            },
            Err(FrameError::Incomplete { needed }) if !at_end => {
                return Some((reports.len(), reports.len() + needed));
            }
            Err(error) => other_item(reports, error),
        };
        sink(item);
        let length = item.bytes().len();
        let (used, rest) = reports.split_at(length.next_multiple_of(REPORT_LEN).min(reports.len()));
        if used.len() > length {
            sink(Item::Padding(&used[length..]));
        }
        reports = rest;
    }
    None
}

/// The item at the start of `reports`, where no valid frame starts because of `error`.
fn other_item(reports: &[u8], error: FrameError) -> Item<'_> {
    if let Ok(length) = Crt310::frame_len(reports) {
        // A frame that lost a report swallows the start of the next frame.
        let length = length.min(reports.len());
        let mut starts = (REPORT_LEN..length).step_by(REPORT_LEN);
        let end = starts.find(|&start| Crt310::frame_len(&reports[start..]).is_ok());
        return Item::BadFrame {
            error,
            bytes: &reports[..end.unwrap_or(length)],
        };
    }
    match Crt310::CONTROLS
        .iter()
        .find(|control| reports.starts_with(control.as_bytes()))
    {
        Some(&control) => Item::Control(control),
        None => Item::Noise(&reports[..reports.len().min(REPORT_LEN)]),
    }
}

impl Default for Reassembler {
    fn default() -> Self {
        Self::new()
    }
}

impl Drop for Reassembler {
    fn drop(&mut self) {
        self.held.zeroize();
    }
}

impl fmt::Debug for Reassembler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Reassembler({} bytes held)", self.held_len)
    }
}

#[cfg(test)]
mod tests {
    use std::string::String;
    use std::vec::Vec;
    use std::{format, vec};

    use card_core::{Code, Frame};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn frame_of(length: usize) -> Vec<u8> {
        let payload: Vec<u8> = [0x06, 0x15, 0xF2, 0xFF]
            .into_iter()
            .cycle()
            .take(length - 8)
            .collect();
        let frame = Frame::new(Code::new(*b"PZB"), &payload);
        frame::encode(frame, &mut [0; frame::MAX_LEN])
            .unwrap()
            .to_vec()
    }

    fn in_reports(message: &[u8]) -> Vec<u8> {
        reports(message).flatten().collect()
    }

    /// What `input` holds, having checked that the items account for each of its bytes.
    fn items(input: &[u8], chunk: usize) -> String {
        let (mut names, mut seen) = (Vec::new(), Vec::new());
        let mut sink = |item: Item<'_>| {
            names.push(format!("{item:?}"));
            seen.extend_from_slice(item.bytes());
        };
        let mut reassembler = Reassembler::new();
        input
            .chunks(chunk)
            .for_each(|reports| reassembler.feed(reports, &mut sink));
        reassembler.finish(&mut sink);
        assert!(!reassembler.is_mid_frame());
        assert_eq!(seen, input);
        names.join(" ")
    }

    #[test]
    fn a_report_is_the_raw_frame_padded_with_ff() {
        let mut expected = vec![0xFF; 64];
        expected[..8].copy_from_slice(b"\xF2\x00\x03C10\xC5\x2A");
        assert_eq!(in_reports(b"\xF2\x00\x03C10\xC5\x2A"), expected);
    }

    #[test]
    fn a_frame_of_every_length_is_whole_with_its_last_report() {
        let mut reassembler = Reassembler::new();
        for length in 8..=frame::MAX_LEN {
            let frame = frame_of(length);
            let count = reports(&frame).len();
            assert_eq!(count, length.div_ceil(64));
            let mut found = Vec::new();
            for (index, report) in reports(&frame).enumerate() {
                reassembler.feed(&report, |item| {
                    if let Item::Frame { bytes, .. } = item {
                        found.push((index + 1, bytes.to_vec()));
                    }
                });
                assert_eq!(reassembler.is_mid_frame(), index + 1 < count);
            }
            assert_eq!(found, [(count, frame)]);
        }
    }

    #[test]
    fn what_follows_an_item_in_its_report_is_padding() {
        let status = frame_of(8);
        let input = [
            in_reports(&[&[0x06], &status[..]].concat()),
            in_reports(&status.repeat(2)),
            in_reports(&[0x10, 0x04]),
            in_reports(&[0x10]),
        ];
        let expected = "Control(ACK) Padding(63 bytes) Frame(PZB, 0 bytes) Padding(56 bytes) \
                        Control(DLE EOT) Padding(62 bytes) Noise(64 bytes)";
        assert_eq!(items(&input.concat(), 64), expected);
    }

    #[test]
    fn a_frame_is_found_after_one_that_lost_a_report() {
        let long = in_reports(&frame_of(150));
        for chunk in [64, 128, 640] {
            let found = items(&[&long[..128], &long].concat(), chunk);
            let (damaged, whole) = found.split_once(", 128 bytes) ").unwrap();
            assert!(damaged.starts_with("BadFrame(BadChecksum"), "{found}");
            assert_eq!(whole, "Frame(PZB, 142 bytes) Padding(42 bytes)");
        }
        let mut damaged = long.clone();
        damaged[70] ^= 1;
        assert!(items(&damaged, 64).ends_with(", 150 bytes) Padding(42 bytes)"));
        assert_eq!(
            items(&long[..64], 64),
            "BadFrame(Incomplete { needed: 86 }, 64 bytes)"
        );
    }

    #[test]
    fn a_short_report_ends_its_frame() {
        assert_eq!(items(&frame_of(70), 64), "Frame(PZB, 62 bytes)");
        let mut reassembler = Reassembler::new();
        reassembler.feed(&frame_of(70)[..10], |_| {});
        assert!(!reassembler.is_mid_frame());
        reassembler.feed(&frame_of(70)[..64], |_| {});
        assert_eq!(format!("{reassembler:?}"), "Reassembler(64 bytes held)");
    }

    /// Reports that start frames of any length, hold control characters, or hold nothing.
    fn noise() -> impl Strategy<Value = Vec<u8>> {
        let byte = prop::sample::select(&[0, 0, 1, 4, 6, 0x10, 0x50, 0xF2, 0xF2][..]);
        let report = prop::collection::vec(byte, 1..5).prop_map(|start| in_reports(&start));
        prop::collection::vec(report, 0..12).prop_map(|reports| reports.concat())
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(64), cases: 128, failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn a_frame_after_noise_is_found_in_any_chunking(noise in noise(), length in 8..300_usize, chunk in 2..9_usize) {
            let frame = in_reports(&frame_of(length));
            let input = [noise, frame.clone()].concat();
            let found = items(&input, REPORT_LEN);
            prop_assert!(found.ends_with(&items(&frame, REPORT_LEN)), "{}", found);
            prop_assert_eq!(items(&input, chunk * REPORT_LEN), found);
        }

        #[test]
        fn any_single_bit_error_is_caught(length in 8..300_usize, bit: prop::sample::Index) {
            let (mut input, bit) = (in_reports(&frame_of(length)), bit.index(length * 8));
            input[bit / 8] ^= 1 << (bit % 8);
            prop_assert!(!items(&input, REPORT_LEN).contains("Frame(PZB"));
        }
    }
}
