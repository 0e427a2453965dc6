//! Giving up on a device sooner than a link would, to try another family.

use std::time::Duration;

use card_core::{Cause, Control, Instant, Transport, TransportError};

use crate::{Error, ErrorKind};

const UNHEARD: TransportError = TransportError::Other("no device of this family answers");
const ONLY_NOISE: TransportError = TransportError::Other("only noise comes back");

/// A transport that fails at a set time, unless an ACK, NAK or CAN came, which is how either family
/// answers a frame. From then on it changes nothing.
pub(crate) struct Impatient<T> {
    transport: T,
    until: Instant,
    failure: TransportError,
}

impl<T: Transport> Impatient<T> {
    pub(crate) fn new(transport: T, patience: Duration) -> Self {
        Self {
            until: transport.now() + patience,
            transport,
            failure: UNHEARD,
        }
    }
}

/// Why an [`Impatient`] gave up, if one did.
pub(crate) fn unheard(error: &Error) -> Option<Cause> {
    match error.kind() {
        ErrorKind::Link(Cause::Transport(UNHEARD)) => Some(Cause::Silent),
        ErrorKind::Link(Cause::Transport(ONLY_NOISE)) => Some(Cause::Garbled),
        _ => None,
    }
}

impl<T: Transport> Transport for Impatient<T> {
    fn now(&self) -> Instant {
        self.transport.now()
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        // The host acknowledges only a valid reply, which may follow an ACK that was lost.
        if bytes == Control::Ack.as_bytes() {
            self.until = Instant::MAX;
        }
        self.transport.write(bytes)
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        let count = self.transport.read(buffer, deadline.min(self.until))?;
        let is_answer = |byte: &u8| {
            [Control::Ack, Control::Nak, Control::Can]
                .iter()
                .any(|control| control.as_bytes() == [*byte])
        };
        if buffer.iter().take(count).any(is_answer) {
            self.until = Instant::MAX;
        }
        if count > 0 {
            self.failure = ONLY_NOISE;
        }
        if self.until < Instant::MAX && self.now() >= self.until {
            return Err(self.failure);
        }
        Ok(count)
    }

    fn set_baud_rate(&mut self, baud: u32) -> Result<(), TransportError> {
        self.transport.set_baud_rate(baud)
    }

    fn reopen(&mut self, deadline: Instant) -> Result<(), TransportError> {
        self.transport.reopen(deadline)
    }

    fn hang_up(&mut self) {
        self.transport.hang_up();
    }

    fn is_prompt(&self) -> bool {
        self.transport.is_prompt()
    }
}
