//! The device's end of a connection.

use std::io::{self, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::time::Duration;

use card_core::{Instant, Transport, TransportError};
use rustix::event::{PollFd, PollFlags};

use super::{configure, receive};
use crate::LONGEST_WAIT;
use crate::error::transport_error;
use crate::ready::any_ready;

/// The device's end of a line over TCP, for simulators.
///
/// Clients may come and go, one at a time: a second one is turned away. What is written while
/// there is none is lost, as on a real line.
#[derive(Debug)]
pub struct TcpServer {
    listener: TcpListener,
    address: SocketAddr,
    client: Option<TcpStream>,
    opened: boot_time::Instant,
}

impl TcpServer {
    /// Listens on `HOST:PORT`, or given only `PORT` on loopback. Port 0 is any that is free.
    pub fn bind(address: &str) -> io::Result<Self> {
        let listener = match address.parse::<u16>() {
            Ok(port) => TcpListener::bind((Ipv4Addr::LOCALHOST, port)),
            Err(_) => TcpListener::bind(address),
        }?;
        listener.set_nonblocking(true)?;
        Ok(Self {
            address: listener.local_addr()?,
            listener,
            client: None,
            opened: boot_time::Instant::now(),
        })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    fn admit(&mut self) -> io::Result<()> {
        let (stream, _) = self.listener.accept()?;
        if self.client.is_none() {
            // Some systems pass the listener's mode on.
            stream.set_nonblocking(false)?;
            configure(&stream)?;
            self.client = Some(stream);
        }
        Ok(())
    }
}

impl Transport for TcpServer {
    fn now(&self) -> Instant {
        Instant::ZERO + self.opened.elapsed()
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        self.client
            .take_if(|client| client.write_all(bytes).is_err());
        Ok(())
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        let mut sources = vec![PollFd::new(&self.listener, PollFlags::IN)];
        sources.extend(
            self.client
                .iter()
                .map(|client| PollFd::new(client, PollFlags::IN)),
        );
        any_ready(&mut sources, deadline.wait_from(self.now(), LONGEST_WAIT))
            .map_err(transport_error)?;
        // The client is heard out first, so that one that has left makes room for the next.
        match self
            .client
            .as_ref()
            .map(|client| receive(client, buffer, Duration::ZERO))
        {
            Some(Ok(count @ 1..)) => return Ok(count),
            Some(Err(_)) => self.client = None,
            _ => {}
        }
        // Nobody may be waiting, or the caller may have gone again.
        let _ = self.admit();
        Ok(0)
    }
}
