//! A blocking transport whose calls run on tokio's pool for blocking work.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use card_core::{AsyncTransport, Instant, Transport, TransportError};
use tokio::runtime::Handle;
use tokio::task::JoinHandle;
use zeroize::Zeroizing;

/// The longest read, and so the longest that a dropped one holds up the next call, or the close.
const LONGEST_READ: Duration = Duration::from_millis(50);

/// What a call read, if anything.
type Heard = Result<Zeroizing<Vec<u8>>, TransportError>;

/// Any [`Transport`] as an [`AsyncTransport`]. Serial and HID libraries offer no portable way to
/// wait for readiness, so each call that may wait runs on a thread of tokio's.
pub struct Port {
    transport: Arc<Mutex<Box<dyn Transport + Send>>>,
    /// The call under way, which outlives a dropped future so that its input is not lost.
    call: Option<JoinHandle<Heard>>,
    input: Zeroizing<Vec<u8>>,
    /// The time when the transport was last free to be asked.
    last_now: Instant,
}

pub(super) fn spawn<R: Send + 'static>(
    work: impl FnOnce() -> R + Send + 'static,
) -> Result<JoinHandle<R>, TransportError> {
    let runtime =
        Handle::try_current().or(Err(TransportError::Other("no tokio runtime is running")))?;
    Ok(runtime.spawn_blocking(work))
}

impl Port {
    /// Wraps `transport`, as for [`card_ops::Dispenser::reconnect`].
    pub fn new(transport: impl Transport + Send + 'static) -> Self {
        Self::boxed(crate::blocking::port(transport).0)
    }

    pub(super) fn boxed(transport: Box<dyn Transport + Send>) -> Self {
        Self {
            last_now: transport.now(),
            transport: Arc::new(Mutex::new(transport)),
            call: None,
            input: Zeroizing::default(),
        }
    }

    async fn finish_call(&mut self) -> Result<(), TransportError> {
        let Some(call) = &mut self.call else {
            return Ok(());
        };
        let heard = call.await;
        (self.call, self.last_now) = (None, self.now());
        let heard = heard.or(Err(TransportError::Other("the transport's thread ended")))??;
        self.input.extend_from_slice(&heard);
        Ok(())
    }

    /// Does `work` here, if it would not wait. The way to another thread and back takes longer.
    fn at_once<R>(&self, work: impl FnOnce(&mut dyn Transport) -> R) -> Option<R> {
        let mut transport = self.transport.try_lock().ok()?;
        transport.is_prompt().then(|| work(&mut **transport))
    }

    async fn run(
        &mut self,
        work: impl FnOnce(&mut dyn Transport) -> Heard + Send + 'static,
    ) -> Result<(), TransportError> {
        self.finish_call().await?;
        let transport = Arc::clone(&self.transport);
        self.last_now = self.now();
        self.call = Some(spawn(move || {
            work(&mut **transport.lock().unwrap_or_else(PoisonError::into_inner))
        })?);
        self.finish_call().await
    }
}

impl AsyncTransport for Port {
    fn now(&self) -> Instant {
        self.transport
            .try_lock()
            .map_or(self.last_now, |transport| transport.now())
    }

    async fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        self.finish_call().await?;
        if let Some(result) = self.at_once(|transport| transport.write(bytes)) {
            return result;
        }
        let bytes = Zeroizing::new(bytes.to_vec());
        self.run(move |transport| transport.write(&bytes).map(|()| Zeroizing::default()))
            .await
    }

    async fn read(
        &mut self,
        buffer: &mut [u8],
        deadline: Instant,
    ) -> Result<usize, TransportError> {
        self.finish_call().await?;
        if self.input.is_empty() {
            // A line that never goes quiet must not keep other tasks from running.
            tokio::task::coop::consume_budget().await;
            match self.at_once(|transport| transport.read(buffer, Instant::ZERO)) {
                Some(Ok(0)) if self.now() < deadline => {}
                Some(result) => return result,
                None => {}
            }
            let mut bytes = Zeroizing::new(vec![0; buffer.len()]);
            self.run(move |transport| {
                let count =
                    transport.read(&mut bytes, deadline.min(transport.now() + LONGEST_READ))?;
                bytes.truncate(count);
                Ok(bytes)
            })
            .await?;
        }
        let count = self.input.len().min(buffer.len());
        buffer[..count].copy_from_slice(self.input.drain(..count).as_slice());
        Ok(count)
    }

    async fn set_baud_rate(&mut self, baud: u32) -> Result<(), TransportError> {
        self.run(move |transport| transport.set_baud_rate(baud).map(|()| Zeroizing::default()))
            .await
    }

    async fn reopen(&mut self, deadline: Instant) -> Result<(), TransportError> {
        // What the old port said last no longer matters.
        let _ = self.finish_call().await;
        self.input.clear();
        self.run(move |transport| transport.reopen(deadline).map(|()| Zeroizing::default()))
            .await
    }

    fn hang_up(&mut self) {
        // The host has seen its last call end, so the transport is free.
        if let Ok(mut transport) = self.transport.try_lock() {
            transport.hang_up();
        }
    }
}

impl fmt::Debug for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Port").finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::{self, Sender};
    use std::thread::{self, ThreadId};

    use super::*;

    /// A silent line that tells on which thread each call is made.
    struct Spy(Sender<ThreadId>, bool);

    impl Transport for Spy {
        fn now(&self) -> Instant {
            Instant::ZERO
        }

        fn write(&mut self, _: &[u8]) -> Result<(), TransportError> {
            self.0
                .send(thread::current().id())
                .or(Err(TransportError::Disconnected))
        }

        fn read(&mut self, _: &mut [u8], _: Instant) -> Result<usize, TransportError> {
            self.write(&[]).map(|()| 0)
        }

        fn hang_up(&mut self) {
            let _ = self.write(&[]);
        }

        fn is_prompt(&self) -> bool {
            self.1
        }
    }

    #[tokio::test]
    async fn a_hang_up_reaches_the_transport() {
        let (sender, calls) = mpsc::channel();
        let mut port = Port::new(Spy(sender, false));
        assert_eq!(port.read(&mut [0], Instant::MAX).await, Ok(0));
        port.hang_up();
        assert_eq!(calls.try_iter().count(), 2);
    }

    #[tokio::test]
    async fn only_calls_that_cannot_wait_are_made_on_the_runtime() {
        for (is_prompt, expected) in [(true, &[true, true, true, false][..]), (false, &[false; 3])]
        {
            let (sender, threads) = mpsc::channel();
            let mut port = Port::new(Spy(sender, is_prompt));
            assert_eq!(port.write(&[6]).await, Ok(()));
            assert_eq!(port.read(&mut [0], Instant::ZERO).await, Ok(0));
            assert_eq!(port.read(&mut [0], Instant::MAX).await, Ok(0));
            let here = threads.try_iter().map(|id| id == thread::current().id());
            assert_eq!(here.collect::<Vec<_>>(), expected);
        }
    }
}
