//! A port that can be opened again after an unplug.

use std::thread;

use card_core::{Instant, Transport, TransportError};

/// A transport with the means to open it. Each port has a clock of its own, so this keeps one that
/// outlasts them.
pub(crate) struct Reopening<T, F> {
    port: Option<T>,
    open: F,
    origin: boot_time::Instant,
    baud_rate: Option<u32>,
}

impl<T: Transport, F: FnMut() -> Option<T>> Reopening<T, F> {
    pub(crate) fn new(port: T, open: F) -> Self {
        Self {
            port: Some(port),
            open,
            origin: boot_time::Instant::now(),
            baud_rate: None,
        }
    }

    fn port(&mut self) -> Result<&mut T, TransportError> {
        self.port.as_mut().ok_or(TransportError::Disconnected)
    }
}

impl<T: Transport, F: FnMut() -> Option<T>> Transport for Reopening<T, F> {
    fn now(&self) -> Instant {
        Instant::ZERO + self.origin.elapsed()
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        self.port()?.write(bytes)
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        let wait = deadline.duration_since(self.now());
        let port = self.port()?;
        port.read(buffer, port.now() + wait)
    }

    fn set_baud_rate(&mut self, baud: u32) -> Result<(), TransportError> {
        self.port()?.set_baud_rate(baud)?;
        self.baud_rate = Some(baud);
        Ok(())
    }

    fn reopen(&mut self, deadline: Instant) -> Result<(), TransportError> {
        // While the old handle is open, Linux gives a returning adapter another name.
        self.port = None;
        thread::sleep(deadline.duration_since(self.now()));
        self.port = (self.open)();
        match self.baud_rate {
            Some(baud) => self.port()?.set_baud_rate(baud),
            None => self.port().map(drop),
        }
    }

    fn is_prompt(&self) -> bool {
        self.port.as_ref().is_some_and(T::is_prompt)
    }
}
