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

    #[inline]
    fn take(&mut self, report: &[u8], sink: &mut impl FnMut(Item<'_>)) {
        if !self.is_mid_frame() {
            let Some((_, frame_len)) = scan(report, false, sink) else {
                return;
            };
            self.frame_len = frame_len;
        }
        let end = self.held_len + report.len();
        self.held[self.held_len..end].copy_from_slice(report);
        self.held_len = end;
        if end >= self.frame_len {
            let (left, frame_len) = scan(&self.held[..end], false, sink).unwrap_or((0, 0));
            self.held.copy_within(end - left..end, 0);
            (self.held_len, self.frame_len) = (left, frame_len);
        }
    }
}

/// Passes the items in `reports` to `sink`. If they end in an unfinished frame, it returns how
/// many bytes of that there are, and how many there should be.
#[inline]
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
