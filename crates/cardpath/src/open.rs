//! From an address to a device.

use std::time::Duration;

use card_core::{Transport, block_on};
use io_hid::{HidPort, Selector};
use io_serial::ModemLines;

use crate::line::Line;
use crate::reopening::Reopening;
use crate::trace::{Recorder, Replay, Trace};
use crate::{
    Address, Canceller, Device, Dispenser, Error, Framing, KytModel, Model, Reader, Result,
};

/// The speed at which every device is delivered.
pub(crate) const DEFAULT_BAUD_RATE: u32 = 38_400;

/// How to open a device. The defaults find out all that they can.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct OpenOptions {
    /// The model, which is trusted. `None` asks the device.
    pub model: Option<Model>,
    /// The serial port's speed. `None` tries 38400, and on a dispenser the others if that gets no
    /// answer.
    pub baud_rate: Option<u32>,
    /// What is done with a serial port's DTR and RTS.
    pub modem_lines: ModemLines,
    /// The longest wait for one reply. `None` leaves each command its own.
    pub timeout: Option<Duration>,
    /// Whether to [trust no NAK](Dispenser::set_strict).
    pub strict: bool,
    /// The USB vendor and product ID of a reader. `None` is [`Reader::USB_ID`].
    pub usb_id: Option<(u16, u16)>,
    /// What cancels the device's waits.
    pub canceller: Canceller,
    /// Where to record the traffic.
    pub trace: Option<Trace>,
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
            Address::Serial(path) => Line::serial(path, options).open(options),
            Address::Tcp(address) => Line::tcp(address, options)?.open(options),
            Address::Hid(name) => {
                let (vendor, product) = options.usb_id.unwrap_or(Reader::USB_ID);
                let selector = name
                    .iter()
                    .fold(Selector::new(vendor, product), Selector::named);
                let port = || {
                    let port = HidPort::open(&selector).map_err(Error::open)?;
                    Ok(Reopening::new(port, move || HidPort::open(&selector).ok()))
                };
                reader(port, Framing::Hid, options)
            }
            Address::Sim(model) => simulator(*model, false, baud_rate, options),
            Address::RealTimeSim(model) => simulator(*model, true, baud_rate, options),
        }
    }

    /// Opens the device whose side `replay` plays, as [`open`](Self::open) did when the trace was
    /// recorded. `options` must give the same model, speed and time-out as they did then.
    pub fn replay(replay: &Replay, options: &OpenOptions) -> Result<Self> {
        let first = card_trace::internal::first_write(replay).unwrap_or_default();
        let port = || Ok(replay.clone());
        match card_trace::internal::header(&first) {
            Some((crate::decode::Protocol::Crt310, length)) if length == first.len() => {
                reader(port, Framing::Serial, options)
            }
            Some((crate::decode::Protocol::Crt310, _)) => reader(port, Framing::Hid, options),
            _ => {
                let baud_rate = options.baud_rate.unwrap_or(DEFAULT_BAUD_RATE);
                let replay = replay.clone();
                Line::new(Some(baud_rate), move |_| Ok(replay.clone())).open(options)
            }
        }
    }
}

pub(crate) fn reader<T: Transport + Send + 'static>(
    open: impl FnOnce() -> Result<T>,
    framing: Framing,
    options: &OpenOptions,
) -> Result<Device> {
    if let Some(model @ Model::Kyt(_)) = options.model {
        return Err(Error::invalid(format_args!(
            "this address is a CRT-310's, not a {}'s",
            model.name()
        )));
    }
    Ok(Reader::new(traced(open()?, options), framing)
        .configured(options)
        .into())
}

#[cfg(feature = "sim")]
fn simulator(model: Model, is_real_time: bool, baud: u32, options: &OpenOptions) -> Result<Device> {
    scripted(model, is_real_time, baud, options).map(|(device, _)| device)
}

/// Replaces the faults of a simulator.
#[cfg(feature = "sim")]
pub(crate) type Script = Box<dyn Fn(card_sim::Faults, card_sim::MachineFaults) + Send + Sync>;

#[cfg(feature = "sim")]
pub(crate) fn scripted(
    model: Model,
    is_real_time: bool,
    baud_rate: u32,
    options: &OpenOptions,
) -> Result<(Device, Script)> {
    use card_sim::crt310::{Crt310Reader, Customer, demo_card};
    use card_sim::{RealTime, Sim, Simulated};

    fn port(
        device: impl Simulated + Send + 'static,
        is_real_time: bool,
    ) -> (Box<dyn Transport + Send>, Script) {
        let sim = Sim::new(device);
        let port: Box<dyn Transport + Send> = match is_real_time {
            true => Box::new(RealTime::new(sim.clone())),
            false => Box::new(sim.clone()),
        };
        let script = move |line, machine| {
            sim.set_faults(line);
            sim.set_machine_faults(machine);
        };
        (port, Box::new(script))
    }

    let takes_after = is_real_time.then_some(Duration::from_secs(3));
    let Model::Kyt(model) = model else {
        let customer = takes_after
            .into_iter()
            .fold(Customer::new(demo_card()), Customer::takes_after);
        let device = Crt310Reader::demo(Framing::Hid, customer);
        let (port, script) = port(device, is_real_time);
        return Ok((reader(|| Ok(port), Framing::Hid, options)?, script));
    };
    let mut machine = card_sim::kyt::KytMachine::new(model);
    machine.set_customer(takes_after);
    let (mut port, script) = port(machine, is_real_time);
    port.set_baud_rate(baud_rate).map_err(Error::open)?;
    Ok((dispenser(port, Some(baud_rate), options)?, script))
}

#[cfg(not(feature = "sim"))]
fn simulator(_: Model, _: bool, _: u32, _: &OpenOptions) -> Result<Device> {
    Err(Error::invalid(
        "this program was built without the simulators",
    ))
}

pub(crate) fn dispenser(
    transport: impl Transport + Send + 'static,
    baud_rate: Option<u32>,
    options: &OpenOptions,
) -> Result<Device> {
    let model = match options.model {
        Some(Model::Kyt(model)) => Some(model),
        Some(_) => return Err(Error::invalid("a CRT-310 is no dispenser")),
        None => None,
    };
    let until_detected = model.unwrap_or(KytModel::Cim1000);
    let mut dispenser =
        Dispenser::new(traced(transport, options), until_detected).configured(options);
    match (baud_rate, options.baud_rate) {
        (Some(baud_rate), Some(_)) => dispenser.ops.assume_baud_rate(baud_rate),
        (Some(baud_rate), None) => dispenser.ops.guess_baud_rate(baud_rate),
        (None, _) => {}
    }
    if model.is_none() {
        block_on(dispenser.ops.detect_model())?;
    }
    Ok(dispenser.into())
}

pub(crate) fn traced<T: Transport>(transport: T, options: &OpenOptions) -> Recorder<T> {
    card_trace::internal::recorded(transport, options.trace.as_ref())
}
