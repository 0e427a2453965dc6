//! The operations of the CRT-310.

mod chain;
mod chip;
mod entry;
mod memory;
mod mifare;
mod motion;
mod read;
mod security;
mod settings;

use core::time::Duration;

use card_core::internal::Replied;
use card_core::mifare::{Key, Sector, Uid};
use card_core::{AsyncTransport, CardPlace, Instant, Repeat};
use crt310_proto::command::{
    Activation, Blink, Initialize, LedColor, ReadCaptureCount, ReadPassCount, ReadPosition,
    ReadWear, Sam, SelectSam, SetLed, WearPart,
};
use crt310_proto::{Command, ErrorCode, Framing, Host, Reply};

pub use chip::Slot;
pub use entry::Entry;
pub use read::{CardKinds, CardReport};
pub use security::SecurityCode;
pub use settings::StoredSettings;

use crate::cancel::cancel_methods;
use crate::handover::CardPath as _;
use crate::session::{Mode, Request, Session, answered};
use crate::watch::{Watchable, watch_methods};
use crate::{Canceller, Error, ErrorKind, Result, Status};

/// For how long a card that a reset put in the gate counts as the one that was being worked on.
const RECALL_TIME: Duration = Duration::from_secs(30);

/// Keys A and B of each sector.
type Keys = [[Option<Key>; 2]; Sector::COUNT_4K as usize];
const NO_KEYS: Keys = [const { [None, None] }; _];

/// A Creator CRT-310 motorized card reader.
///
/// Its methods run exactly once whatever the line loses, or say that they could not find out.
/// A reader that was reset is initialized when it asks, which moves no card and changes no
/// stored setting.
#[derive(Debug)]
pub struct Reader<T> {
    session: Session<Host, T>,
    framing: Framing,
    activation: Activation,
    resets: u64,
    selected_sam: Option<Sam>,
    /// Keys known to be in the reader, whose memory is spared a second write.
    loaded_keys: Keys,
    /// The bits of the slots that may hold the start of an abandoned APDU.
    broken_chains: u8,
    /// The UID from the last activation as MIFARE.
    uid: Option<Uid>,
    /// When a reply last said that a card is inside, unless a later one said otherwise.
    inside_at: Option<Instant>,
    /// Whether a reset has just put a card that was inside in the gate.
    was_spat_out: bool,
    stripe: Stripe,
    /// Whether this program has turned automatic entry from the rear on.
    enters_from_rear: bool,
}

/// Whose tracks the reader holds. It keeps the last that it read, whichever card is inside.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stripe {
    /// This program did not see the card go in.
    Unknown,
    /// Those of the card inside.
    Read,
    /// Those, if it holds any. The reply to the card's entry was lost, and may have been an error.
    Unconfirmed,
    /// Not those, for this reason.
    Stale(&'static str),
}

impl Stripe {
    const DISTURBED: Self =
        Self::Stale("the card's entry was disturbed, so its stripe may not have been read");
    const FROM_REAR: Self =
        Self::Stale("the card came in from the rear, so its stripe was not read");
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

impl<T: AsyncTransport> Reader<T> {
    /// A reader behind any transport. Nothing is sent yet.
    pub const fn new(transport: T, framing: Framing) -> Self {
        Self {
            session: Session::new(Host::new(framing), transport, Duration::MAX),
            framing,
            activation: Activation::IsoAnyVoltage,
            resets: 0,
            selected_sam: None,
            loaded_keys: NO_KEYS,
            broken_chains: 0,
            uid: None,
            inside_at: None,
            was_spat_out: false,
            stripe: Stripe::Unknown,
            enters_from_rear: false,
        }
    }

    /// Carries on over another transport, as after an unplug. Settings and the canceller stay.
    /// Nothing is sent yet.
    pub fn reconnect(&mut self, transport: T) {
        self.session.transport = transport;
        self.start_afresh();
    }

    /// Gives up the device, and returns its transport.
    pub fn into_transport(self) -> T {
        self.session.transport
    }

    #[doc(hidden)]
    pub fn into_session(self) -> (Session<Host, T>, Framing) {
        (self.session, self.framing)
    }

    /// Puts another transport around the same line and clock.
    #[doc(hidden)]
    pub fn map_transport<U>(self, change: impl FnOnce(T) -> U) -> Reader<U> {
        Reader {
            session: self.session.map_transport(change),
            framing: self.framing,
            activation: self.activation,
            resets: self.resets,
            selected_sam: self.selected_sam,
            loaded_keys: self.loaded_keys,
            broken_chains: self.broken_chains,
            uid: self.uid,
            inside_at: self.inside_at,
            was_spat_out: self.was_spat_out,
            stripe: self.stripe,
            enters_from_rear: self.enters_from_rear,
        }
    }

    /// Whether a reader answers at all. It is not initialized for this.
    #[doc(hidden)]
    pub async fn answers(&mut self) -> bool {
        let position = self.run_once(&ReadPosition, Mode::Plain).await;
        !position.is_err_and(|error| matches!(error.kind(), ErrorKind::Link(_)))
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

    /// Turns the status read every 5 s during a wait for a customer on or off. Without it, a reset
    /// or a lost reply goes unnoticed until the wait ends.
    pub fn set_heartbeat(&mut self, is_on: bool) {
        self.session.has_heartbeat = is_on;
    }

    /// Reads where the card is. A reader with a standing fault refuses this, and
    /// [`last_status`](Self::last_status) then has the [fault](Status::fault).
    pub async fn status(&mut self) -> Result<Status> {
        let card = self.position().await?;
        Ok(self.session.observer.status_with(card))
    }

    /// How often the reader was found reset, as after a power cut. Each reset powers every chip
    /// down, disables entry, and may have moved the card.
    pub const fn resets(&self) -> u64 {
        self.resets
    }

    /// Reads the counts of passes, captures and wear.
    pub async fn counters(&mut self) -> Result<Counters> {
        let [shutter, head, contacts] =
            [WearPart::Shutter, WearPart::Head, WearPart::Contacts].map(|part| ReadWear { part });
        Ok(Counters {
            passes: self.ask(&ReadPassCount).await?,
            captures: self.ask(&ReadCaptureCount).await?,
            shutter: self.ask(&shutter).await?,
            head: self.ask(&head).await?,
            contacts: self.ask(&contacts).await?,
        })
    }

    /// Sets the LED on the bezel, steady or blinking.
    pub async fn set_led(&mut self, color: LedColor, blink: Option<Blink>) -> Result<()> {
        self.ask(&SetLed { color, blink }).await
    }

    /// Runs any command of [`crt310_proto::command`], with no set-up.
    ///
    /// It is resent only if that is harmless or the device rejected it, which a
    /// [strict](Self::set_strict) host never believes. An unknown outcome is not settled.
    /// One that waits for a customer
    /// can be [cancelled](Self::set_canceller).
    pub async fn execute<C: Command>(&mut self, command: &C) -> Result<C::Reply> {
        let spec = command.spec();
        if spec.repeat != Repeat::ReadOnly {
            // It may load a key or select a SAM.
            (self.loaded_keys, self.selected_sam) = (NO_KEYS, None);
        }
        let mode = match spec.timeout {
            Duration::MAX => Mode::Wait(self.session.timeout.unwrap_or(Duration::MAX)),
            _ => Mode::Plain,
        };
        self.exchange(command, mode).await?;
        self.reply(command)
    }

    pub(crate) async fn ask<C: Command + Sync>(&mut self, command: &C) -> Result<C::Reply> {
        self.run(command, Mode::Plain).await
    }

    async fn run<C: Command + Sync>(&mut self, command: &C, mode: Mode) -> Result<C::Reply> {
        self.exchange(command as &(dyn Request<Host> + Sync), mode)
            .await?;
        self.reply(command)
    }

    /// Runs a command, after an Initialize if the reader asks for one.
    async fn exchange(
        &mut self,
        command: &(impl Request<Host> + ?Sized),
        mode: Mode,
    ) -> Result<()> {
        self.session.exchange(command, mode).await?;
        if self.note_status() == Some(Err(ErrorCode::NOT_INITIALIZED)) {
            self.recover_from_reset()
                .await
                .map_err(Error::before_running)?;
            self.session.exchange(command, mode).await?;
            self.note_status();
        }
        Ok(())
    }

    /// Every positive reply says where the card is.
    fn note_status(&mut self) -> Option<Result<CardPlace, ErrorCode>> {
        let status = Reply::parse(self.session.link.last_reply()).ok()?.status();
        if let Ok(place) = status {
            self.inside_at = (place == CardPlace::Inside).then(|| self.now());
            self.was_spat_out &= place == CardPlace::Exit;
            if place == CardPlace::None {
                self.stripe = if self.enters_from_rear {
                    Stripe::FROM_REAR
                } else {
                    Stripe::Unknown
                };
            }
            let now = self.now();
            self.session.observer.saw(now, place, None);
        }
        Some(status)
    }

    async fn recover_from_reset(&mut self) -> Result<()> {
        self.resets += 1;
        self.session.observer.was_reset();
        // After a replug it may be another reader.
        self.loaded_keys = NO_KEYS;
        let selected = self.selected_sam.take();
        self.was_spat_out = self
            .inside_at
            .is_some_and(|at| self.now() <= at + RECALL_TIME);
        self.stripe = Stripe::Stale("the reader was reset, and has forgotten the card's stripe");
        self.run_once(&Initialize::IN_PLACE, Mode::Plain).await?;
        self.note_status();
        if let Some(sam) = selected {
            self.run_once(&SelectSam { sam }, Mode::Plain).await?;
        }
        self.selected_sam = selected;
        Ok(())
    }

    async fn run_once<C: Command + Sync>(&mut self, command: &C, mode: Mode) -> Result<C::Reply> {
        self.session
            .exchange(command as &(dyn Request<Host> + Sync), mode)
            .await?;
        self.reply(command)
    }

    fn reply<C: Command>(&self, command: &C) -> Result<C::Reply> {
        let frame = self.session.link.last_reply();
        let data = || Reply::parse(frame).map(Reply::data).unwrap_or_default();
        answered(command.spec(), command.parse_reply(frame), data)
    }
}

impl<T: AsyncTransport> Watchable<Host, T> for Reader<T> {
    fn session(&mut self) -> &mut Session<Host, T> {
        &mut self.session
    }

    async fn poll(&mut self) -> Result<()> {
        self.read_position(Mode::Poll).await.map(drop)
    }

    fn start_afresh(&mut self) {
        self.session.restart(Host::new(self.framing));
        // It may be another reader.
        (self.loaded_keys, self.selected_sam) = (NO_KEYS, None);
    }
}
