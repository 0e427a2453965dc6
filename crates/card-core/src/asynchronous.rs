//! The loop of [`drive`](crate::drive), for any async runtime.

use crate::link::STALE_READS;
use crate::{Cause, Failure, Frame, Instant, Link, TransportError};

/// A [`Transport`](crate::Transport) whose waits are futures. Implement its methods as `async fn`.
pub trait AsyncTransport {
    /// The time on this transport's monotonic clock.
    fn now(&self) -> Instant;

    /// Writes all of `bytes`. Over HID, `bytes` is one report.
    fn write(&mut self, bytes: &[u8]) -> impl Future<Output = Result<(), TransportError>>;

    /// As [`Transport::read`](crate::Transport::read). Dropping the future must lose no input.
    fn read(
        &mut self,
        buffer: &mut [u8],
        deadline: Instant,
    ) -> impl Future<Output = Result<usize, TransportError>>;
}

/// Runs the exchange that was started on `link` to its end.
///
/// The future is `Send` if the link, the transport and its futures are. Dropping it leaves the
/// exchange in flight: call this again to learn how it ended, after [`Link::cancel`] if it should
/// end early.
pub async fn drive_async<'a, L, T>(link: &'a mut L, transport: &mut T) -> Result<Frame<'a>, Failure>
where
    L: Link + ?Sized,
    T: AsyncTransport + ?Sized,
{
    if let Err(error) = pump(link, transport).await {
        link.handle_transport_error(error);
    }
    link.poll_event()
        .unwrap_or(Err(Failure::NotRun(Cause::NotStarted)))
}

async fn pump<L: Link + ?Sized, T: AsyncTransport + ?Sized>(
    link: &mut L,
    transport: &mut T,
) -> Result<(), TransportError> {
    let mut buffer = [0; 512];
    for _ in 0..STALE_READS {
        match transport.read(&mut buffer, Instant::ZERO).await? {
            0 => break,
            count => link.handle_input(transport.now(), &buffer[..count.min(buffer.len())]),
        }
    }
    loop {
        while let Some(bytes) = link.poll_transmit(transport.now()) {
            transport.write(bytes).await?;
        }
        let Some(deadline) = link.poll_timeout() else {
            return Ok(());
        };
        let count = transport.read(&mut buffer, deadline).await?;
        link.handle_input(transport.now(), &buffer[..count.min(buffer.len())]);
        link.handle_timeout(transport.now());
    }
}
