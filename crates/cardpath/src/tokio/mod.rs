//! Async twins of [`Dispenser`](crate::Dispenser) and [`Reader`](crate::Reader), for tokio.
//!
//! ```
//! use cardpath::{Block, CardFate, Job};
//!
//! # #[tokio::main(flavor = "current_thread")] async fn main() -> cardpath::Result<()> {
//! let mut machine = cardpath::tokio::Dispenser::open("sim:cim1000").await?;
//! let issued = machine.issue(&Job::new().value(Block::new(4), 500)).await?;
//! assert_eq!(issued.card, CardFate::Presented);
//! # Ok(()) }
//! ```
//!
//! Each dereferences to its type in [`card_ops`], which has the operations and says what dropping
//! one does. Their futures are `Send`, and must be polled within a tokio runtime. To open a device
//! with [`OpenOptions`], use [`Dispenser::open_with`] or [`Reader::open_with`]. A blocking device
//! becomes an async one with `into()`.

mod port;
mod watched;

use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::time::Duration;

use card_ops::internal::POLL_INTERVAL;
use tokio::sync::Mutex;
use tokio::sync::mpsc::{self, UnboundedReceiver};

pub use self::port::Port;
pub use self::watched::Watched;
use crate::{Address, Canceller, Device, Error, Event, OpenOptions, Result};

macro_rules! twin {
    ($(#[$doc:meta])* $device:ident, $into:ident) => {
        $(#[$doc])*
        #[derive(Debug)]
        pub struct $device(Box<card_ops::$device<Port>>);

        impl $device {
            #[doc = concat!("As the blocking [`open`](crate::", stringify!($device), "::open).")]
            pub async fn open(address: &str) -> Result<Self> {
                let address = address.to_owned();
                opened(move || crate::$device::open(&address)).await.map(Self::from)
            }

            /// As [`Device::open`]. A device of the other family is refused.
            pub async fn open_with(address: &Address, options: &OpenOptions) -> Result<Self> {
                let (address, options) = (address.clone(), options.clone());
                opened(move || Device::open(&address, &options)?.$into()).await.map(Self::from)
            }

            /// A handle that stops this device's operations from another task, with a known outcome.
            pub fn canceller(&self) -> Canceller {
                self.0.own_canceller().unwrap_or_default()
            }

            /// Starts a task that watches the device, and returns a handle for operations and the
            /// device's events. The runtime's timers must be enabled.
            pub fn watch(mut self) -> Result<(Watched<Self>, UnboundedReceiver<Event>)> {
                let runtime = tokio::runtime::Handle::try_current().map_err(Error::open)?;
                let (sender, events) = mpsc::unbounded_channel();
                self.on_event(move |event| _ = sender.send(event));
                let device = Arc::new(Mutex::new(self));
                let shared = Arc::clone(&device);
                let task = runtime.spawn(async move {
                    loop {
                        let _ = shared.lock().await.next_event(Duration::ZERO).await;
                        tokio::time::sleep(POLL_INTERVAL).await;
                    }
                });
                Ok((Watched::new(device, task.abort_handle()), events))
            }
        }

        impl From<crate::$device> for $device {
            fn from(device: crate::$device) -> Self {
                Self(Box::new(device.ops.map_transport(|port| Port::boxed(port.0))))
            }
        }

        impl Deref for $device {
            type Target = card_ops::$device<Port>;

            fn deref(&self) -> &Self::Target {
                &self.0
            }
        }

        impl DerefMut for $device {
            fn deref_mut(&mut self) -> &mut Self::Target {
                &mut self.0
            }
        }
    };
}

twin! {
    /// A KYTronics card issuing machine.
    Dispenser, into_dispenser
}

twin! {
    /// A Creator CRT-310 motorized card reader.
    Reader, into_reader
}

async fn opened<D: Send + 'static>(open: impl FnOnce() -> Result<D> + Send + 'static) -> Result<D> {
    let job = port::spawn(open).map_err(Error::open)?;
    job.await.map_err(Error::open)?
}
