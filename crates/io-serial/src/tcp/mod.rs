//! A serial line carried over TCP as bare bytes, as serial device servers do it.

mod port;
mod server;

use std::io::{self, Read};
use std::net::TcpStream;
use std::time::Duration;

use card_core::TransportError;

pub use self::port::TcpPort;
pub use self::server::TcpServer;
use crate::WRITE_TIMEOUT;
use crate::error::transport_error;
use crate::ready::is_readable;

/// Sets up either end of a connection.
fn configure(stream: &TcpStream) -> io::Result<()> {
    // An ACK is one byte, and must not wait for more.
    stream.set_nodelay(true)?;
    stream.set_write_timeout(Some(WRITE_TIMEOUT))
}

/// Reads what comes within `wait`.
fn receive(
    mut stream: &TcpStream,
    buffer: &mut [u8],
    wait: Duration,
) -> Result<usize, TransportError> {
    if buffer.is_empty() || !is_readable(stream, wait).map_err(transport_error)? {
        return Ok(0);
    }
    match stream.read(buffer) {
        Ok(0) => Err(TransportError::Disconnected),
        other => other.map_err(transport_error),
    }
}
