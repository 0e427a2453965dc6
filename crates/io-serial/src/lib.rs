//! A [`Transport`](card_core::Transport) over a serial port. It knows no protocol.
//!
//! ```
//! # #[cfg(unix)] {
//! use card_core::{Instant, Transport};
//! use io_serial::{Options, Pty, SerialPort};
//!
//! let mut device = Pty::open()?;
//! let mut port = SerialPort::open(device.path(), Options::new(38_400))?;
//! device.write(&[0x06])?;
//!
//! let mut buffer = [0; 64];
//! let count = port.read(&mut buffer, Instant::MAX)?;
//! assert_eq!(buffer[..count], [0x06]);
//! # }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Panics
//!
//! Nothing here panics, whatever the path, the input or the deadline.

#![forbid(unsafe_code)]

mod error;
mod list;
mod port;
#[cfg(unix)]
mod pty;

pub use error::{OpenError, OpenErrorKind};
pub use list::{PortInfo, list};
pub use port::{Options, Parity, SerialPort};
#[cfg(unix)]
pub use pty::Pty;
