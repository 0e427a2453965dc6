//! One open port for several tries at what is behind it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use card_core::{Instant, Transport, TransportError};

/// A transport that stays open until its last clone is dropped.
pub(crate) struct Shared<T>(Arc<Mutex<T>>);

impl<T> Shared<T> {
    pub(crate) fn new(transport: T) -> Self {
        Self(Arc::new(Mutex::new(transport)))
    }

    pub(crate) fn get(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T: Transport> Transport for Shared<T> {
    fn now(&self) -> Instant {
        self.get().now()
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        self.get().write(bytes)
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        self.get().read(buffer, deadline)
    }

    fn set_baud_rate(&mut self, baud: u32) -> Result<(), TransportError> {
        self.get().set_baud_rate(baud)
    }

    fn reopen(&mut self, deadline: Instant) -> Result<(), TransportError> {
        self.get().reopen(deadline)
    }

    fn hang_up(&mut self) {
        self.get().hang_up();
    }

    fn is_prompt(&self) -> bool {
        self.get().is_prompt()
    }
}
