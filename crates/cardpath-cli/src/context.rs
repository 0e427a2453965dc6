//! What every verb has at hand: the options, the output, and a way to open the device.

use std::cell::{Cell, OnceCell};
use std::process::ExitCode;
use std::time::Duration;

use cardpath::trace::{Masking, Trace};
use cardpath::{Address, Canceller, Device, Dispenser, Entry, Model, OpenOptions, Reader, Result};

use crate::args::Options;
use crate::output::Output;

/// Stands in for advice that takes two runs of the program.
pub(crate) const NEW_SIMULATOR: &str = "a `sim:` device is new for each run, so no earlier command can prepare it; `cardpath sim MODEL` serves one that keeps its state";

pub(crate) struct Context {
    pub(crate) options: Options,
    pub(crate) output: Output,
    pub(crate) canceller: Canceller,
    trace: OnceCell<Trace>,
    /// The model that a machine of another number was driven as.
    relative_of: Cell<Option<Model>>,
    /// What stands in for the device.
    #[cfg(test)]
    pub(crate) replay: Option<cardpath::trace::Replay>,
}

impl Context {
    pub(crate) fn new(options: Options) -> Self {
        Self {
            output: Output::new(options.json),
            options,
            canceller: Canceller::default(),
            trace: OnceCell::new(),
            relative_of: Cell::new(None),
            #[cfg(test)]
            replay: None,
        }
    }

    /// The options that touch nothing.
    pub(crate) fn settings(&self) -> OpenOptions {
        let mut open = OpenOptions::new();
        open.model = self.options.model;
        open.usb_id = self.options.usb_id;
        open.baud_rate = self.options.baud;
        open.modem_lines = self.options.modem_lines;
        open.timeout = self.options.timeout;
        open.strict = self.options.strict;
        open
    }

    /// The options for a device that is about to be opened. This creates the trace.
    pub(crate) fn open_options(&self) -> Result<OpenOptions> {
        let mut open = self.settings();
        if let (Some(path), None) = (&self.options.trace, self.trace.get()) {
            if path.as_os_str() == "-" {
                return Err(cardpath::Error::invalid(
                    "a trace needs a file's name; -vvv logs the bytes",
                ));
            }
            let masking = if self.options.trace_unmasked {
                Masking::Unmasked
            } else {
                Masking::Masked
            };
            let trace = Trace::create(path, masking)?;
            self.trace.get_or_init(|| trace);
        }
        open.trace = self.trace.get().cloned();
        open.canceller = self.canceller.clone();
        crate::interrupt::watch(open.canceller.clone(), self.options.json);
        Ok(open)
    }

    /// Opens the device. Verbs check their arguments first, so that bad input sends nothing.
    pub(crate) fn device(&self) -> Result<Device> {
        #[cfg(test)]
        if let Some(replay) = &self.replay {
            return Device::replay(replay, &self.settings());
        }
        let device = Device::open(&self.options.address()?, &self.open_options()?)?;
        if matches!(&device, Device::Dispenser(machine) if machine.is_relative()) {
            self.relative_of.set(Some(device.model()));
        }
        Ok(device)
    }

    /// The device, for a verb that runs until it is stopped. In virtual time that would only spin.
    pub(crate) fn live_device(&mut self) -> Result<Device> {
        if let Address::Sim(model) = self.options.address()? {
            self.options.device = Some(Address::RealTimeSim(model).to_string());
        }
        self.device()
    }

    /// Shows the result. A trace that broke off is worth a warning, and changes no outcome.
    pub(crate) fn finish(mut self, result: Result<()>) -> ExitCode {
        if let Some(name) = self.relative_of.get().map(Model::name) {
            self.output.warn(format_args!(
                "the machine's number is not that of the {name}, so its commands may differ; --model silences this"
            ));
        }
        if let Some(Err(error)) = self.trace.get().map(Trace::check) {
            self.output
                .warn(format_args!("the trace is incomplete: {error}"));
        }
        if result.is_ok() && self.options.trace.is_some() && self.trace.get().is_none() {
            self.output
                .warn("this command opens no device, so no trace was written");
        }
        let result = result.map_err(|error| match error.remedy() {
            // Such a remedy asks for an earlier command, whose effect a new simulator has not seen.
            Some(remedy) if remedy.ends_with(" first") && self.is_simulated() => {
                error.with_remedy(NEW_SIMULATOR)
            }
            _ => error,
        });
        self.output.finish(result)
    }

    /// The device, for a verb that works on a card. `sim:crt310` lives for one run, so it first
    /// takes its customer's card in.
    pub(crate) fn device_with_card(&self) -> Result<Device> {
        let mut device = self.device()?;
        if let (true, Device::Reader(reader)) = (self.is_simulated_reader(), &mut device) {
            reader.accept(&Entry::new())?;
        }
        Ok(device)
    }

    /// Warns if `machine` will end a `wait` for the customer early.
    pub(crate) fn check_wait(&mut self, machine: &mut Dispenser, wait: Duration) -> Result<()> {
        if let Some(limit) = machine.capture_time()?.filter(|&limit| limit < wait) {
            self.output.warn(format_args!(
                "the machine captures the card by itself after {} s; `config capture-time` changes that",
                limit.as_secs()
            ));
        }
        Ok(())
    }

    pub(crate) fn is_simulated(&self) -> bool {
        matches!(
            self.options.address(),
            Ok(Address::Sim(_) | Address::RealTimeSim(_))
        )
    }

    pub(crate) fn is_simulated_reader(&self) -> bool {
        matches!(
            self.options.address(),
            Ok(Address::Sim(Model::Crt310) | Address::RealTimeSim(Model::Crt310))
        )
    }

    pub(crate) fn reader(&self) -> Result<Reader> {
        self.device()?.into_reader()
    }

    pub(crate) fn reader_with_card(&self) -> Result<Reader> {
        self.device_with_card()?.into_reader()
    }

    pub(crate) fn dispenser(&self) -> Result<Dispenser> {
        self.device()?.into_dispenser()
    }
}
