//! The operations of the KYTronics machines.

mod action;
mod baud;
mod chip;
mod keys;
mod mifare;
mod motion;
mod plus;
mod printer;
mod stripe;

use core::time::Duration;

use card_core::internal::Replied;
use card_core::{AsyncTransport, Cause, Outcome, Repeat, Spec};
use kyt_proto::command::{LengthPrefix, Position, ReadModel, ReadSensors, ReadStacker};
use kyt_proto::{Command, Host, Model, Reply};

use self::action::Erased;
pub(crate) use self::action::{Action, check_command};
use crate::cancel::cancel_methods;
use crate::error::refusal::doubt;
use crate::session::{Mode, Request, Session, answered};
use crate::watch::{Watchable, watch_methods};
use crate::{Canceller, Error, ErrorKind, Result, Status, Trouble};

/// A KYTronics card issuing machine.
///
/// Its methods run exactly once whatever the line loses, or say that they could not find out.
/// Those that work on a card first move it to where they need it.
#[derive(Debug)]
pub struct Dispenser<T> {
    session: Session<Host, T>,
    place: Place,
    baud_rate: Option<u32>,
    /// Whether the speed is a guess that no reply has confirmed yet.
    guessing_baud_rate: bool,
    habits: Habits,
    /// Set while the open sector is one of a MIFARE Plus card at level 3.
    plus_key: Option<plus::PlusKey>,
}

/// What is known of this machine's firmware.
#[derive(Debug, Clone, Copy)]
struct Habits {
    length_prefix: LengthPrefix,
    lacks_r51: bool,
    puts_marker_last: bool,
    has_other_number: bool,
    /// Whether the observer has the capture time that is set.
    is_capture_time_read: bool,
}

/// Where this program last put the card. Most models' sensors do not tell.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Place {
    Unknown,
    At(Position),
}

impl<T: AsyncTransport> Dispenser<T> {
    /// A machine of a known model behind any transport. Nothing is sent yet.
    pub const fn new(transport: T, model: Model) -> Self {
        Self {
            session: Session::new(Host::new(model), transport, motion::SHORTEST_CAPTURE_TIME),
            place: Place::Unknown,
            baud_rate: None,
            guessing_baud_rate: false,
            plus_key: None,
            habits: Habits {
                length_prefix: LengthPrefix::Detect,
                lacks_r51: false,
                puts_marker_last: false,
                has_other_number: false,
                is_capture_time_read: false,
            },
        }
    }

    /// Asks the machine which model it is, and drives it as that from now on.
    pub async fn detect_model(&mut self) -> Result<Model> {
        // C11 is the same on every model.
        let name = self.ask(&ReadModel).await?;
        let Some(model) = Model::detect(name.as_bytes()) else {
            #[cfg(feature = "alloc")]
            return Err(Error::invalid(format_args!(
                "the machine calls itself {name:?}, which is no known model; name the model to drive it as"
            )));
            #[cfg(not(feature = "alloc"))]
            return Err(Error::bad_input("the machine's name is no known model's"));
        };
        self.session.link.set_model(model);
        self.habits.has_other_number = model.has_other_number(name.as_bytes());
        Ok(model)
    }

    /// Whether [`detect_model`](Self::detect_model) found the model's letters with another number,
    /// such as CIM-6903. That machine's commands may differ from those of the model it is driven as.
    pub const fn is_relative(&self) -> bool {
        self.habits.has_other_number
    }

    /// Carries on over another transport, as after an unplug. Settings and the canceller stay.
    /// Nothing is sent yet.
    pub fn reconnect(&mut self, transport: T) {
        (
            self.session.transport,
            self.baud_rate,
            self.guessing_baud_rate,
        ) = (transport, None, false);
        self.start_afresh();
    }

    /// Gives up the device, and returns its transport.
    pub fn into_transport(self) -> T {
        self.session.transport
    }

    #[doc(hidden)]
    pub fn into_session(self) -> Session<Host, T> {
        self.session
    }

    /// Puts another transport around the same line and clock.
    #[doc(hidden)]
    pub fn map_transport<U>(self, change: impl FnOnce(T) -> U) -> Dispenser<U> {
        Dispenser {
            session: self.session.map_transport(change),
            place: self.place,
            baud_rate: self.baud_rate,
            guessing_baud_rate: self.guessing_baud_rate,
            habits: self.habits,
            plus_key: self.plus_key,
        }
    }

    /// The model that it is driven as.
    pub const fn model(&self) -> Model {
        self.session.link.model()
    }

    /// Sets the longest wait for one reply. `None` leaves each command its own.
    pub fn set_timeout(&mut self, timeout: Option<Duration>) {
        self.session.timeout = timeout;
    }

    /// Makes the strict choice, or takes it back. A strict host never trusts a NAK, so no number of
    /// line faults runs an APDU or another command that cannot be settled twice. In return, such a
    /// command ends as unknown if it is damaged on its way to the device.
    pub fn set_strict(&mut self, is_strict: bool) {
        self.session.is_strict = is_strict;
    }

    cancel_methods!();
    watch_methods!();

    /// Reads where the card is, and how full the stacker is.
    pub async fn status(&mut self) -> Result<Status> {
        self.read_status(Mode::Plain).await
    }

    async fn read_status(&mut self, mode: Mode) -> Result<Status> {
        let card = self.run(&ReadSensors, mode).await?.card(self.model());
        let stacker = Some(self.run(&ReadStacker, mode).await?);
        let (now, observer) = (self.session.transport.now(), &mut self.session.observer);
        observer.saw(now, card, stacker);
        Ok(Status {
            stacker,
            ..observer.status_with(card)
        })
    }

    /// Runs any command of [`kyt_proto::command`], with no set-up.
    ///
    /// It is resent only if that is harmless or the device rejected it, which a
    /// [strict](Self::set_strict) host never believes. An unknown outcome is not settled.
    /// After C26 the host follows the
    /// machine to its new speed.
    pub async fn execute<C: Command>(&mut self, command: &C) -> Result<C::Reply> {
        let spec = command.spec();
        if spec.repeat == Repeat::Once && matches!(spec.code.to_bytes(), [b'C' | b'M' | b'P', ..]) {
            self.place = Place::Unknown;
        }
        self.habits.is_capture_time_read &= spec.repeat == Repeat::ReadOnly;
        self.exchange(command, Mode::Plain).await?;
        let reply = self.reply(command)?;
        if spec.code == baud::SET_BAUD_RATE {
            self.find_baud_rate(None).await;
        }
        Ok(reply)
    }

    pub(crate) fn ask<C: Command + Sync>(
        &mut self,
        command: &C,
    ) -> impl Future<Output = Result<C::Reply>> {
        self.run(command, Mode::Plain)
    }

    async fn run<C: Command + Sync>(&mut self, command: &C, mode: Mode) -> Result<C::Reply> {
        self.exchange(&Erased(command), mode).await?;
        self.reply(command)
    }

    /// As `run`, for a large reply, of which `keep` takes a part.
    async fn run_keeping<C: Command + Sync, R>(
        &mut self,
        command: &C,
        mode: Mode,
        keep: impl FnOnce(C::Reply) -> Result<R>,
    ) -> Result<R> {
        self.exchange(&Erased(command), mode).await?;
        apart(|| keep(self.reply(command)?))
    }

    /// Runs a command whose reply holds nothing.
    async fn act(&mut self, command: &dyn Action, mode: Mode) -> Result<()> {
        self.exchange(&Erased(command), mode).await?;
        self.reply(&Erased(command))
    }

    /// Replaces the `result` of a command with its reply, if that came after all.
    fn hear_late_reply(&self, spec: Spec, result: &mut Result<()>) {
        if self
            .session
            .link
            .late_status()
            .is_some_and(|(code, _)| code == spec.code)
        {
            let error = self.session.link.late_error(spec.code);
            *result = error.map_or(Ok(()), |code| {
                Err(doubt(Error::from(code).during(spec.name)))
            });
        }
    }

    async fn exchange(
        &mut self,
        command: &(impl Request<Host> + ?Sized),
        mode: Mode,
    ) -> Result<()> {
        let was_guessing = self.guessing_baud_rate;
        // If this is dropped, the machine may be left at either speed.
        self.guessing_baud_rate |= command.describe().code == baud::SET_BAUD_RATE;
        let result = self.session.exchange(command, mode).await;
        self.guessing_baud_rate = was_guessing;
        let Err(error) = &result else {
            self.guessing_baud_rate = false;
            self.note_jam();
            return Ok(());
        };
        match (error.outcome(), error.kind()) {
            // Nothing was sent, so the guess is still untested.
            (_, ErrorKind::Invalid) => {}
            // The first exchange opens with a probe, so at a wrong speed the command is never sent.
            (Outcome::NotRun, ErrorKind::Link(Cause::Silent | Cause::Garbled)) => {
                #[cfg(feature = "baud-search")]
                if was_guessing && self.find_baud_rate(None).await.is_some() {
                    self.guessing_baud_rate = false;
                    return self.session.exchange(command, mode).await;
                }
            }
            _ => self.guessing_baud_rate = false,
        }
        result
    }

    fn note_jam(&mut self) {
        let reply = Reply::parse(self.session.link.last_reply());
        if let Ok(Err(code)) = reply.map(Reply::status)
            && ErrorKind::Kyt(code).is_jam()
        {
            self.session.observer.set_fault(Some(Trouble::Jam));
        }
    }

    // Inlined into a future, a reply and an error would be copied byte by byte.
    #[inline(never)]
    fn reply<C: Command>(&self, command: &C) -> Result<C::Reply> {
        let frame = self.session.link.last_reply();
        let data = || Reply::parse(frame).map(Reply::data).unwrap_or_default();
        answered(
            command.spec(),
            command.parse_reply(self.model(), frame),
            data,
        )
    }

    /// Refuses a command that this model would refuse, before any set-up is done for it.
    fn check(&self, command: &dyn Action) -> Result<()> {
        check_command(self.model(), command)
    }

    pub(crate) fn stop_if_cancelled(&self) -> Result<()> {
        self.session.stop_if_cancelled()
    }

    /// Whether this program has put a card where no customer can reach it.
    pub(crate) fn holds_card_inside(&self) -> bool {
        matches!(self.place, Place::At(_))
    }
}

impl<T: AsyncTransport> Watchable<Host, T> for Dispenser<T> {
    fn session(&mut self) -> &mut Session<Host, T> {
        &mut self.session
    }

    async fn poll(&mut self) -> Result<()> {
        if !core::mem::replace(&mut self.habits.is_capture_time_read, true) {
            let read = self.read_capture_time(Mode::Poll).await;
            if read
                .as_ref()
                .is_err_and(|error| error.outcome() != Outcome::Refused)
            {
                self.habits.is_capture_time_read = false;
                return read.map(drop);
            }
        }
        self.read_status(Mode::Poll).await.map(drop)
    }

    fn start_afresh(&mut self) {
        self.session.restart(Host::new(self.model()));
        (self.place, self.habits.is_capture_time_read) = (Place::Unknown, false);
    }
}

/// Gives `work` a stack frame of its own. Inlined into a future, its large values would take up
/// stack whenever that is polled, whether or not it runs.
#[inline(never)]
fn apart<R>(work: impl FnOnce() -> R) -> R {
    work()
}
