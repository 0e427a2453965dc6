//! The byte pipe under a link.

use crate::Instant;

/// A blocking byte pipe with its own clock: a serial port, a HID device or a simulator.
///
/// The clock belongs to the transport so that a simulator can run the same code in virtual time.
pub trait Transport {
    /// The time on this transport's monotonic clock. That should go on while the computer sleeps,
    /// since a machine's timers do. On Linux and macOS, `std::time::Instant` does not.
    fn now(&self) -> Instant;

    /// Writes all of `bytes` in one call to the system. Over HID, `bytes` is one report.
    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError>;

    /// Waits for input until `deadline`, and returns how many bytes it put in `buffer`.
    ///
    /// Zero means that nothing came. It may return zero early, and with a deadline in the past
    /// it still returns what has already arrived. Over HID, each call returns one whole report.
    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError>;

    /// Changes the line's speed once all that was written has left.
    fn set_baud_rate(&mut self, _baud: u32) -> Result<(), TransportError> {
        Err(TransportError::Unsupported)
    }

    /// Opens the pipe again after it has failed, as when a device is plugged back in. The clock
    /// and the line's speed carry on. If it is still gone, this waits until `deadline` to say so.
    fn reopen(&mut self, _deadline: Instant) -> Result<(), TransportError> {
        Err(TransportError::Unsupported)
    }

    /// Is told that the host has given up on a silent device. A transport that may still hold what
    /// was written, as a TCP connection does, must see to it that this never arrives. Later calls
    /// must work again once the device does.
    fn hang_up(&mut self) {}

    /// Whether the write of one frame, and a read whose deadline has passed, would return at once.
    /// An async adapter then makes them on its own thread.
    #[doc(hidden)]
    fn is_prompt(&self) -> bool {
        false
    }
}

macro_rules! through_pointer {
    ($pointer:ty) => {
        impl<T: Transport + ?Sized> Transport for $pointer {
            fn now(&self) -> Instant {
                (**self).now()
            }

            fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
                (**self).write(bytes)
            }

            fn read(
                &mut self,
                buffer: &mut [u8],
                deadline: Instant,
            ) -> Result<usize, TransportError> {
                (**self).read(buffer, deadline)
            }

            fn set_baud_rate(&mut self, baud: u32) -> Result<(), TransportError> {
                (**self).set_baud_rate(baud)
            }

            fn reopen(&mut self, deadline: Instant) -> Result<(), TransportError> {
                (**self).reopen(deadline)
            }

            fn hang_up(&mut self) {
                (**self).hang_up();
            }

            fn is_prompt(&self) -> bool {
                (**self).is_prompt()
            }
        }
    };
}

through_pointer!(&mut T);
#[cfg(feature = "alloc")]
through_pointer!(alloc::boxed::Box<T>);

/// Why a [`Transport`] failed. A time-out is not a failure.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TransportError {
    /// The device was unplugged, or its port closed.
    #[error("the device was unplugged or its port closed")]
    Disconnected,
    /// The transport has no such setting.
    #[error("this transport has no such setting")]
    Unsupported,
    /// The system reported an error, with this number where it gave one.
    #[error("input/output error{}", OsCode(*.0))]
    Io(Option<i32>),
    /// A transport of the application's own failed, for this reason.
    #[error("{0}")]
    Other(&'static str),
}

struct OsCode(Option<i32>);

impl core::fmt::Display for OsCode {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        self.0
            .map_or(Ok(()), |code| write!(f, " (os error {code})"))
    }
}
