//! Transports for any async runtime, and for none.

use core::fmt;
use core::pin::pin;
use core::task::{Context, Poll, Waker};

use crate::{Instant, Transport, TransportError};

/// A [`Transport`] whose waits are futures. Implement its methods as `async fn`.
pub trait AsyncTransport {
    /// As [`Transport::now`].
    fn now(&self) -> Instant;

    /// Writes all of `bytes`. Over HID, `bytes` is one report.
    fn write(&mut self, bytes: &[u8]) -> impl Future<Output = Result<(), TransportError>>;

    /// As [`Transport::read`]. Dropping the future must lose no input.
    fn read(
        &mut self,
        buffer: &mut [u8],
        deadline: Instant,
    ) -> impl Future<Output = Result<usize, TransportError>>;

    /// As [`Transport::set_baud_rate`].
    fn set_baud_rate(&mut self, _baud: u32) -> impl Future<Output = Result<(), TransportError>> {
        core::future::ready(Err(TransportError::Unsupported))
    }

    /// As [`Transport::reopen`].
    fn reopen(&mut self, _deadline: Instant) -> impl Future<Output = Result<(), TransportError>> {
        core::future::ready(Err(TransportError::Unsupported))
    }

    /// As [`Transport::hang_up`].
    fn hang_up(&mut self) {}
}

/// A blocking [`Transport`] as an [`AsyncTransport`] whose futures are always ready. Run what
/// uses it with [`block_on`], and not on a runtime, whose thread it would hold.
#[derive(Clone)]
pub struct Blocking<T>(pub T);

impl<T> fmt::Debug for Blocking<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Blocking").finish_non_exhaustive()
    }
}

impl<T: Transport> AsyncTransport for Blocking<T> {
    fn now(&self) -> Instant {
        self.0.now()
    }

    async fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        self.0.write(bytes)
    }

    async fn read(
        &mut self,
        buffer: &mut [u8],
        deadline: Instant,
    ) -> Result<usize, TransportError> {
        self.0.read(buffer, deadline)
    }

    async fn set_baud_rate(&mut self, baud: u32) -> Result<(), TransportError> {
        self.0.set_baud_rate(baud)
    }

    async fn reopen(&mut self, deadline: Instant) -> Result<(), TransportError> {
        self.0.reopen(deadline)
    }

    fn hang_up(&mut self) {
        self.0.hang_up();
    }
}

/// Runs a future that waits only on a [`Blocking`] transport, and so ends in its first poll. Any
/// other future is polled without a pause until it ends.
#[inline]
pub fn block_on<F: Future>(future: F) -> F::Output {
    let mut future = pin!(future);
    loop {
        if let Poll::Ready(output) = future
            .as_mut()
            .poll(&mut Context::from_waker(Waker::noop()))
        {
            return output;
        }
    }
}
