//! All that the host's side of one protocol does differently from the other's.

use core::hash::Hash;
use core::time::Duration;

use super::{Framing, Receiver};
use crate::{Code, Control, Frame};

/// The waits of one attempt.
#[derive(Debug, Clone, Copy)]
pub struct Timers {
    /// For the ACK, after the frame has left.
    pub ack: Duration,
    /// From the ACK until the reply is first asked for again.
    pub first_ask: Duration,
    /// Between further asks.
    pub next_ask: Duration,
}

/// One protocol's rules for an exchange.
pub trait Dialect: Clone + Hash {
    /// Its frame format.
    type Framing: Framing;
    /// What decodes its input.
    type Receiver: Receiver + Clone;

    /// Status reads with no data that every model answers, in order of preference.
    const PROBES: [Code; 4];
    /// What the host must send before the device replies.
    const PROMPT: Option<Control>;
    /// What stops a running command.
    const INTERRUPT: Option<Control>;
    /// Whether its messages can go in HID reports.
    const HAS_REPORTS: bool;
    /// The pause between a reply and the next command.
    const COMMAND_GAP: Duration;
    /// How long a NAK must stand uncontradicted before a probe, or a command that may
    /// repeat, is sent again.
    const NAK_HOLD: Duration;

    /// The waits for a command that has `timeout` to reply.
    fn timers(timeout: Duration) -> Timers;

    /// Whether a frame with code `reply` can answer `command`.
    fn answers(command: Code, reply: Code) -> bool;

    /// Whether `frame` has the form of a reply.
    fn is_reply(frame: Frame<'_>) -> bool;

    /// Whether `reply` says only that the device is still working.
    fn is_busy(_reply: Frame<'_>) -> bool {
        false
    }
}
