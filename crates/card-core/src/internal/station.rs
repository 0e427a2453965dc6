//! The bytes around an [`Exchange`]: buffers, decoding, and cutting messages into reports.

use core::fmt;
use core::hash::{Hash, Hasher};
use core::time::Duration;

use zeroize::Zeroize;

use super::echo::Echo;
use super::exchange::{Exchange, Message};
use super::{Dialect, FRAME_CAPACITY, REPORT_LEN, Receiver, Snapshot, encode_frame, pad_report};
use crate::{
    Cause, Code, Failure, Frame, Instant, Item, Link, Options, RequestError, Spec, TransportError,
};

/// The pause that ends a burst of noise. USB serial adapters hold bytes back for 16 ms.
const NOISE_GAP: Duration = Duration::from_millis(50);
/// The pause after which an unfinished frame is given up.
const FRAME_GAP: Duration = Duration::from_millis(250);

/// The [`Link`] of protocol `D`.
#[derive(Clone)]
pub struct Station<D: Dialect> {
    receiver: D::Receiver,
    listener: Listener<D>,
    /// When the input counts as having paused; set while it is damaged or unfinished.
    pause_at: Option<Instant>,
    /// The message being cut into reports, and how much of it has been handed out.
    sending: Option<(Message, usize)>,
    in_reports: bool,
    interrupts: u8,
    probe: [u8; 16],
    report: [u8; REPORT_LEN],
}

/// The part of a station that takes the receiver's items.
#[derive(Clone)]
struct Listener<D> {
    exchange: Exchange<D>,
    echo: Echo,
    /// Whether damage was heard since the last pause or valid frame. Control characters carry no
    /// checksum, so they are not believed meanwhile.
    garbled: bool,
    /// Once a reply is the result, its code.
    reply_code: Option<Code>,
    /// The command's frame until it is answered, and then the reply's payload.
    buffer: Buffer,
}

/// Bytes that may be card data.
#[derive(Clone)]
struct Buffer {
    bytes: [u8; FRAME_CAPACITY],
    length: usize,
}

impl Buffer {
    const fn new() -> Self {
        Self {
            bytes: [0; FRAME_CAPACITY],
            length: 0,
        }
    }

    fn filled(&self) -> &[u8] {
        &self.bytes[..self.length]
    }

    fn wipe(&mut self) {
        self.bytes[..self.length].zeroize();
        self.length = 0;
    }
}

impl<D: Dialect> Listener<D> {
    /// One type of sink, so that the receiver's code is compiled once.
    fn hearing(&mut self, now: Instant) -> impl FnMut(Item<'_>) {
        move |item| self.hear(now, item)
    }

    fn is_echo(&mut self, frame: Frame<'_>, bytes: &[u8]) -> bool {
        if self.echo.is_own_probe(frame) {
            true
        } else if self.exchange.has_sent_command() {
            let is_acknowledged = self.exchange.is_acknowledged();
            bytes == self.buffer.filled() && self.echo.is_own_command(is_acknowledged)
        } else {
            self.echo.may_be_old_command(frame.code(), bytes.len())
        }
    }

    fn hear(&mut self, now: Instant, item: Item<'_>) {
        match item {
            Item::Frame { frame, bytes } => {
                self.garbled = false;
                let is_reply = !self.is_echo(frame, bytes) && D::is_reply(frame);
                if is_reply && self.exchange.reply(now, frame) {
                    self.echo.answered();
                    self.reply_code = Some(frame.code());
                    self.buffer.wipe();
                    self.buffer.length = frame.payload().len();
                    self.buffer.bytes[..self.buffer.length].copy_from_slice(frame.payload());
                }
            }
            Item::Control(control) if self.echo.is_own_control(control) => {}
            Item::Control(control) if !self.garbled => self.exchange.control(now, control),
            Item::BadFrame { .. } | Item::Noise(_) => {
                self.garbled = true;
                self.exchange.damage(now, matches!(item, Item::Noise(_)));
            }
            Item::Control(_) | Item::Padding(_) => {}
        }
    }
}

impl<D: Dialect> Station<D> {
    /// A station that decodes with `receiver`, and sends HID reports if `in_reports`.
    pub const fn new(receiver: D::Receiver, in_reports: bool) -> Self {
        Self {
            receiver,
            listener: Listener {
                exchange: Exchange::new(),
                echo: Echo::new(),
                garbled: false,
                reply_code: None,
                buffer: Buffer::new(),
            },
            pause_at: None,
            sending: None,
            in_reports,
            interrupts: 0,
            probe: [0; 16],
            report: [0; REPORT_LEN],
        }
    }

    /// Starts the command whose frame `encode` writes.
    pub fn start(
        &mut self,
        now: Instant,
        spec: Spec,
        options: Options,
        encode: impl FnOnce(&mut [u8]) -> Result<&[u8], RequestError>,
    ) -> Result<(), RequestError> {
        if !self.listener.exchange.is_idle() {
            return Err(RequestError::InFlight);
        }
        self.notice_pause(now);
        let listener = &mut self.listener;
        let buffer = &mut listener.buffer;
        listener.reply_code = None;
        buffer.wipe();
        match encode(&mut buffer.bytes) {
            Ok(frame) => buffer.length = frame.len(),
            Err(error) => {
                buffer.bytes.zeroize();
                return Err(error);
            }
        }
        listener.exchange.start(now, spec, options, buffer.filled());
        Ok(())
    }

    fn notice_pause(&mut self, now: Instant) {
        if self.pause_at.take_if(|at| *at <= now).is_some() {
            self.receiver.finish(self.listener.hearing(now));
            if core::mem::take(&mut self.listener.garbled) {
                self.listener.exchange.damage_ended(now);
            }
        }
    }
}

impl<D: Dialect> Link for Station<D> {
    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        if bytes.is_empty() {
            return;
        }
        self.receiver.feed(bytes, self.listener.hearing(now));
        self.pause_at = if self.receiver.is_mid_frame() {
            Some(now + FRAME_GAP)
        } else {
            self.listener.garbled.then(|| now + NOISE_GAP)
        };
        if let Some(at) = self.pause_at {
            self.listener.exchange.hold_asks(at);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.notice_pause(now);
        self.listener.exchange.handle_timeout(now);
    }

    fn handle_transport_error(&mut self, error: TransportError) {
        self.listener.exchange.abort(Cause::Transport(error));
    }

    fn cancel(&mut self, now: Instant) {
        self.listener.exchange.cancel(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        let (message, offset) = match self.sending.take() {
            // An answer has taken the place of the command.
            Some(unfinished) if D::HAS_REPORTS && self.listener.reply_code.is_none() => unfinished,
            _ => (self.listener.exchange.next_message(now)?, 0),
        };
        let bytes = match message {
            Message::Control(control) => control.as_bytes(),
            Message::Probe(code) => {
                encode_frame::<D::Framing>(code, &mut self.probe, |_| Ok(())).ok()?
            }
            Message::Command(_) => self.listener.buffer.filled(),
        };
        match message {
            Message::Control(control) => {
                self.listener.echo.control_sent(control);
                let interrupts = u8::from(Some(control) == D::INTERRUPT);
                self.interrupts = self.interrupts.wrapping_add(interrupts);
            }
            Message::Probe(code) => self.listener.echo.probe_sent(code),
            Message::Command(code) if offset == 0 => {
                self.listener.echo.command_sent(code, bytes.len());
            }
            Message::Command(_) => {}
        }
        if !(D::HAS_REPORTS && self.in_reports) {
            return Some(bytes);
        }
        let end = bytes.len().min(offset + REPORT_LEN);
        self.sending = (end < bytes.len()).then_some((message, end));
        self.report = pad_report(&bytes[offset..end]);
        Some(&self.report)
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let deadline = self.listener.exchange.next_deadline()?;
        Some(self.pause_at.map_or(deadline, |at| at.min(deadline)))
    }

    fn poll_event(&mut self) -> Option<Result<Frame<'_>, Failure>> {
        let result = self.listener.exchange.take_result()?;
        self.sending = None;
        if result.is_err() {
            self.listener.buffer.wipe();
        }
        Some(result.map(|()| self.last_reply()))
    }
}

/// A [`Link`] whose reply can be looked at again, so that one loop serves every type of command.
pub trait Replied: Link {
    /// The reply that [`Link::poll_event`] last gave, until the next exchange starts.
    fn last_reply(&self) -> Frame<'_>;

    /// The code and the first two bytes of a reply that came after its exchange had ended, since
    /// the last command that must not repeat was sent.
    fn late_status(&self) -> Option<(Code, [u8; 2])>;

    /// A count, which wraps, of how often the link has told the device to stop its work.
    fn interrupts(&self) -> u8;

    /// A count, which wraps, of the NAKs that were taken as proof that a command had not run.
    fn believed_naks(&self) -> u8;
}

impl<D: Dialect> Replied for Station<D> {
    fn last_reply(&self) -> Frame<'_> {
        match self.listener.reply_code {
            Some(code) => Frame::new(code, self.listener.buffer.filled()),
            None => Frame::new(Code::new([0; 3]), &[]),
        }
    }

    fn late_status(&self) -> Option<(Code, [u8; 2])> {
        self.listener.exchange.late
    }

    fn interrupts(&self) -> u8 {
        self.interrupts
    }

    fn believed_naks(&self) -> u8 {
        self.listener.exchange.believed_naks
    }
}

/// For a line that does not echo, between whole messages.
impl<D: Dialect> Snapshot for Station<D> {
    fn snapshot(&self, now: Instant, hasher: &mut impl Hasher) {
        self.listener.exchange.snapshot(now, hasher);
        (self.listener.garbled, self.receiver.is_adrift()).hash(hasher);
        self.pause_at.map(|at| at.duration_since(now)).hash(hasher);
    }
}

impl<D: Dialect> Drop for Station<D> {
    fn drop(&mut self) {
        self.listener.buffer.wipe();
        self.report.zeroize();
    }
}

impl<D: Dialect> fmt::Debug for Station<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.listener.exchange.is_idle() {
            "idle"
        } else {
            "in flight"
        })
    }
}

/// Implements [`Link`] for a type by passing each call to the [`Station`] in its field `station`.
#[doc(hidden)]
#[macro_export]
macro_rules! __link_through_station {
    ($host:ty) => {
        impl $crate::internal::Replied for $host {
            fn last_reply(&self) -> $crate::Frame<'_> {
                self.station.last_reply()
            }

            fn late_status(&self) -> Option<($crate::Code, [u8; 2])> {
                self.station.late_status()
            }

            fn interrupts(&self) -> u8 {
                self.station.interrupts()
            }

            fn believed_naks(&self) -> u8 {
                self.station.believed_naks()
            }
        }

        impl $crate::internal::Snapshot for $host {
            fn snapshot(&self, now: $crate::Instant, hasher: &mut impl core::hash::Hasher) {
                self.station.snapshot(now, hasher);
            }
        }

        impl $crate::Link for $host {
            fn handle_input(&mut self, now: $crate::Instant, bytes: &[u8]) {
                self.station.handle_input(now, bytes);
            }

            fn handle_timeout(&mut self, now: $crate::Instant) {
                self.station.handle_timeout(now);
            }

            fn handle_transport_error(&mut self, error: $crate::TransportError) {
                self.station.handle_transport_error(error);
            }

            fn cancel(&mut self, now: $crate::Instant) {
                self.station.cancel(now);
            }

            fn poll_transmit(&mut self, now: $crate::Instant) -> Option<&[u8]> {
                self.station.poll_transmit(now)
            }

            fn poll_timeout(&self) -> Option<$crate::Instant> {
                self.station.poll_timeout()
            }

            fn poll_event(&mut self) -> Option<Result<$crate::Frame<'_>, $crate::Failure>> {
                self.station.poll_event()
            }
        }
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wiped_buffer_holds_nothing() {
        let mut buffer = Buffer::new();
        buffer.bytes[..4].copy_from_slice(b"1234");
        buffer.length = 4;
        buffer.wipe();
        assert_eq!((buffer.bytes, buffer.length), ([0; FRAME_CAPACITY], 0));
    }
}
