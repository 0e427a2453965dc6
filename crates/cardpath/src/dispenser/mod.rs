//! The blocking API of the KYTronics machines.

mod baud;
mod chip;
mod issue;
mod job;
mod mifare;
mod motion;
mod printer;
mod stripe;

use std::time::Duration;

use card_core::{Cause, Outcome, Repeat, Transport};
use kyt_proto::command::{
    LengthPrefix, Position, ReadModel, ReadSensors, ReadStacker, ReadVersion,
};
use kyt_proto::{Command, Host, Model, frame};
use zeroize::Zeroizing;

pub use issue::{Issued, Step};
pub use job::Job;

use crate::refusal::keep_data;
use crate::session::{Mode, Session};
use crate::{Canceller, Device, Error, ErrorKind, Info, OpenOptions, Result, Status};

/// A KYTronics card issuing machine.
///
/// Its methods run exactly once whatever the line loses, or say that they could not find out.
/// Those that work on a card first move it to where they need it.
#[derive(Debug)]
pub struct Dispenser {
    session: Session<Host>,
    place: Place,
    baud_rate: Option<u32>,
    /// Whether the speed is a guess that no reply has confirmed yet.
    guessing_baud_rate: bool,
    length_prefix: LengthPrefix,
}

/// Where this program last put the card. Most models' sensors do not tell.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Place {
    Unknown,
    At(Position),
    Front,
}

impl Dispenser {
    /// Opens the machine at `address`, such as `/dev/ttyUSB0` or `sim:cim1000`, and finds its
    /// speed and model. [`Device::open`] takes options.
    pub fn open(address: &str) -> Result<Self> {
        Device::open(&address.parse()?, &OpenOptions::new())?.into_dispenser()
    }

    /// A machine of a known model behind any transport. Nothing is sent yet.
    pub fn new(transport: impl Transport + Send + 'static, model: Model) -> Self {
        Self {
            session: Session::new(Host::new(model), transport),
            place: Place::Unknown,
            baud_rate: None,
            guessing_baud_rate: false,
            length_prefix: LengthPrefix::default(),
        }
    }

    /// A machine behind a transport that is set to `baud_rate`.
    pub(crate) fn connect(
        transport: impl Transport + Send + 'static,
        model: Option<Model>,
        baud_rate: u32,
        options: &OpenOptions,
    ) -> Result<Self> {
        // C11 is the same on every model.
        let mut dispenser = Self::new(transport, model.unwrap_or(Model::Cim1000));
        dispenser.session.configure(options);
        dispenser.baud_rate = Some(baud_rate);
        dispenser.guessing_baud_rate = options.baud_rate.is_none();
        if model.is_none() {
            let name = dispenser.execute(&ReadModel)?;
            let unknown = || {
                Error::invalid(format_args!(
                    "the machine calls itself {name:?}, which is no known model; name the model to drive it as"
                ))
            };
            dispenser
                .session
                .link
                .set_model(Model::detect(name.as_bytes()).ok_or_else(unknown)?);
        }
        Ok(dispenser)
    }

    /// Carries on over another transport, as after an unplug. Settings and cancellers stay; a trace
    /// does not, unless `transport` [records](crate::trace::Trace::record). Nothing is sent yet.
    pub fn reconnect(&mut self, transport: impl Transport + Send + 'static) {
        self.session.reconnect(Host::new(self.model()), transport);
        (self.place, self.baud_rate, self.guessing_baud_rate) = (Place::Unknown, None, false);
    }

    /// Gives up the device, and returns its transport.
    pub fn into_transport(self) -> Box<dyn Transport + Send> {
        self.session.transport
    }

    pub(crate) fn into_session(self) -> Session<Host> {
        self.session
    }

    /// The model that it is driven as.
    pub fn model(&self) -> Model {
        self.session.link.model()
    }

    /// Sets the longest wait for one reply. `None` leaves each command its own.
    pub fn set_timeout(&mut self, timeout: Option<Duration>) {
        self.session.timeout = timeout;
    }

    /// A handle that stops [`issue`](Self::issue), [`hand_over`](Self::hand_over), or a credit or
    /// debit that has not been sent, from another thread.
    pub fn canceller(&self) -> Canceller {
        self.session.canceller.clone()
    }

    /// Reads the machine's name and firmware version.
    pub fn info(&mut self) -> Result<Info> {
        let name = self.execute(&ReadModel)?.to_string();
        let firmware = self.execute(&ReadVersion)?.to_string();
        Ok(Info {
            model: self.model().into(),
            name,
            firmware,
            serial_number: None,
        })
    }

    /// Reads where the card is, and how full the stacker is.
    pub fn status(&mut self) -> Result<Status> {
        let card = self.execute(&ReadSensors)?.card(self.model());
        Ok(Status {
            card,
            stacker: Some(self.execute(&ReadStacker)?),
        })
    }

    /// Runs any command of [`kyt_proto::command`], with no set-up.
    ///
    /// It never runs twice, but an unknown outcome is not settled. After C26 the host follows the
    /// machine to its new speed.
    pub fn execute<C: Command>(&mut self, command: &C) -> Result<C::Reply> {
        let spec = command.spec();
        if spec.repeat == Repeat::Once && matches!(spec.code.to_bytes(), [b'C' | b'M' | b'P', ..]) {
            self.place = Place::Unknown;
        }
        let reply = self.run(command, Mode::Plain)?;
        if spec.code.to_bytes() == *b"C26" {
            self.find_baud_rate(None);
        }
        Ok(reply)
    }

    fn run<C: Command>(&mut self, command: &C, mode: Mode) -> Result<C::Reply> {
        let result = self.run_at_this_speed(command, mode);
        if !self.guessing_baud_rate {
            return result;
        }
        match result
            .as_ref()
            .map_err(|error| (error.outcome(), error.kind()))
        {
            // Nothing was sent, so the guess is still untested.
            Err((_, ErrorKind::Invalid)) => {}
            // The first exchange opens with a probe, so at a wrong speed the command is never sent.
            Err((Outcome::NotRun, ErrorKind::Link(Cause::Silent | Cause::Garbled))) => {
                if self.find_baud_rate(None).is_some() {
                    self.guessing_baud_rate = false;
                    return self.run_at_this_speed(command, mode);
                }
            }
            _ => self.guessing_baud_rate = false,
        }
        result
    }

    fn run_at_this_speed<C: Command>(&mut self, command: &C, mode: Mode) -> Result<C::Reply> {
        let model = self.model();
        self.session.exchange(
            command.spec(),
            mode,
            |host, now, options| host.start_with(now, command, options),
            |frame| {
                let data = || kyt_proto::Reply::parse(frame).map(kyt_proto::Reply::data);
                command
                    .parse_reply(model, frame)
                    .map_err(|error| keep_data(error, data()))
            },
        )
    }

    /// Refuses a command that this model would refuse, before any set-up is done for it.
    fn check(&self, command: &impl Command) -> Result<()> {
        command.encode(self.model(), &mut *Zeroizing::new([0; frame::MAX_LEN]))?;
        Ok(())
    }
}
