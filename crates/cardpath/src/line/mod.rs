//! A serial line, with a device of either family at its far end.

mod search;
#[cfg(test)]
mod tests;

use card_core::Transport;
use io_serial::{Parity, SerialPort, TcpPort};

pub(crate) use self::search::{Extent, described, is_silence};
use crate::open::{DEFAULT_BAUD_RATE, dispenser, reader};
use crate::reopening::Reopening;
use crate::shared::Shared;
use crate::{Device, Error, Framing, Model, OpenOptions, Result};

type Port = Box<dyn Transport + Send>;

/// One handle serves every try: a close may drop the modem lines, or lose the port.
pub(crate) struct Line {
    /// Sets the line to a parity and to `baud_rate`.
    port: Box<dyn FnMut(Parity) -> Result<Port>>,
    /// `None` if only a device server knows it.
    pub(crate) baud_rate: Option<u32>,
}

impl Line {
    pub(crate) fn new<T: Transport + Send + 'static>(
        baud_rate: Option<u32>,
        mut port: impl FnMut(Parity) -> Result<T> + 'static,
    ) -> Self {
        let port = Box::new(move |parity| Ok(Box::new(port(parity)?) as Port));
        Self { port, baud_rate }
    }

    pub(crate) fn serial(path: &str, options: &OpenOptions) -> Self {
        let baud_rate = options.baud_rate.unwrap_or(DEFAULT_BAUD_RATE);
        let settings = io_serial::Options::new(baud_rate).modem_lines(options.modem_lines);
        let (path, mut held) = (path.to_owned(), None::<Shared<SerialPort>>);
        Self::new(Some(baud_rate), move |parity| {
            let settings = settings.parity(parity);
            let port = match &held {
                Some(port) => {
                    port.get().reconfigure(settings).map_err(Error::open)?;
                    port
                }
                None => held.insert(Shared::new(
                    SerialPort::open(&path, settings).map_err(Error::open)?,
                )),
            };
            let path = path.clone();
            let again = move || SerialPort::open(&path, settings).ok().map(Shared::new);
            Ok(Reopening::new(port.clone(), again))
        })
    }

    pub(crate) fn tcp(address: &str, options: &OpenOptions) -> Result<Self> {
        let held = Shared::new(TcpPort::connect(address).map_err(Error::open)?);
        Ok(Self::new(options.baud_rate, move |_| Ok(held.clone())))
    }

    /// Opens the device. If its model is given, nothing is sent yet.
    pub(crate) fn open(&mut self, options: &OpenOptions) -> Result<Device> {
        match options.model {
            Some(Model::Kyt(_)) => dispenser((self.port)(Parity::None)?, self.baud_rate, options),
            Some(_) => reader(|| (self.port)(Parity::Even), Framing::Serial, options),
            None => Ok(self.search(options, Extent::Usual, &mut |_| {})?.0),
        }
    }
}
