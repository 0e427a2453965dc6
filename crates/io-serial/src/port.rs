//! The host's end of a serial line.

use std::io::{ErrorKind, Read, Write};
use std::time::Duration;
use std::{fmt, time};

use card_core::{Instant, Transport, TransportError};

use crate::error::{OpenError, transport_error};

/// The longest single wait, since systems overflow on very long ones.
const LONGEST_WAIT: Duration = Duration::from_secs(60);
/// With no flow control, a port that takes nothing for this long is stuck.
const WRITE_TIMEOUT: Duration = Duration::from_secs(5);

/// The parity bit of each character.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Parity {
    /// No parity bit.
    #[default]
    None,
    /// Even parity.
    Even,
    /// Odd parity.
    Odd,
}

/// A port's settings. It always has 8 data bits, 1 stop bit and no flow control.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Options {
    baud: u32,
    parity: Parity,
}

impl Options {
    /// `baud` bits a second, with no parity.
    pub const fn new(baud: u32) -> Self {
        Self {
            baud,
            parity: Parity::None,
        }
    }

    /// Sets the parity.
    #[must_use]
    pub const fn parity(mut self, parity: Parity) -> Self {
        self.parity = parity;
        self
    }
}

/// An open serial port, held exclusively.
pub struct SerialPort {
    port: Box<dyn serialport::SerialPort>,
    opened: time::Instant,
}

impl SerialPort {
    /// Opens the port, drops input that was waiting, and leaves the modem lines alone.
    pub fn open(path: &str, options: Options) -> Result<Self, OpenError> {
        let parity = match options.parity {
            Parity::None => serialport::Parity::None,
            Parity::Even => serialport::Parity::Even,
            Parity::Odd => serialport::Parity::Odd,
        };
        let open = || {
            let port = serialport::new(path, nonzero(options.baud)?)
                .parity(parity)
                .preserve_dtr_on_open()
                .open()?;
            port.clear(serialport::ClearBuffer::Input)?;
            Ok(port)
        };
        let port = open().map_err(|error| OpenError::new(path, error))?;
        Ok(Self {
            port,
            opened: time::Instant::now(),
        })
    }
}

/// To a terminal driver, a rate of zero means "hang up".
fn nonzero(baud: u32) -> serialport::Result<u32> {
    match baud {
        0 => Err(serialport::Error::new(
            serialport::ErrorKind::InvalidInput,
            "0 baud",
        )),
        _ => Ok(baud),
    }
}

impl Transport for SerialPort {
    fn now(&self) -> Instant {
        Instant::ZERO + self.opened.elapsed()
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        self.port
            .set_timeout(WRITE_TIMEOUT)
            .map_err(transport_error)?;
        self.port.write_all(bytes).map_err(transport_error)
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        if buffer.is_empty() {
            return Ok(0);
        }
        // Only on Linux does `serialport` wait for less than a whole millisecond.
        let wait = if cfg!(target_os = "linux") {
            deadline.duration_since(self.now()).min(LONGEST_WAIT)
        } else {
            deadline.wait_from(self.now(), LONGEST_WAIT)
        };
        self.port.set_timeout(wait).map_err(transport_error)?;
        match self.port.read(buffer) {
            // Ready with nothing to read is how a terminal says that it hung up.
            Ok(0) if cfg!(unix) => Err(TransportError::Disconnected),
            Ok(count) => Ok(count),
            Err(error) => match error.kind() {
                ErrorKind::TimedOut | ErrorKind::Interrupted | ErrorKind::WouldBlock => Ok(0),
                _ => Err(transport_error(error)),
            },
        }
    }

    fn set_baud_rate(&mut self, baud: u32) -> Result<(), TransportError> {
        let baud = nonzero(baud).map_err(|_| TransportError::Unsupported)?;
        self.port
            .set_timeout(WRITE_TIMEOUT)
            .map_err(transport_error)?;
        self.port.flush().map_err(transport_error)?;
        self.port.set_baud_rate(baud).map_err(transport_error)
    }
}

impl fmt::Debug for SerialPort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SerialPort")
            .field("path", &self.port.name())
            .finish_non_exhaustive()
    }
}
