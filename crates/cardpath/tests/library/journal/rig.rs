//! A program that dies at a chosen point, and a place for its journal.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::PathBuf;

use cardpath::journal::Journal;
use cardpath::{Instant, Transport, TransportError};
use tempfile::TempDir;

pub(crate) struct Folder(TempDir);

impl Folder {
    /// In memory if possible, since a search commits many thousand times.
    pub(crate) fn new() -> Self {
        Self(
            TempDir::new_in("/dev/shm")
                .or_else(|_| TempDir::new())
                .unwrap(),
        )
    }

    pub(crate) fn path(&self) -> PathBuf {
        self.0.path().join("journal")
    }

    pub(crate) fn open(&self) -> Journal {
        Journal::open(self.path()).unwrap()
    }
}

struct Killed;

/// A transport whose program dies once it has passed this many points. There is one before and
/// one after each write, and one after each read that brings something.
pub(crate) struct Mortal<T>(pub(crate) T, pub(crate) usize);

impl<T> Mortal<T> {
    fn pass(&mut self) {
        match self.1.checked_sub(1) {
            Some(left) => self.1 = left,
            None => resume_unwind(Box::new(Killed)),
        }
    }
}

impl<T: Transport> Transport for Mortal<T> {
    fn now(&self) -> Instant {
        self.0.now()
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        self.pass();
        self.0.write(bytes).inspect(|()| self.pass())
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        let count = self.0.read(buffer, deadline)?;
        if count > 0 {
            self.pass();
        }
        Ok(count)
    }
}

/// What `program` returns, or `None` if it is killed.
pub(crate) fn survives<T>(program: impl FnOnce() -> T) -> Option<T> {
    match catch_unwind(AssertUnwindSafe(program)) {
        Ok(result) => Some(result),
        Err(cause) if cause.is::<Killed>() => None,
        Err(cause) => resume_unwind(cause),
    }
}
