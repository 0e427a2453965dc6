//! A transport that tells a listener what passes through it.

use std::time::Duration;

use card_core::{Instant, Transport, TransportError};
use zeroize::Zeroize;

use super::format::{MAX_BYTES, What};
use crate::wire::Direction;

pub(crate) trait Listener {
    /// Whether it wants to hear anything now. If not, nothing is copied.
    fn is_listening(&self) -> bool;

    /// `None` is a read that brought nothing.
    fn hear(&mut self, time: Duration, what: Option<&What>);
}

pub(crate) struct Tap<T, L> {
    pub(super) transport: T,
    listener: L,
    start: Instant,
}

impl<T: Transport, L: Listener> Tap<T, L> {
    pub(crate) fn new(transport: T, listener: L) -> Self {
        Self {
            start: transport.now(),
            transport,
            listener,
        }
    }

    fn tell(&mut self, time: Instant, direction: Direction, result: Result<&[u8], TransportError>) {
        let time = time.duration_since(self.start);
        match result {
            Err(error) => self
                .listener
                .hear(time, Some(&What::Failure(direction, error))),
            Ok([]) => self.listener.hear(time, None),
            Ok(bytes) => {
                for part in bytes.chunks(MAX_BYTES) {
                    let mut what = What::Bytes(direction, part.to_vec());
                    self.listener.hear(time, Some(&what));
                    if let What::Bytes(_, copy) = &mut what {
                        copy.zeroize();
                    }
                }
            }
        }
    }
}

impl<T: Transport, L: Listener> Transport for Tap<T, L> {
    fn now(&self) -> Instant {
        self.transport.now()
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        if !self.listener.is_listening() {
            return self.transport.write(bytes);
        }
        let time = self.now();
        let result = self.transport.write(bytes);
        self.tell(time, Direction::ToDevice, result.map(|()| bytes));
        result
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        if !self.listener.is_listening() {
            return self.transport.read(buffer, deadline);
        }
        let latest = deadline.max(self.now());
        let result = self.transport.read(buffer, deadline);
        // The system may wake the host late. The input still counted as in time, and so it must
        // in a replay.
        let time = self.now().min(latest);
        self.tell(
            time,
            Direction::ToHost,
            result.map(|count| &buffer[..count.min(buffer.len())]),
        );
        result
    }

    fn set_baud_rate(&mut self, baud: u32) -> Result<(), TransportError> {
        let result = self.transport.set_baud_rate(baud);
        if self.listener.is_listening() {
            self.listener.hear(
                self.now().duration_since(self.start),
                Some(&What::Baud(baud, result.err())),
            );
        }
        result
    }
}
