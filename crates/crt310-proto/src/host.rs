//! The host's side of an exchange.
//!
//! ```text
//! host    command              ACK
//! device           ACK  reply
//! ```

use core::time::Duration;

use card_core::internal::{Deframer, Dialect, Receiver, Station, Timers};
use card_core::{Code, Control, Frame, Instant, Item, Options, RequestError};

use crate::frame::Crt310;
use crate::hid::{REPORT_LEN, Reassembler};
use crate::{Command, Reply, reply};

/// How frames travel.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Framing {
    /// In 64-byte reports, over USB.
    Hid,
    /// As a plain byte stream, over a serial port.
    Serial,
}

/// The host state machine. [`Link`](crate::Link) gives the order of calls.
///
/// It never sends a command twice unless that is harmless or the reader rejected the first copy,
/// and never takes an old reply for a new one. To that end it sends a status read of its own
/// (C10, or C11, CA1 or CA2 if that code is taken) before the first command, after a failure,
/// and between two commands whose replies could be confused, such as the parts of an APDU. Only a
/// read that just polls again needs none.
/// It needs no allocator, and is under 4 KiB.
///
/// The reader forgets a reply after 300 ms, so the host sends a NAK every 140 ms while the reader
/// works. A working or idle reader ignores it, and one whose reply was lost sends that again. While
/// the reader waits for a customer, the host sends only a status read every 5 s, which a reader
/// answers once it has left the wait. [`Options::without_heartbeat`] turns that off.
///
/// [`cancel`](crate::Link::cancel) sends DLE EOT, and so does the time-out of a command that must
/// not repeat. The outcome is then unknown, unless the reply crosses it.
#[derive(Debug, Clone)]
pub struct Host {
    station: Station<Crt310>,
}

impl Host {
    /// A host for a reader that is connected in this way.
    pub const fn new(framing: Framing) -> Self {
        let station = match framing {
            Framing::Hid => Station::new(Input::Reports(Reassembler::new()), true),
            Framing::Serial => Station::new(Input::Stream(Deframer::new()), false),
        };
        Self { station }
    }

    /// Starts an exchange. Pass its reply to [`Command::parse_reply`].
    pub fn start(&mut self, now: Instant, command: &impl Command) -> Result<(), RequestError> {
        self.start_with(now, command, Options::new())
    }

    /// As [`start`](Self::start), with choices for this exchange.
    pub fn start_with(
        &mut self,
        now: Instant,
        command: &impl Command,
        options: Options,
    ) -> Result<(), RequestError> {
        self.station.start(now, command.spec(), options, |buffer| {
            command.encode(buffer)
        })
    }
}

card_core::__link_through_station!(Host);

impl Dialect for Crt310 {
    type Framing = Self;
    type Receiver = Input;

    const PROBES: [Code; 4] = [
        Code::new(*b"C10"),
        Code::new(*b"C11"),
        Code::new(*b"CA1"),
        Code::new(*b"CA2"),
    ];
    const PROMPT: Option<Control> = None;
    const INTERRUPT: Option<Control> = Some(Control::DleEot);
    const HAS_REPORTS: bool = true;
    const COMMAND_GAP: Duration = Duration::from_millis(5);
    // Long enough for two asks.
    const NAK_HOLD: Duration = Duration::from_millis(200);

    fn timers(_timeout: Duration) -> Timers {
        // Two asks fit in the 300 ms for which the reader keeps a reply.
        let ask = Duration::from_millis(140);
        Timers {
            ack: Duration::from_millis(300),
            first_ask: ask,
            next_ask: ask,
        }
    }

    fn answers(command: Code, reply: Code) -> bool {
        reply::answers(command, reply)
    }

    fn is_reply(frame: Frame<'_>) -> bool {
        Reply::parse(frame).is_ok()
    }
}

#[derive(Clone)]
pub(crate) enum Input {
    Reports(Reassembler),
    Stream(Deframer<Crt310>),
}

impl Receiver for Input {
    fn feed(&mut self, input: &[u8], mut sink: impl FnMut(Item<'_>)) {
        match self {
            Self::Stream(decoder) => decoder.feed(input, sink),
            Self::Reports(reassembler) => {
                for report in input.chunks(REPORT_LEN) {
                    // A reply that lost its first report may go on with a 15. A NAK causes a
                    // resend, so it is believed only if the rest of its report looks like padding.
                    let padded = report.windows(2).skip(1).all(|pair| pair[0] == pair[1]);
                    reassembler.feed(report, |item| match item {
                        Item::Control(Control::Nak) if !padded => sink(Item::Noise(report)),
                        _ => sink(item),
                    });
                }
            }
        }
    }

    fn finish(&mut self, sink: impl FnMut(Item<'_>)) {
        match self {
            Self::Stream(decoder) => decoder.finish(sink),
            Self::Reports(reassembler) => reassembler.finish(sink),
        }
    }

    fn is_mid_frame(&self) -> bool {
        match self {
            Self::Stream(decoder) => decoder.is_mid_frame(),
            Self::Reports(reassembler) => reassembler.is_mid_frame(),
        }
    }

    fn is_adrift(&self) -> bool {
        matches!(self, Self::Stream(decoder) if decoder.is_adrift())
    }
}
