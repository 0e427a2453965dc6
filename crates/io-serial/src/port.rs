//! The host's end of a serial line.

use std::fmt;

use card_core::{Instant, Transport, TransportError};
use serialport::SerialPort as _;

use crate::error::{OpenError, transport_error};
use crate::{LONGEST_WAIT, ModemLines, Options, Parity, system};

/// An open serial port, held exclusively.
pub struct SerialPort {
    port: system::Port,
    opened: boot_time::Instant,
}

impl SerialPort {
    /// Opens the port, sets the modem lines, and drops input that was waiting.
    pub fn open(path: &str, options: Options) -> Result<Self, OpenError> {
        let open = || {
            let builder = serialport::new(path, nonzero(options.baud)?)
                .parity(parity(options))
                .preserve_dtr_on_open();
            let mut port = Self {
                port: system::open(builder)?,
                opened: boot_time::Instant::now(),
            };
            port.start(options.modem_lines)?;
            Ok(port)
        };
        open().map_err(|error| OpenError::new(path, error))
    }

    /// Does what closing the port and opening it with `options` would, but never lets go of it.
    pub fn reconfigure(&mut self, options: Options) -> Result<(), TransportError> {
        self.set_baud_rate(options.baud)?;
        self.port
            .set_parity(parity(options))
            .and_then(|()| self.start(options.modem_lines))
            .map_err(failed)
    }

    fn start(&mut self, lines: ModemLines) -> serialport::Result<()> {
        // Pseudo-terminals and some adapters have no such lines.
        let _ = system::hold_lines(&self.port, lines);
        let level = lines != ModemLines::Low;
        let _ = self.port.write_data_terminal_ready(level);
        let _ = self.port.write_request_to_send(level);
        self.port.clear(serialport::ClearBuffer::Input)
    }
}

fn parity(options: Options) -> serialport::Parity {
    match options.parity {
        Parity::None => serialport::Parity::None,
        Parity::Even => serialport::Parity::Even,
        Parity::Odd => serialport::Parity::Odd,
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

fn failed(error: serialport::Error) -> TransportError {
    transport_error(system::cause(&error))
}

impl Transport for SerialPort {
    fn now(&self) -> Instant {
        Instant::ZERO + self.opened.elapsed()
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        system::write(&mut self.port, bytes).map_err(transport_error)
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        if buffer.is_empty() {
            return Ok(0);
        }
        let wait = deadline.duration_since(self.now()).min(LONGEST_WAIT);
        system::read(&mut self.port, buffer, wait).map_err(transport_error)
    }

    fn set_baud_rate(&mut self, baud: u32) -> Result<(), TransportError> {
        let baud = nonzero(baud).map_err(|_| TransportError::Unsupported)?;
        system::drain(&mut self.port).map_err(transport_error)?;
        self.port.set_baud_rate(baud).map_err(failed)
    }

    /// On Windows, a write may wait until its bytes have left.
    #[cfg(unix)]
    fn is_prompt(&self) -> bool {
        crate::ready::is_writable(system::fd(&self.port))
    }
}

impl fmt::Debug for SerialPort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SerialPort")
            .field("path", &self.port.name())
            .finish_non_exhaustive()
    }
}
