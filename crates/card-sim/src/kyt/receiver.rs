//! The machine's ear: frames, control characters and damage, told apart by bursts.

use std::time::Duration;

use card_core::{Code, Control, Instant, Item};
use kyt_proto::Decoder;

/// A pause this long ends a burst.
const CHARACTER_TIMEOUT: Duration = Duration::from_millis(5);

pub(super) struct Request {
    pub(super) code: Code,
    pub(super) data: Vec<u8>,
}

pub(super) enum Heard {
    Command(Request),
    Control(Control),
}

#[derive(Default)]
pub(super) struct Receiver {
    decoder: Decoder,
    burst_ends: Option<Instant>,
    /// The burst held a damaged frame, so the rest of it is dropped.
    damaged: bool,
}

impl Receiver {
    pub(super) fn feed(&mut self, now: Instant, bytes: &[u8]) -> Vec<Heard> {
        let mut heard = Vec::new();
        if !bytes.is_empty() {
            self.burst_ends = Some(now + CHARACTER_TIMEOUT);
        }
        self.decoder.feed(bytes, |item| match item {
            _ if self.damaged => {}
            Item::Frame { frame, .. } => heard.push(Heard::Command(Request {
                code: frame.code(),
                data: frame.payload().to_vec(),
            })),
            Item::Control(control) => heard.push(Heard::Control(control)),
            Item::BadFrame { .. } => self.damaged = true,
            _ => {}
        });
        heard
    }

    pub(super) fn burst_ends(&self) -> Option<Instant> {
        self.burst_ends
    }

    /// Ends a burst that has gone quiet, and says whether it calls for a NAK. Waiting until now
    /// keeps the NAK from drawing a resend into the bytes that are being dropped.
    pub(super) fn end_burst(&mut self, now: Instant) -> bool {
        if self.burst_ends.take_if(|end| *end <= now).is_none() {
            return false;
        }
        let partial = self.decoder.is_mid_frame();
        self.decoder.finish(|_| {});
        std::mem::take(&mut self.damaged) || partial
    }
}
