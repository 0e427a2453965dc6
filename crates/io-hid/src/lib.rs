//! A [`Transport`](card_core::Transport) over USB HID, in 64-byte reports. It knows no protocol.
//!
//! ```
//! use io_hid::{HidPort, Selector};
//!
//! match HidPort::open(&Selector::new(0x23D8, 0x0350)) {
//!     Ok(port) => println!("opened {}", port.info().path),
//!     Err(error) => println!("{error}"),
//! }
//! ```
//!
//! On Linux, users other than root need the udev rule in [`UDEV_RULE`].
//!
//! # Panics
//!
//! Nothing here panics, whatever the selector, the input or the deadline.

#![forbid(unsafe_code)]

mod error;
mod find;
mod port;
mod report;

pub use error::OpenError;
pub use find::{DeviceInfo, Selector, list};
pub use port::HidPort;

/// The text of `70-cardpath.rules`, for installers.
pub const UDEV_RULE: &str = include_str!("../70-cardpath.rules");
