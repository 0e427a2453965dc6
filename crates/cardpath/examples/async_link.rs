//! Drives a KYT link from tokio. The port is any `AsyncRead + AsyncWrite`, such as an async serial
//! port; here it is a pipe with a simulator at its other end, on tokio's paused clock.

use std::error::Error;
use std::time::Duration;

use cardpath::card_sim::Simulated;
use cardpath::card_sim::kyt::KytMachine;
use cardpath::kyt_proto::command::{Dispense, Eject, Position, ReadStacker, Stacker};
use cardpath::kyt_proto::{
    AsyncTransport, Command, Host, Instant, Model, TransportError, drive_async,
};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, DuplexStream};
use tokio::time::timeout;

type Result<T, E = Box<dyn Error + Send + Sync>> = std::result::Result<T, E>;

const MODEL: Model = Model::Cim1000;

struct Port<S> {
    stream: S,
    opened: tokio::time::Instant,
}

impl<S> Port<S> {
    fn new(stream: S) -> Self {
        Self {
            stream,
            opened: tokio::time::Instant::now(),
        }
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> AsyncTransport for Port<S> {
    fn now(&self) -> Instant {
        Instant::ZERO + self.opened.elapsed()
    }

    async fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        let written = self.stream.write_all(bytes).await;
        written.map_err(|error| TransportError::Io(error.raw_os_error()))
    }

    async fn read(
        &mut self,
        buffer: &mut [u8],
        deadline: Instant,
    ) -> Result<usize, TransportError> {
        match timeout(
            deadline.duration_since(self.now()),
            self.stream.read(buffer),
        )
        .await
        {
            Err(_elapsed) => Ok(0),
            Ok(Ok(0)) => Err(TransportError::Disconnected),
            Ok(read) => read.map_err(|error| TransportError::Io(error.raw_os_error())),
        }
    }
}

#[tokio::main(flavor = "current_thread", start_paused = true)]
async fn main() -> Result<()> {
    let (near, far) = tokio::io::duplex(4096);
    let machine = tokio::spawn(serve(KytMachine::new(MODEL), Port::new(far)));
    tokio::spawn(issue(Port::new(near))).await??;

    let machine = machine.await?;
    assert_eq!(
        (machine.runs("C31".parse()?), machine.runs("C33".parse()?)),
        (1, 1)
    );
    println!("one card was dispensed and ejected");
    Ok(())
}

async fn issue(mut port: Port<DuplexStream>) -> Result<()> {
    let mut host = Host::new(MODEL);
    assert_eq!(
        execute(&mut host, &mut port, &ReadStacker).await?,
        Stacker::Ok
    );
    execute(&mut host, &mut port, &Dispense { to: Position::Rf }).await?;

    // A dropped future, as in `select!`, leaves its exchange in flight. Driving on ends it.
    host.start(port.now(), &Eject)?;
    let hasty = timeout(Duration::from_millis(10), drive_async(&mut host, &mut port));
    assert!(hasty.await.is_err());
    Ok(Eject.parse_reply(MODEL, drive_async(&mut host, &mut port).await?)?)
}

async fn execute<C: Command>(
    host: &mut Host,
    port: &mut impl AsyncTransport,
    command: &C,
) -> Result<C::Reply> {
    host.start(port.now(), command)?;
    Ok(command.parse_reply(MODEL, drive_async(host, port).await?)?)
}

/// Plays the machine until the host hangs up.
async fn serve(mut machine: KytMachine, mut port: Port<DuplexStream>) -> KytMachine {
    let mut buffer = [0; 512];
    loop {
        let deadline = machine.poll_timeout().unwrap_or(Instant::MAX);
        match port.read(&mut buffer, deadline).await {
            Ok(0) => machine.handle_timeout(port.now()),
            Ok(count) => machine.handle_input(port.now(), &buffer[..count]),
            Err(_) => return machine,
        }
        while let Some(message) = machine.poll_transmit() {
            if port.write(&message).await.is_err() {
                return machine;
            }
        }
    }
}
