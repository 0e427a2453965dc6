//! The host's end of a connection.

use std::io::{self, ErrorKind, Write};
use std::net::{Shutdown, TcpStream, ToSocketAddrs};
use std::thread;
use std::time::{self, Duration};

use card_core::{Instant, Transport, TransportError};
use socket2::{SockRef, TcpKeepalive};

use super::{configure, receive};
use crate::LONGEST_WAIT;
use crate::error::transport_error;
use crate::ready::is_writable;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// The time in which a server sends its greeting and stale input, or turns the client away.
const SETTLE_TIME: Duration = Duration::from_millis(100);
/// How often a server that turns away a returning client is tried again.
const REDIALS: u8 = 5;
/// The time that a server gets to read the last bytes and close its end.
const CLOSE_TIME: Duration = Duration::from_millis(250);
/// The system probes a connection that has been quiet this long, to notice a server that is gone.
const KEEP_ALIVE_TIME: Duration = Duration::from_secs(5);
const KEEP_ALIVE_INTERVAL: Duration = Duration::from_secs(2);

/// A connection to a serial device server in raw mode. The speed and the parity are set there.
///
/// A connection that breaks fails the call that is waiting on it. The next call connects again, as
/// it does after the server has closed an idle connection, and after a
/// [hang-up](Transport::hang_up). What had not left by then is never sent, and nor is what a
/// program leaves unsent when it ends or dies. Dropping it waits up to 250 ms for the server to
/// close its end.
#[derive(Debug)]
pub struct TcpPort {
    address: String,
    stream: Option<TcpStream>,
    opened: boot_time::Instant,
}

impl TcpPort {
    /// Connects to `HOST:PORT`, and drops input that was waiting. An error names the address.
    pub fn connect(address: &str) -> io::Result<Self> {
        Ok(Self {
            address: address.to_owned(),
            opened: boot_time::Instant::now(),
            stream: Some(dial(address)?),
        })
    }

    /// Makes `call` on the connection, or on a new one. A connection that fails is dropped.
    fn with_stream<R>(
        &mut self,
        call: impl FnOnce(&TcpStream) -> Result<R, TransportError>,
    ) -> Result<R, TransportError> {
        let stream = match self.stream.take() {
            Some(stream) => stream,
            None => redial(&self.address).or(Err(TransportError::Disconnected))?,
        };
        let result = call(&stream)?;
        self.stream = Some(stream);
        Ok(result)
    }
}

/// A server that takes one client may need a moment to let go of the last connection.
fn redial(address: &str) -> io::Result<TcpStream> {
    for _ in 0..REDIALS {
        match dial(address) {
            Err(error) if error.kind() == ErrorKind::ResourceBusy => thread::sleep(SETTLE_TIME),
            result => return result,
        }
    }
    dial(address)
}

fn dial(address: &str) -> io::Result<TcpStream> {
    let stream = reach(address).map_err(|error| {
        let message = format!("cannot connect to {address:?}: {error}");
        io::Error::new(error.kind(), message)
    })?;
    if discard_input(&stream, SETTLE_TIME).is_err() {
        let message = format!(
            "{address:?} closed the connection at once: its serial port is in use or missing"
        );
        return Err(io::Error::new(ErrorKind::ResourceBusy, message));
    }
    Ok(stream)
}

/// Tries each address that the name has.
fn reach(address: &str) -> io::Result<TcpStream> {
    let mut result = Err(ErrorKind::NotFound.into());
    for address in address.to_socket_addrs()? {
        result = result.or_else(|_| TcpStream::connect_timeout(&address, CONNECT_TIMEOUT));
    }
    let stream = result?;
    configure(&stream)?;
    let socket = SockRef::from(&stream);
    // Otherwise the system goes on sending for minutes after a close, and a command could arrive
    // after the next program has looked at the card. With this, any close resets the connection.
    socket.set_linger(Some(Duration::ZERO))?;
    let keep_alive = TcpKeepalive::new()
        .with_time(KEEP_ALIVE_TIME)
        .with_interval(KEEP_ALIVE_INTERVAL);
    socket.set_tcp_keepalive(&keep_alive)?;
    Ok(stream)
}

/// Reads for `duration`, unless the connection ends first.
fn discard_input(stream: &TcpStream, duration: Duration) -> Result<(), TransportError> {
    let start = time::Instant::now();
    while let Some(left) = duration.checked_sub(start.elapsed()) {
        receive(stream, &mut [0; 256], left)?;
    }
    Ok(())
}

impl Transport for TcpPort {
    fn now(&self) -> Instant {
        Instant::ZERO + self.opened.elapsed()
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        self.with_stream(|mut stream| stream.write_all(bytes).map_err(transport_error))
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        let wait = deadline.wait_from(self.now(), LONGEST_WAIT);
        let was_connected = self.stream.is_some();
        match self.with_stream(|stream| receive(stream, buffer, wait)) {
            // A host looks for stale input like this before each command. If the server has closed
            // the connection since the last one, the command goes over a new connection.
            Err(_) if was_connected && wait.is_zero() => Ok(0),
            result => result,
        }
    }

    fn reopen(&mut self, deadline: Instant) -> Result<(), TransportError> {
        // A connection that has failed is gone already, so one that is there is a new one.
        self.with_stream(|_| Ok(()))
            .inspect_err(|_| thread::sleep(deadline.duration_since(self.now())))
    }

    fn hang_up(&mut self) {
        self.stream = None;
    }

    fn is_prompt(&self) -> bool {
        self.stream.as_ref().is_some_and(is_writable)
    }
}

impl Drop for TcpPort {
    /// A reset may make a server discard what it has not read yet, such as the host's last ACK. A
    /// server that closes its own end has read it all.
    fn drop(&mut self) {
        if let Some(stream) = &self.stream
            && stream.shutdown(Shutdown::Write).is_ok()
        {
            let _ = discard_input(stream, CLOSE_TIME);
        }
    }
}
