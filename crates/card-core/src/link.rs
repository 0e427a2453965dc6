//! The host's side of a protocol, and the one loop that joins it to a transport.

use core::sync::atomic::{AtomicBool, Ordering};
use core::time::Duration;

use crate::{Cause, Failure, Frame, Instant, Transport, TransportError};

/// The host's side of a protocol, as a state machine that does no I/O and reads no clock.
///
/// Start a command with the link's own `start`, pass any input that is already waiting to
/// [`handle_input`](Self::handle_input), then repeat:
///
/// 1. write whatever [`poll_transmit`](Self::poll_transmit) returns, until it returns `None`;
/// 2. stop if [`poll_timeout`](Self::poll_timeout) is `None`, and take the result from
///    [`poll_event`](Self::poll_event);
/// 3. wait for input until that time, and pass any to [`handle_input`](Self::handle_input);
/// 4. call [`handle_timeout`](Self::handle_timeout).
///
/// [`drive`] is that loop for a blocking transport, and [`drive_async`](crate::drive_async) for an
/// asynchronous one. No order of calls corrupts the state.
pub trait Link {
    /// Takes bytes from the device, in any chunking. Over HID, it takes whole reports.
    fn handle_input(&mut self, now: Instant, bytes: &[u8]);

    /// Acts on the timers that are due. Calling it early does nothing.
    fn handle_timeout(&mut self, now: Instant);

    /// Ends the exchange at once, because the transport failed.
    fn handle_transport_error(&mut self, error: TransportError);

    /// Asks for the exchange to end early. It still ends with an event, which is the reply if
    /// that was already on its way, or if the protocol cannot stop a command.
    fn cancel(&mut self, now: Instant);

    /// The next bytes to send, which must go out in one write. Over HID, one report.
    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]>;

    /// When the link next needs attention. `None` exactly when no exchange is in flight.
    fn poll_timeout(&self) -> Option<Instant>;

    /// The reply, or how the exchange failed. Each exchange yields it once.
    fn poll_event(&mut self) -> Option<Result<Frame<'_>, Failure>>;
}

/// How long a cancel request may go unnoticed.
const CANCEL_LATENCY: Duration = Duration::from_millis(50);
/// Reads spent on input left from before the exchange; bounded, as a line may never go quiet.
pub(crate) const STALE_READS: usize = 32;

/// Runs the exchange that was started on `link` to its end.
pub fn drive<'a, L, T>(link: &'a mut L, transport: &mut T) -> Result<Frame<'a>, Failure>
where
    L: Link + ?Sized,
    T: Transport + ?Sized,
{
    run(link, transport, None)
}

/// As [`drive`], and cancels the exchange within 50 ms of `cancel` becoming true.
pub fn drive_cancellable<'a, L, T>(
    link: &'a mut L,
    transport: &mut T,
    cancel: &AtomicBool,
) -> Result<Frame<'a>, Failure>
where
    L: Link + ?Sized,
    T: Transport + ?Sized,
{
    run(link, transport, Some(cancel))
}

fn run<'a, L: Link + ?Sized, T: Transport + ?Sized>(
    link: &'a mut L,
    transport: &mut T,
    cancel: Option<&AtomicBool>,
) -> Result<Frame<'a>, Failure> {
    if let Err(error) = pump(link, transport, cancel) {
        link.handle_transport_error(error);
    }
    link.poll_event()
        .unwrap_or(Err(Failure::NotRun(Cause::NotStarted)))
}

fn pump<L: Link + ?Sized, T: Transport + ?Sized>(
    link: &mut L,
    transport: &mut T,
    cancel: Option<&AtomicBool>,
) -> Result<(), TransportError> {
    // What arrived while nobody was reading must not pass for an answer to this command.
    for _ in 0..STALE_READS {
        if !receive(link, transport, Instant::ZERO)? {
            break;
        }
    }
    loop {
        if cancel.is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            link.cancel(transport.now());
        }
        while let Some(bytes) = link.poll_transmit(transport.now()) {
            transport.write(bytes)?;
        }
        let Some(mut deadline) = link.poll_timeout() else {
            return Ok(());
        };
        if cancel.is_some() {
            deadline = deadline.min(transport.now() + CANCEL_LATENCY);
        }
        receive(link, transport, deadline)?;
        link.handle_timeout(transport.now());
    }
}

/// Passes one read to the link, and says whether it held anything.
fn receive<L: Link + ?Sized, T: Transport + ?Sized>(
    link: &mut L,
    transport: &mut T,
    deadline: Instant,
) -> Result<bool, TransportError> {
    let mut buffer = [0; 512];
    let count = transport.read(&mut buffer, deadline)?.min(buffer.len());
    link.handle_input(transport.now(), &buffer[..count]);
    Ok(count > 0)
}
