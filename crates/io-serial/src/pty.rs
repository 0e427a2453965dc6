//! The device's end of a pseudo-terminal, for simulators.

use std::io;
use std::os::fd::OwnedFd;
use std::time::Duration;

use card_core::{Instant, Transport, TransportError};
use rustix::fs::{Mode, OFlags};
use rustix::io::{Errno, FdFlags};
use rustix::{pty, termios};

use crate::error::transport_error;
use crate::ready::is_readable;

/// The longest time for which a killed client's exclusive mode outlives it.
const LONGEST_WAIT: Duration = Duration::from_millis(50);

/// The device's end of a raw pseudo-terminal. Clients open [`path`](Self::path) as a serial port.
///
/// Clients may come and go. The kernel keeps a killed client's exclusive mode, which would lock
/// out all but root, so each [`read`](Transport::read) clears it. A live
/// [`SerialPort`](crate::SerialPort) still keeps a second one out, by its file lock.
#[derive(Debug)]
pub struct Pty {
    device: OwnedFd,
    /// Held open so that the terminal does not hang up between clients.
    client: OwnedFd,
    path: String,
    opened: boot_time::Instant,
}

impl Pty {
    /// Makes a new pseudo-terminal.
    pub fn open() -> io::Result<Self> {
        let device = pty::openpt(pty::OpenptFlags::RDWR | pty::OpenptFlags::NOCTTY)?;
        rustix::io::fcntl_setfd(&device, FdFlags::CLOEXEC)?;
        rustix::fs::fcntl_setfl(&device, OFlags::NONBLOCK)?;
        pty::grantpt(&device)?;
        pty::unlockpt(&device)?;
        let path = pty::ptsname(&device, Vec::new())?
            .to_string_lossy()
            .into_owned();
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
        let client = rustix::fs::open(&path, flags, Mode::empty())?;
        let mut settings = termios::tcgetattr(&client)?;
        settings.make_raw();
        termios::tcsetattr(&client, termios::OptionalActions::Now, &settings)?;
        Ok(Self {
            device,
            client,
            path,
            opened: boot_time::Instant::now(),
        })
    }

    /// The path that clients open.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// The baud rate that a client last set. It does not slow the bytes.
    pub fn baud_rate(&self) -> io::Result<u32> {
        Ok(termios::tcgetattr(&self.client)?.output_speed())
    }
}

impl Transport for Pty {
    fn now(&self) -> Instant {
        Instant::ZERO + self.opened.elapsed()
    }

    fn write(&mut self, mut bytes: &[u8]) -> Result<(), TransportError> {
        while !bytes.is_empty() {
            match rustix::io::write(&self.device, bytes) {
                Ok(count) => bytes = &bytes[count..],
                Err(Errno::INTR) => {}
                // Nobody is reading. As on a real line, the bytes are lost.
                Err(Errno::AGAIN) => break,
                Err(error) => return Err(transport_error(error)),
            }
        }
        Ok(())
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        let read = is_readable(&self.device, deadline.wait_from(self.now(), LONGEST_WAIT))
            .and_then(|_| termios::ioctl_tiocnxcl(&self.client))
            .and_then(|()| rustix::io::read(&self.device, buffer));
        match read {
            Err(Errno::AGAIN | Errno::INTR) => Ok(0),
            other => other.map_err(transport_error),
        }
    }
}
