//! Stopping an operation from another thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Stops a wait for a customer, the issuing of a card, or a credit or debit that has not been sent
/// yet, from another thread.
///
/// A request stands until an operation that can be cancelled acts on it, so one made just before
/// the operation starts is not missed. One that comes too late therefore stands for the next such
/// operation, unless it is [withdrawn](Self::take). Other operations finish as usual.
#[derive(Debug, Clone, Default)]
pub struct Canceller(Arc<AtomicBool>);

impl Canceller {
    /// Requests the cancellation.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Withdraws the request, and says whether there was one.
    pub fn take(&self) -> bool {
        self.0.swap(false, Ordering::Relaxed)
    }

    pub(crate) fn flag(&self) -> &AtomicBool {
        &self.0
    }
}
