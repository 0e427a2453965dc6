//! A transport that tells a listener what passes through it.

use std::time::Duration;

use card_core::{AsyncTransport, Instant, Transport, TransportError};
use zeroize::Zeroize;

use super::Recorder;
use super::log::Logged;
use crate::format::{MAX_BYTES, What};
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

impl<T, L: Listener> Tap<T, L> {
    /// `start` is the time on the transport's clock.
    pub(super) fn new(start: Instant, transport: T, listener: L) -> Self {
        Self {
            transport,
            listener,
            start,
        }
    }

    /// Tells of a read that began at `began` and ended at `ended`.
    fn tell_read(
        &mut self,
        [began, ended]: [Instant; 2],
        deadline: Instant,
        result: Result<&[u8], TransportError>,
    ) {
        // The system may wake the host late. The input still counted as in time, and so it must
        // in a replay.
        self.tell(ended.min(deadline.max(began)), Direction::ToHost, result);
    }

    fn tell_speed(&mut self, time: Instant, baud: u32, result: Result<(), TransportError>) {
        if self.listener.is_listening() {
            let what = What::Baud(baud, result.err());
            self.listener
                .hear(time.duration_since(self.start), Some(&what));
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

/// Implements a kind of transport for a tap, and for the recorder that wraps one.
macro_rules! forward {
    ($kind:ident $([$prompt:ident])? $(, $async:tt $await:tt)?) => {
        impl<T: $kind, L: Listener> $kind for Tap<T, L> {
            fn now(&self) -> Instant {
                self.transport.now()
            }

            $($async)? fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
                let time = self.listener.is_listening().then(|| self.transport.now());
                let result = self.transport.write(bytes)$(.$await)?;
                if let Some(time) = time {
                    self.tell(time, Direction::ToDevice, result.map(|()| bytes));
                }
                result
            }

            $($async)? fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
                let began = self.listener.is_listening().then(|| self.transport.now());
                let result = self.transport.read(buffer, deadline)$(.$await)?;
                if let Some(began) = began {
                    let input = result.map(|count| &buffer[..count.min(buffer.len())]);
                    self.tell_read([began, self.transport.now()], deadline, input);
                }
                result
            }

            $($async)? fn set_baud_rate(&mut self, baud: u32) -> Result<(), TransportError> {
                let result = self.transport.set_baud_rate(baud)$(.$await)?;
                self.tell_speed(self.transport.now(), baud, result);
                result
            }

            $($async)? fn reopen(&mut self, deadline: Instant) -> Result<(), TransportError> {
                self.transport.reopen(deadline)$(.$await)?
            }

            fn hang_up(&mut self) {
                self.transport.hang_up();
            }

            // A listener may write to a file.
            $(fn $prompt(&self) -> bool {
                !self.listener.is_listening() && self.transport.$prompt()
            })?
        }

        forward!(@wrapper Recorder, $kind $([$prompt])? $(, $async $await)?);
    };
    (@wrapper $wrapper:ident, $kind:ident $([$prompt:ident])? $(, $async:tt $await:tt)?) => {
        impl<T: $kind> $kind for $wrapper<T> {
            fn now(&self) -> Instant {
                self.0.now()
            }

            $($async)? fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
                self.0.write(bytes)$(.$await)?
            }

            $($async)? fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
                self.0.read(buffer, deadline)$(.$await)?
            }

            $($async)? fn set_baud_rate(&mut self, baud: u32) -> Result<(), TransportError> {
                self.0.set_baud_rate(baud)$(.$await)?
            }

            $($async)? fn reopen(&mut self, deadline: Instant) -> Result<(), TransportError> {
                self.0.reopen(deadline)$(.$await)?
            }

            fn hang_up(&mut self) {
                self.0.hang_up();
            }

            $(fn $prompt(&self) -> bool {
                self.0.$prompt()
            })?
        }
    };
}

forward!(Transport[is_prompt]);
forward!(AsyncTransport, async await);
forward!(@wrapper Logged, Transport[is_prompt]);
