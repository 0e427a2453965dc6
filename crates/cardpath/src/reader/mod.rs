//! The blocking API of the CRT-310.

mod chip;
mod memory;
mod mifare;
mod motion;
mod read;
mod security;

use std::collections::HashMap;
use std::time::Duration;

use card_core::mifare::{Key, KeyType, Sector};
use card_core::{Outcome, Repeat, Transport};
use crt310_proto::command::{
    Activation, Blink, Initialize, LedColor, ReadCaptureCount, ReadPassCount, ReadProductType,
    ReadSerialNumber, ReadVersion, ReadWear, Sam, SelectSam, SetLed, Version, WearPart,
};
use crt310_proto::{Command, ErrorCode, Framing, Host};

pub use chip::Slot;
pub use motion::Entry;
pub use read::CardReport;
pub use security::SecurityCode;

use crate::handover::CardPath;
use crate::refusal::keep_data;
use crate::session::{Mode, Session};
use crate::{Canceller, Device, Error, ErrorKind, Info, Model, OpenOptions, Result, Status};

/// A Creator CRT-310 motorized card reader.
///
/// Its methods run exactly once whatever the line loses, or say that they could not find out.
/// A reader that was reset is initialized when it asks, which moves no card and changes no
/// stored setting.
///
/// ```
/// use cardpath::{Auth, Block, Entry, Reader};
///
/// // "hid" for a real reader.
/// let mut reader = Reader::open("sim:crt310")?;
/// reader.accept(&Entry::new())?;
/// assert_eq!(reader.debit(Block::new(5), 250, &Auth::default())?, 750);
/// reader.reset_chip()?;
/// assert_eq!(reader.transmit(&[0x00, 0xA4, 0x00, 0x0C])?, [0x90, 0x00]);
/// reader.eject()?;
/// # Ok::<(), cardpath::Error>(())
/// ```
#[derive(Debug)]
pub struct Reader {
    session: Session<Host>,
    framing: Framing,
    activation: Activation,
    resets: u64,
    selected_sam: Option<Sam>,
    /// Keys known to be in the reader, whose memory is spared a second write.
    loaded_keys: HashMap<(Sector, KeyType), Key>,
    /// Slots that may hold the start of an abandoned APDU.
    broken_chains: Vec<Slot>,
    capture_alert: bool,
}

/// What a reader has counted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Counters {
    /// Cards that went in and out.
    pub passes: u32,
    /// Cards captured while the reader was set to count them.
    pub captures: u32,
    /// Openings of the shutter.
    pub shutter: u32,
    /// Passes over the magnetic head.
    pub head: u32,
    /// Uses of the chip contacts.
    pub contacts: u32,
}

impl Reader {
    /// The reader's USB vendor and product ID.
    pub const USB_ID: (u16, u16) = (0x23D8, 0x0350);

    /// Opens the reader at `address`: `hid`, `hid:PATH-OR-SERIAL`, a serial port, or `sim:crt310`.
    /// Nothing is sent yet. [`Device::open`] takes options.
    pub fn open(address: &str) -> Result<Self> {
        let options = OpenOptions {
            model: Some(Model::Crt310),
            ..OpenOptions::new()
        };
        Device::open(&address.parse()?, &options)?.into_reader()
    }

    /// A reader behind any transport. Nothing is sent yet.
    pub fn new(transport: impl Transport + Send + 'static, framing: Framing) -> Self {
        Self {
            session: Session::new(Host::new(framing), transport),
            framing,
            activation: Activation::IsoAnyVoltage,
            resets: 0,
            selected_sam: None,
            loaded_keys: HashMap::new(),
            broken_chains: Vec::new(),
            capture_alert: false,
        }
    }

    pub(crate) fn configured(mut self, options: &OpenOptions) -> Self {
        self.session.configure(options);
        self
    }

    /// Carries on over another transport, as after an unplug. Settings and cancellers stay; a trace
    /// does not, unless `transport` [records](crate::trace::Trace::record). Nothing is sent yet.
    pub fn reconnect(&mut self, transport: impl Transport + Send + 'static) {
        self.session.reconnect(Host::new(self.framing), transport);
        // It may be another reader.
        self.loaded_keys.clear();
        self.selected_sam = None;
    }

    /// Gives up the device, and returns its transport.
    pub fn into_transport(self) -> Box<dyn Transport + Send> {
        self.session.transport
    }

    pub(crate) fn into_session(self) -> (Session<Host>, Framing) {
        (self.session, self.framing)
    }

    /// Whether a reader answers at all. It is not initialized for this.
    pub(crate) fn answers(&mut self) -> bool {
        !self
            .run_once(&crt310_proto::command::ReadPosition, Mode::Plain)
            .is_err_and(|error| matches!(error.kind(), ErrorKind::Link(_)))
    }

    /// Sets the longest wait for one reply. `None` leaves each command its own.
    pub fn set_timeout(&mut self, timeout: Option<Duration>) {
        self.session.timeout = timeout;
    }

    /// A handle that stops a wait for a customer from another thread.
    pub fn canceller(&self) -> Canceller {
        self.session.canceller.clone()
    }

    /// Reads the reader's product type, firmware version and serial number.
    pub fn info(&mut self) -> Result<Info> {
        let firmware = self
            .execute(&ReadVersion {
                of: Version::Firmware,
            })?
            .to_string();
        // Relatives of this model may lack the other two commands.
        let name = unless_refused(self.execute(&ReadProductType))?;
        let serial_number = unless_refused(self.execute(&ReadSerialNumber))?;
        Ok(Info {
            model: Model::Crt310,
            name: name.unwrap_or_default().to_string(),
            firmware,
            serial_number: serial_number.map(|number| number.to_string()),
        })
    }

    /// Reads where the card is.
    pub fn status(&mut self) -> Result<Status> {
        Ok(Status {
            card: self.card()?,
            stacker: None,
        })
    }

    /// How often the reader was found reset, as after a power cut. Each reset powers every chip
    /// down, disables entry, and may have moved the card.
    pub fn resets(&self) -> u64 {
        self.resets
    }

    /// Reads the counts of passes, captures and wear.
    pub fn counters(&mut self) -> Result<Counters> {
        Ok(Counters {
            passes: self.execute(&ReadPassCount)?,
            captures: self.execute(&ReadCaptureCount)?,
            shutter: self.execute(&ReadWear {
                part: WearPart::Shutter,
            })?,
            head: self.execute(&ReadWear {
                part: WearPart::Head,
            })?,
            contacts: self.execute(&ReadWear {
                part: WearPart::Contacts,
            })?,
        })
    }

    /// Sets the LED on the bezel, steady or blinking.
    pub fn set_led(&mut self, color: LedColor, blink: Option<Blink>) -> Result<()> {
        self.run(&SetLed { color, blink }, Mode::Plain)
    }

    /// Runs any command of [`crt310_proto::command`], with no set-up.
    ///
    /// It never runs twice, but an unknown outcome is not settled. One that waits for a customer
    /// can be [cancelled](Self::canceller).
    pub fn execute<C: Command>(&mut self, command: &C) -> Result<C::Reply> {
        let spec = command.spec();
        if spec.repeat != Repeat::ReadOnly {
            // It may load a key or select a SAM.
            self.loaded_keys.clear();
            self.selected_sam = None;
        }
        let mode = match spec.timeout {
            Duration::MAX => Mode::Wait(self.session.timeout.unwrap_or(Duration::MAX)),
            _ => Mode::Plain,
        };
        self.run(command, mode)
    }

    fn run<C: Command>(&mut self, command: &C, mode: Mode) -> Result<C::Reply> {
        match self.run_once(command, mode) {
            Err(error) if error.kind() == ErrorKind::Crt310(ErrorCode::NOT_INITIALIZED) => {
                self.recover_from_reset().map_err(Error::before_running)?;
                self.run_once(command, mode)
            }
            result => result,
        }
    }

    fn recover_from_reset(&mut self) -> Result<()> {
        self.resets += 1;
        // After a replug it may be another reader.
        self.loaded_keys.clear();
        let selected = self.selected_sam.take();
        self.run_once(&Initialize::IN_PLACE, Mode::Plain)?;
        if let Some(sam) = selected {
            self.run_once(&SelectSam { sam }, Mode::Plain)?;
        }
        self.selected_sam = selected;
        Ok(())
    }

    fn run_once<C: Command>(&mut self, command: &C, mode: Mode) -> Result<C::Reply> {
        self.session.exchange(
            command.spec(),
            mode,
            |host, now, options| host.start_with(now, command, options),
            |frame| {
                let data = || crt310_proto::Reply::parse(frame).map(crt310_proto::Reply::data);
                command
                    .parse_reply(frame)
                    .map_err(|error| keep_data(error, data()))
            },
        )
    }
}

fn unless_refused<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.outcome() == Outcome::Refused => Ok(None),
        result => result.map(Some),
    }
}
