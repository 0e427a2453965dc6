//! From an address to a device.

use std::time::Duration;

use card_core::Transport;
use io_serial::SerialPort;

use crate::{Address, Canceller, Device, Dispenser, Error, Model, Result};

/// The speed at which every device is delivered.
const DEFAULT_BAUD_RATE: u32 = 38_400;

/// How to open a device. The defaults find out all that they can.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct OpenOptions {
    /// The model, which is trusted. `None` asks the device.
    pub model: Option<Model>,
    /// The serial port's speed. `None` tries 38400, and the others if that gets no answer.
    pub baud_rate: Option<u32>,
    /// The longest wait for one reply. `None` leaves each command its own.
    pub timeout: Option<Duration>,
    /// What cancels the device's waits.
    pub canceller: Canceller,
}

impl OpenOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }
}

impl Device {
    /// Opens the device at `address`. If its model is given, nothing is sent yet.
    pub fn open(address: &Address, options: &OpenOptions) -> Result<Self> {
        let baud_rate = options.baud_rate.unwrap_or(DEFAULT_BAUD_RATE);
        match address {
            Address::Serial(path) => {
                let port = SerialPort::open(path, io_serial::Options::new(baud_rate))
                    .map_err(Error::open)?;
                dispenser(port, baud_rate, options)
            }
            Address::Hid(_) => Err(Error::invalid("a dispenser has no USB port")),
            Address::Sim(model) => simulator(*model, baud_rate, options),
        }
    }
}

#[cfg(feature = "sim")]
fn simulator(model: Model, baud_rate: u32, options: &OpenOptions) -> Result<Device> {
    match model {
        Model::Kyt(model) => {
            let mut sim = card_sim::Sim::new(card_sim::kyt::KytMachine::new(model));
            sim.set_baud_rate(baud_rate).map_err(Error::open)?;
            dispenser(sim, baud_rate, options)
        }
        Model::Crt310 => Err(Error::invalid("a CRT-310 is no dispenser")),
    }
}

#[cfg(not(feature = "sim"))]
fn simulator(_: Model, _: u32, _: &OpenOptions) -> Result<Device> {
    Err(Error::invalid(
        "this program was built without the simulators",
    ))
}

fn dispenser(
    transport: impl Transport + Send + 'static,
    baud_rate: u32,
    options: &OpenOptions,
) -> Result<Device> {
    let model = match options.model {
        Some(Model::Kyt(model)) => Some(model),
        Some(Model::Crt310) => return Err(Error::invalid("a CRT-310 is no dispenser")),
        None => None,
    };
    Dispenser::connect(transport, model, baud_rate, options).map(Device::from)
}
