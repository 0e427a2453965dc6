//! Stopping an operation from another thread, task or interrupt.

#[cfg(feature = "alloc")]
use alloc::sync::Arc;
use core::fmt;
use core::ops::{Deref, DerefMut};
use core::sync::atomic::{AtomicBool, Ordering};

/// Stops an operation from another thread, task or interrupt. Clones share the request.
///
/// Tie one to a single operation with [`until`](crate::Dispenser::until). It then stops any
/// operation, and a request that comes too late touches no other.
///
/// A device's own canceller stops only a wait for a customer or an event, the issuing of a card,
/// and a credit or debit that has not been sent yet. Its request stands until such an operation
/// acts on it, so one that comes too late stops the next, unless it is [withdrawn](Self::take).
#[derive(Debug, Clone)]
pub struct Canceller(Flag);

#[derive(Debug, Clone)]
enum Flag {
    Static(&'static AtomicBool),
    #[cfg(feature = "alloc")]
    Shared(Arc<AtomicBool>),
}

#[cfg(feature = "alloc")]
impl Default for Canceller {
    fn default() -> Self {
        Self(Flag::Shared(Arc::default()))
    }
}

impl Canceller {
    /// A canceller that keeps its request in `flag`, for programs with no allocator.
    pub const fn from_static(flag: &'static AtomicBool) -> Self {
        Self(Flag::Static(flag))
    }

    /// Requests the cancellation.
    pub fn cancel(&self) {
        self.flag().store(true, Ordering::Relaxed);
    }

    /// Withdraws the request, and says whether there was one.
    pub fn take(&self) -> bool {
        #[cfg(target_has_atomic = "8")]
        return self.flag().swap(false, Ordering::Relaxed);
        // The smallest processors cannot swap. A request that falls between is one with the first.
        #[cfg(not(target_has_atomic = "8"))]
        return self.flag().load(Ordering::Relaxed) && {
            self.flag().store(false, Ordering::Relaxed);
            true
        };
    }

    #[doc(hidden)]
    pub fn is_requested(&self) -> bool {
        self.flag().load(Ordering::Relaxed)
    }

    pub(crate) fn flag(&self) -> &AtomicBool {
        match &self.0 {
            Flag::Static(flag) => flag,
            #[cfg(feature = "alloc")]
            Flag::Shared(flag) => flag,
        }
    }
}

/// A device whose operation a [`Canceller`] is tied to. Dropping it unties them.
#[must_use]
pub struct Until<'a, D> {
    device: &'a mut D,
    tie: fn(&mut D, Option<&Canceller>),
}

impl<'a, D> Until<'a, D> {
    #[doc(hidden)]
    pub fn new(
        device: &'a mut D,
        canceller: &Canceller,
        tie: fn(&mut D, Option<&Canceller>),
    ) -> Self {
        tie(device, Some(canceller));
        Self { device, tie }
    }
}

impl<D> Deref for Until<'_, D> {
    type Target = D;

    fn deref(&self) -> &D {
        self.device
    }
}

impl<D> DerefMut for Until<'_, D> {
    fn deref_mut(&mut self) -> &mut D {
        self.device
    }
}

impl<D> Drop for Until<'_, D> {
    fn drop(&mut self) {
        (self.tie)(self.device, None);
    }
}

impl<D> fmt::Debug for Until<'_, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Until").finish_non_exhaustive()
    }
}

/// The methods for cancelling, which both families have.
macro_rules! cancel_methods {
    () => {
        /// Sets the device's own [`Canceller`].
        pub fn set_canceller(&mut self, canceller: Canceller) {
            self.session.canceller = Some(canceller);
        }

        #[doc(hidden)]
        pub fn own_canceller(&self) -> Option<Canceller> {
            self.session.canceller.clone()
        }

        /// Ties `canceller` to the operation that is called on the result, as in
        /// `device.until(&canceller).status()`.
        ///
        /// An operation that has only read so far stops within 50 ms, as not run. Any other stops
        /// where the device's own canceller would stop it, or else finishes, and no longer waits
        /// for a silent device to come back. The request stays set, so use a canceller only once.
        pub fn until(&mut self, canceller: &Canceller) -> $crate::Until<'_, Self> {
            $crate::Until::new(self, canceller, Self::tie)
        }

        #[doc(hidden)]
        pub fn tie(&mut self, canceller: Option<&Canceller>) {
            self.session.tied = canceller.map(|canceller| $crate::session::Tied {
                canceller: canceller.clone(),
                has_only_read: true,
            });
        }
    };
}
pub(crate) use cancel_methods;
