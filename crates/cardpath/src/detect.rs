//! Telling which family of device is on a serial port.

use std::time::Duration;

use card_core::{Cause, Instant, Transport, TransportError};

use crate::{Error, ErrorKind};

/// Long enough for either family to acknowledge a frame.
const PATIENCE: Duration = Duration::from_millis(500);
const UNHEARD: TransportError = TransportError::Other("no device of this family answers");

/// A transport that fails soon if nothing ever comes, so that the other family can be tried.
/// From the first byte of input on, it changes nothing.
pub(crate) struct Impatient<T> {
    transport: T,
    until: Option<Instant>,
}

impl<T: Transport> Impatient<T> {
    pub(crate) fn new(transport: T) -> Self {
        Self {
            until: Some(transport.now() + PATIENCE),
            transport,
        }
    }
}

/// Whether an [`Impatient`] gave up.
pub(crate) fn went_unheard(error: &Error) -> bool {
    error.kind() == ErrorKind::Link(Cause::Transport(UNHEARD))
}

impl<T: Transport> Transport for Impatient<T> {
    fn now(&self) -> Instant {
        self.transport.now()
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        self.transport.write(bytes)
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        let until = self.until.unwrap_or(Instant::MAX);
        match self.transport.read(buffer, deadline.min(until))? {
            0 if self.now() >= until => Err(UNHEARD),
            0 => Ok(0),
            count => {
                self.until = None;
                Ok(count)
            }
        }
    }

    fn set_baud_rate(&mut self, baud: u32) -> Result<(), TransportError> {
        self.transport.set_baud_rate(baud)
    }
}
