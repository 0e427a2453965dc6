//! The host's side of an exchange.
//!
//! ```text
//! host    command       ENQ         ACK
//! device           ACK       reply
//! ```

use core::time::Duration;

use card_core::internal::micros::{from_micros, to_micros};
use card_core::internal::{Deframer, Dialect, Replied, Station, Timers};
use card_core::{Code, Control, Frame, Instant, Options, RequestError};

use crate::frame::Kyt;
use crate::{Command, ErrorCode, Model, Reply};

/// The host state machine. [`Link`](crate::Link) gives the order of calls.
///
/// It never sends a command twice unless that is harmless or the device rejected the first copy,
/// and never takes an old reply for a new one. To that end it sends a status read of its own
/// (C12, or C13, C16 or C11 if that code is taken) before the first command, after a failure,
/// and between two commands with the same code, unless the second just polls again.
/// It needs no allocator, and is under 4 KiB.
///
/// The protocol cannot stop a command, so [`cancel`](crate::Link::cancel) works only before the
/// command has been sent.
#[derive(Debug, Clone)]
pub struct Host {
    model: Model,
    station: Station<Kyt>,
}

impl Host {
    /// A host for a machine of this model.
    pub const fn new(model: Model) -> Self {
        Self {
            model,
            station: Station::new(Deframer::new(), false),
        }
    }

    /// The model that commands are encoded for.
    pub const fn model(&self) -> Model {
        self.model
    }

    /// Changes the model, once the machine has said what it is.
    pub const fn set_model(&mut self, model: Model) {
        self.model = model;
    }

    /// The error with which the machine answered the command with `code` after its exchange had
    /// ended as unknown. Such a reply is noticed during a later exchange, and is kept until the
    /// next command that must not repeat is sent.
    pub fn late_error(&self, code: Code) -> Option<ErrorCode> {
        let (answered, status) = self.station.late_status()?;
        (answered == code && status != [0, 0]).then(|| ErrorCode::new(u16::from_be_bytes(status)))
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
            command.encode(self.model, buffer)
        })
    }
}

card_core::__link_through_station!(Host);

impl Dialect for Kyt {
    type Framing = Self;
    type Receiver = Deframer<Self>;

    const PROBES: [Code; 4] = [
        Code::new(*b"C12"),
        Code::new(*b"C13"),
        Code::new(*b"C16"),
        Code::new(*b"C11"),
    ];
    const PROMPT: Option<Control> = Some(Control::Enq);
    const INTERRUPT: Option<Control> = None;
    const HAS_REPORTS: bool = false;
    const COMMAND_GAP: Duration = Duration::ZERO;
    const NAK_HOLD: Duration = Duration::from_millis(50);

    fn timers(timeout: Duration) -> Timers {
        let timeout = to_micros(timeout, Duration::from_secs(15));
        let ack = timeout.clamp(300_000, 1_000_000);
        // A healthy machine replies well within a third of the time-out, and sees one ENQ.
        let first_ask = timeout.max(ack) / 3;
        Timers {
            ack: from_micros(ack),
            first_ask: from_micros(first_ask),
            next_ask: from_micros(first_ask.min(ack / 2)),
        }
    }

    fn answers(command: Code, reply: Code) -> bool {
        command == reply
    }

    fn is_reply(frame: Frame<'_>) -> bool {
        Reply::parse(frame).is_ok()
    }

    fn is_busy(reply: Frame<'_>) -> bool {
        Reply::parse(reply).is_ok_and(|reply| reply.error() == Some(ErrorCode::BUSY))
    }
}
