//! What can go wrong inside a device, and when it does.

use std::time::Duration;

use card_core::Instant;
use crt310_proto::ErrorCode as Crt310;
use kyt_proto::ErrorCode as Kyt;

use crate::card::Card;

/// One mishap to one command. It passes over a command that it does not suit, as a jam does a
/// status read.
///
/// A dip, a jam and an error cut the work short. A card on its way stops where it has got to, a
/// pass over a stripe or under a printer is left half done, and a memory card or the personalization
/// of a MIFARE Plus card keeps the bytes that were finished. A security code that was being
/// presented has cost its try. Any other work has happened from its midpoint on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum MachineFault {
    /// The power goes, and comes back after this long.
    PowerDip(Duration),
    /// The card sticks. A KYT machine then needs an attendant, and a reader another move.
    Jam,
    /// A KYT machine reports this error: a 23xx for a command on the air, and any other for the
    /// rest of those that work on a card.
    KytError(Kyt),
    /// A CRT-310 reports this error for a command that works on a card.
    Crt310Error(Crt310),
    /// A write leaves the card half old and half new, and reports an error.
    Torn,
    /// A write reports success, and the card keeps what it had.
    NotHeld,
    /// A KYT machine's own retry repeats a credit or a debit, unless C24 has turned retries off.
    RunsTwice,
    /// A customer pulls the card out, if it is within reach at that point.
    Taken,
    /// The card at the antenna goes to a customer. In its place is one with another UID, which
    /// holds what the first did before the command.
    Swapped,
    /// The motor takes this much longer.
    Slow(Duration),
    /// The host's computer sleeps, or its process is stopped, for this long as the command starts.
    /// The device works on, and what it sends waits for the host. A [served](crate::Sim::serve)
    /// device cannot do this to its host.
    HostSleeps(Duration),
}

/// A family of [`MachineFault`]s that a seeded device draws from, each at a random point.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MachineFaultKind {
    /// The power goes for up to 3 s.
    PowerDip,
    /// The card sticks.
    Jam,
    /// The work is done, and 2302, 2304, 2305 or 200B is reported; on a reader 16, 31 or 33.
    ErrorAfter,
    /// A write is torn.
    Torn,
    /// A write is not held.
    NotHeld,
    /// A credit or a debit runs twice.
    RunsTwice,
    /// The card is pulled out.
    Taken,
    /// The card is swapped.
    Swapped,
    /// The motor takes up to 5 s longer.
    Slow,
}

/// The faults of a device: placed on given commands, drawn from a seed, or both. At most one
/// strikes a command.
///
/// ```
/// use std::time::Duration;
/// use card_sim::{MachineFault, MachineFaultKind, MachineFaults};
///
/// let worn = MachineFaults::seeded(7).rate(MachineFaultKind::Jam, 0.01);
/// let dip = MachineFault::PowerDip(Duration::from_secs(2));
/// let stopped_eject = MachineFaults::none().place_on("eject", 33, dip);
/// ```
#[derive(Debug, Clone)]
pub struct MachineFaults {
    placed: Vec<(Target, Strike)>,
    rates: Vec<(MachineFaultKind, f64)>,
    random: fastrand::Rng,
    pub(crate) commands: u64,
    pub(crate) struck: Vec<(&'static str, MachineFault)>,
    /// How long the host has yet to sleep.
    pub(crate) host_sleep: Option<Duration>,
}

#[derive(Debug, Clone)]
enum Target {
    Number(u64),
    Name(String),
}

impl MachineFaults {
    /// A sound device.
    pub fn none() -> Self {
        Self::seeded(0)
    }

    /// A device whose random faults follow from `seed`. It is sound until it is given a rate.
    pub fn seeded(seed: u64) -> Self {
        Self {
            placed: Vec::new(),
            rates: Vec::new(),
            random: fastrand::Rng::with_seed(seed),
            commands: 0,
            struck: Vec::new(),
            host_sleep: None,
        }
    }

    /// Each command that this kind of fault suits meets it with `probability`, 0 to 1.
    #[must_use]
    pub fn rate(mut self, kind: MachineFaultKind, probability: f64) -> Self {
        self.rates.retain(|&(other, _)| other != kind);
        self.rates.push((kind, probability));
        self
    }

    /// Puts `fault` on one command, `percent` of the way through its work; at 100 only the reply
    /// is left. The count starts at 0 when the faults are [set](crate::Sim::set_machine_faults).
    #[must_use]
    pub fn place(mut self, command: u64, percent: u8, fault: MachineFault) -> Self {
        self.placed
            .push((Target::Number(command), Strike::new(fault, percent)));
        self
    }

    /// As [`place`](Self::place), on the next command with this name, such as `eject` or `debit`.
    #[must_use]
    pub fn place_on(mut self, name: &str, percent: u8, fault: MachineFault) -> Self {
        self.placed
            .push((Target::Name(name.to_owned()), Strike::new(fault, percent)));
        self
    }

    /// Counts a command, and gives the fault that strikes it.
    pub(crate) fn draw(&mut self, work: &Work) -> Option<Strike> {
        let number = self.commands;
        self.commands += 1;
        let index = self.placed.iter().position(|(target, strike)| {
            work.suits(strike.fault)
                && match target {
                    Target::Number(own) => *own == number,
                    Target::Name(name) => name == work.name,
                }
        });
        let placed = index.map(|index| self.placed.remove(index).1);
        let random = &mut self.random;
        let strike = placed.or_else(|| {
            self.rates.iter().find_map(|&(kind, probability)| {
                (random.f64() < probability)
                    .then(|| random_strike(random, kind, work))
                    .filter(|strike| work.suits(strike.fault))
            })
        })?;
        self.struck.push((work.name, strike.fault));
        if let MachineFault::HostSleeps(duration) = strike.fault {
            self.host_sleep = Some(duration);
            return None;
        }
        Some(strike)
    }
}

impl Default for MachineFaults {
    fn default() -> Self {
        Self::none()
    }
}

fn random_strike(random: &mut fastrand::Rng, kind: MachineFaultKind, work: &Work) -> Strike {
    use {MachineFault as F, MachineFaultKind as K};
    let (percent, choice) = (random.u8(..=100), random.usize(..3));
    let fault = match kind {
        K::PowerDip => F::PowerDip(Duration::from_millis(random.u64(1..=3000))),
        K::Jam => F::Jam,
        K::ErrorAfter if !work.is_kyt => {
            F::Crt310Error([Crt310::CARD_MOVED, Crt310::DSR_OFF, Crt310::UNDERVOLTAGE][choice])
        }
        K::ErrorAfter if work.on_air => {
            F::KytError([Kyt::RF_AUTHENTICATION, Kyt::RF_READ, Kyt::RF_NO_CARD][choice])
        }
        K::ErrorAfter => F::KytError(Kyt::BAD_CARD),
        K::Torn => F::Torn,
        K::NotHeld => F::NotHeld,
        K::RunsTwice => F::RunsTwice,
        K::Taken => F::Taken,
        K::Swapped => F::Swapped,
        K::Slow => F::Slow(Duration::from_millis(random.u64(1..=5000))),
    };
    Strike::new(fault, if kind == K::ErrorAfter { 100 } else { percent })
}

/// What a command does, as far as faults care.
#[derive(Clone, Copy)]
pub(crate) struct Work {
    pub(crate) name: &'static str,
    pub(crate) is_kyt: bool,
    /// It runs the motor.
    pub(crate) moves: bool,
    /// It talks to a card through the antenna.
    pub(crate) on_air: bool,
    /// It talks to a card through the contacts.
    pub(crate) on_contacts: bool,
    pub(crate) writes: bool,
    /// It changes a card a byte at a time.
    pub(crate) is_stepwise: bool,
    /// The machine's own retry would repeat its effect.
    pub(crate) may_repeat: bool,
    /// A customer can reach the card as it starts.
    pub(crate) within_reach: bool,
}

impl Work {
    fn is_gradual(&self) -> bool {
        self.moves || self.is_stepwise
    }

    fn suits(&self, fault: MachineFault) -> bool {
        use MachineFault as F;
        let on_card = self.moves || self.on_air || self.on_contacts;
        match fault {
            F::PowerDip(_) | F::HostSleeps(_) => true,
            F::Jam | F::Slow(_) => self.moves,
            F::KytError(code) => {
                self.is_kyt && on_card && self.on_air == (code.number() >> 8 == 0x23)
            }
            F::Crt310Error(_) => !self.is_kyt && on_card,
            F::Torn => self.writes || self.is_stepwise,
            F::NotHeld => self.writes,
            F::RunsTwice => self.may_repeat,
            F::Taken => self.within_reach || self.moves,
            F::Swapped => self.on_air,
        }
    }
}

/// A fault, and how far into its command it comes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Strike {
    pub(crate) fault: MachineFault,
    pub(crate) percent: u8,
}

impl Strike {
    fn new(fault: MachineFault, percent: u8) -> Self {
        let percent = match fault {
            // A card can stick only while it moves.
            MachineFault::Jam => percent.clamp(1, 99),
            _ => percent.min(100),
        };
        Self { fault, percent }
    }

    /// When it comes, in work that starts at `start` and takes `duration`.
    pub(crate) fn moment(self, start: Instant, duration: Duration) -> Instant {
        start + duration / 100 * self.percent.into()
    }

    /// How much longer it makes the work.
    pub(crate) fn delay(self) -> Duration {
        match self.fault {
            MachineFault::Slow(delay) => delay,
            _ => Duration::ZERO,
        }
    }

    /// Whether it comes before a card would have changed.
    pub(crate) fn is_early(self) -> bool {
        self.percent < 50
    }

    /// Whether it keeps `work` from having its whole effect.
    pub(crate) fn cuts_short(self, work: &Work) -> bool {
        use MachineFault as F;
        matches!(
            self.fault,
            F::PowerDip(_) | F::Jam | F::KytError(_) | F::Crt310Error(_)
        ) && (self.is_early() || work.is_gradual() && self.percent < 100)
    }

    /// Whether it lets `work` have a part of its effect, and no more.
    pub(crate) fn leaves_part(self, work: &Work) -> bool {
        self.cuts_short(work) && work.is_gradual() && self.percent > 0
    }

    /// Does its harm to `card`, which was `before` as the command started. A card that was
    /// swapped out is returned.
    pub(crate) fn harm(self, card: &mut Card, before: Card) -> Option<Card> {
        match self.fault {
            MachineFault::Torn => card.tear(&before),
            MachineFault::NotHeld => *card = before,
            MachineFault::Swapped => return Some(std::mem::replace(card, before.into_twin())),
            _ => {}
        }
        None
    }
}
