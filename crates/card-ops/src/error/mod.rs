//! The error type, which always states an outcome.

#[cfg(not(feature = "alloc"))]
mod brief;
mod reason;
pub(crate) mod refusal;
mod trouble;

#[cfg(feature = "alloc")]
use alloc::{boxed::Box, string::ToString};
use core::fmt;

use card_core::mifare::{Amount, Uid};
use card_core::{Cause, Failure, Outcome, PayloadError, TransportError};

pub(crate) use self::reason::Reason;
pub use self::reason::{UNLISTED_MEANING, UNLISTED_REMEDY};
pub use self::trouble::Trouble;
use crate::CardFate;

/// A result whose error states an outcome.
pub type Result<T, E = Error> = core::result::Result<T, E>;

/// An operation that did not end in "done".
///
/// [`outcome`](Self::outcome) says whether trying again is safe, and the message says what
/// happened and what to do. Neither the message nor `Debug` shows card data.
#[derive(Debug, Clone)]
pub struct Error(Stored);

#[cfg(feature = "alloc")]
type Stored = Box<Details>;
#[cfg(not(feature = "alloc"))]
type Stored = Details;

#[derive(Debug, Clone)]
struct Details {
    outcome: Outcome,
    kind: ErrorKind,
    step: Option<&'static str>,
    reason: Reason,
    /// Empty if there is none. The longest is two escaped bytes.
    code: heapless::String<8, u8>,
    /// In place of the reason's own.
    remedy: Option<&'static str>,
    card: Option<CardFate>,
    uid: Option<Uid>,
    /// As an amount, whose `Debug` hides it.
    balance_before: Option<Amount>,
    #[cfg(feature = "alloc")]
    data: Option<Box<card_core::Data<1024>>>,
    #[cfg(feature = "alloc")]
    binned: Box<[Option<Uid>]>,
}

/// What went wrong, for programs that react to particular errors.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Bad input, or something that this model does not offer. Nothing was changed.
    Invalid,
    /// The port or device did not open.
    Open,
    /// No usable reply came.
    Link(Cause),
    /// A reply did not have its command's layout.
    BadReply,
    /// A KYT machine answered with this error.
    Kyt(kyt_proto::ErrorCode),
    /// A CRT-310 answered with this error.
    Crt310(crt310_proto::ErrorCode),
    /// A MIFARE function of a CRT-310 ended with this status.
    Mifare(crt310_proto::MifareStatus),
    /// A memory card did not accept its security code.
    WrongCode {
        /// How many more wrong codes lock it for good; `None` if the card does not show that.
        tries_left: Option<u32>,
    },
    /// A reader holds no card, or none came in time.
    NoCard,
    /// The card is missing, in the way, or did not hold or do what it should.
    Card,
    /// The caller cancelled the operation.
    Cancelled,
    /// The caller would not have the card handed out.
    Vetoed,
    /// A journal cannot be used, or what it holds keeps the operation from being done.
    Journal,
    /// A MIFARE Plus card refused with this status.
    Plus(kyt_proto::command::plus::CardStatus),
}

impl Error {
    /// Whether the operation was refused, did not run, or may have run. Never `Done`.
    #[inline(never)]
    pub fn outcome(&self) -> Outcome {
        self.0.outcome
    }

    /// What went wrong.
    #[inline(never)]
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The device's or the card's error code, as its manual writes it.
    pub fn code(&self) -> Option<&str> {
        Some(self.0.code.as_str()).filter(|code| !code.is_empty())
    }

    /// What to do, or for an unknown outcome what to check.
    pub fn remedy(&self) -> Option<&str> {
        self.0.remedy.or_else(|| self.0.reason.remedy())
    }

    /// Where the card ended up, if the operation had taken one. Of several, it is the last.
    pub fn card(&self) -> Option<CardFate> {
        self.0.card
    }

    /// The UID of the card that a credit or a debit was for, or that an `issue` used up, if that
    /// was read.
    pub fn uid(&self) -> Option<Uid> {
        self.0.uid
    }

    /// Each card that an `issue` sent to the bin in its [tries](crate::Job::tries), in order, with
    /// its UID if that was read. [`Hooks::binned`](crate::Hooks::binned) needs no allocator.
    #[cfg(feature = "alloc")]
    pub fn binned(&self) -> &[Option<Uid>] {
        &self.0.binned
    }

    /// The balance before a credit or debit, once that was read. After an unknown outcome, compare
    /// the card with it, or try again with [`Transaction::expect_balance`](crate::Transaction::expect_balance).
    pub fn balance_before(&self) -> Option<i32> {
        self.0.balance_before.map(|amount| amount.0.cast_signed())
    }

    /// The data of the reply that refused: for a CRT-310, the ATR with errors 66 and 69, or the
    /// sensors after a failed intake. Most refusals have none. It may be card data.
    #[cfg(feature = "alloc")]
    pub fn data(&self) -> &[u8] {
        self.0.data.as_ref().map_or(&[], |data| data.as_bytes())
    }

    /// An error of kind [`ErrorKind::Invalid`], for input that an application refuses itself.
    #[cfg(feature = "alloc")]
    pub fn invalid(reason: impl fmt::Display) -> Self {
        Self::bad_input(Reason::Message(reason.to_string()))
    }

    /// The error with which [`Hooks`](crate::Hooks) keep a card from being handed out.
    pub fn vetoed(reason: &'static str) -> Self {
        Self::new(Outcome::Refused, ErrorKind::Vetoed, reason)
    }

    /// This error as that of a longer operation, whose earlier steps have changed something. Its
    /// outcome is unknown, since starting over would repeat them.
    #[must_use]
    pub fn after_earlier_steps(self) -> Self {
        self.unknown("the steps before this one are done; check the device and the card before you start over")
    }

    // This, and the methods that read or change an error, are not inlined. Each inlined call would take the
    // error apart and copy its pieces, which costs firmware kilobytes of flash and stack.
    #[inline(never)]
    pub(crate) fn new(outcome: Outcome, kind: ErrorKind, reason: impl Into<Reason>) -> Self {
        let details = Details {
            outcome,
            kind,
            step: None,
            reason: reason.into(),
            code: heapless::String::new(),
            remedy: None,
            card: None,
            uid: None,
            balance_before: None,
            #[cfg(feature = "alloc")]
            data: None,
            #[cfg(feature = "alloc")]
            binned: Box::default(),
        };
        #[cfg(feature = "alloc")]
        let details = Box::new(details);
        Self(details)
    }

    #[inline(never)]
    pub(crate) fn bad_input(reason: impl Into<Reason>) -> Self {
        Self::new(Outcome::NotRun, ErrorKind::Invalid, reason)
    }

    /// The card is not as the operation needs it, although no device said so.
    #[inline(never)]
    pub(crate) fn bad_card(reason: impl Into<Reason>, remedy: &'static str) -> Self {
        Self::new(Outcome::Refused, ErrorKind::Card, reason).with_remedy(remedy)
    }

    #[doc(hidden)]
    #[inline(never)]
    pub fn cancelled() -> Self {
        Self::new(Outcome::NotRun, ErrorKind::Cancelled, "cancelled")
    }

    #[doc(hidden)]
    #[cfg(feature = "alloc")]
    pub fn open(source: impl Into<Box<dyn core::error::Error + Send + Sync>>) -> Self {
        let source = Reason::Source(reason::Source(source.into().into()));
        Self::new(Outcome::NotRun, ErrorKind::Open, source)
    }

    #[doc(hidden)]
    #[cfg(feature = "alloc")]
    pub fn journal(reason: impl fmt::Display) -> Self {
        let mut error = Self::invalid(reason);
        error.0.kind = ErrorKind::Journal;
        error
    }

    #[doc(hidden)]
    pub fn bad_reply(outcome: Outcome, error: PayloadError) -> Self {
        Self::new(outcome, ErrorKind::BadReply, Reason::Malformed(error))
            .with_remedy("check that the model is right, and record the exchange in a trace")
    }

    /// Names the step that failed, unless a nearer one is named already.
    #[inline(never)]
    pub(crate) fn during(mut self, step: &'static str) -> Self {
        self.0.step.get_or_insert(step);
        self
    }

    #[doc(hidden)]
    #[must_use]
    #[inline(never)]
    pub fn with_outcome(mut self, outcome: Outcome) -> Self {
        self.0.outcome = outcome;
        self
    }

    #[doc(hidden)]
    #[must_use]
    #[inline(never)]
    pub fn with_remedy(mut self, remedy: &'static str) -> Self {
        self.0.remedy = Some(remedy);
        self
    }

    #[cfg(feature = "alloc")]
    pub(crate) fn with_binned(mut self, uids: &[Option<Uid>]) -> Self {
        self.0.binned = uids.into();
        self
    }

    #[cfg(feature = "alloc")]
    fn with_data(mut self, data: &[u8]) -> Self {
        self.0.data = (!data.is_empty()).then(|| Box::new(card_core::Data::truncated(data)));
        self
    }

    #[doc(hidden)]
    #[must_use]
    #[inline(never)]
    pub fn with_card(mut self, card: CardFate) -> Self {
        self.0.card = Some(card);
        self
    }

    #[doc(hidden)]
    #[must_use]
    #[inline(never)]
    pub fn with_uid(mut self, uid: Option<Uid>) -> Self {
        self.0.uid = self.0.uid.or(uid);
        self
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_balance_before(mut self, balance: i32) -> Self {
        self.0.balance_before = Some(Amount(balance.cast_unsigned()));
        self
    }

    /// Makes the outcome unknown, with what a person should check.
    #[inline(never)]
    pub(crate) fn unknown(self, check: &'static str) -> Self {
        self.with_outcome(Outcome::Unknown).with_remedy(check)
    }

    /// The error once it is clear that the operation has had no effect that counts: refused if the
    /// device or the card said no, and otherwise not run.
    #[inline(never)]
    pub(crate) fn without_effect(mut self) -> Self {
        if self.outcome() == Outcome::Unknown && self.code().is_some() {
            self.0.remedy = None;
        }
        match self.kind() {
            ErrorKind::Card => self.with_outcome(Outcome::Refused),
            _ if self.code().is_some() => self.with_outcome(Outcome::Refused),
            _ => self.before_running(),
        }
    }

    /// The error of a step that only prepares the operation, which therefore did not run.
    #[inline(never)]
    pub(crate) fn before_running(mut self) -> Self {
        match (self.outcome(), self.kind()) {
            (Outcome::Unknown, ErrorKind::Link(cause)) => self
                .with_outcome(Outcome::NotRun)
                .with_remedy(retry_advice(cause)),
            (Outcome::Unknown, ErrorKind::Cancelled) => {
                self.0.remedy = None;
                self.with_outcome(Outcome::NotRun)
            }
            (Outcome::Unknown, _) => self.with_outcome(Outcome::NotRun),
            _ => self,
        }
    }
}

/// What to do about a command that did not run.
fn retry_advice(cause: Cause) -> &'static str {
    match cause {
        Cause::Silent => "check the power, the cable, the port's name and the baud rate",
        Cause::Transport(TransportError::Disconnected) => "plug the device in and open it again",
        Cause::Busy | Cause::TimedOut => "wait for the device to finish, then try again",
        _ => "check the cable and the baud rate, then try again",
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        let (outcome, cause) = (failure.outcome(), failure.cause());
        match (outcome, cause) {
            (Outcome::NotRun, Cause::Cancelled) => Self::cancelled(),
            (Outcome::NotRun, _) => {
                Self::new(outcome, ErrorKind::Link(cause), cause).with_remedy(retry_advice(cause))
            }
            _ => {
                let kind = if cause == Cause::Cancelled {
                    ErrorKind::Cancelled
                } else {
                    ErrorKind::Link(cause)
                };
                Self::new(outcome, kind, cause)
                    .with_remedy("check the device and the card before you try again")
            }
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(step) = self.0.step {
            write!(f, "{step}: ")?;
        }
        if let Some(code) = self.code() {
            write!(f, "error {code}, ")?;
        }
        write!(f, "{}", self.0.reason)?;
        if self.outcome() == Outcome::Unknown {
            f.write_str("; it may have run")?;
        }
        if let Some(card) = self.card() {
            write!(f, "; {card}")?;
        }
        self.remedy()
            .map_or(Ok(()), |remedy| write!(f, "; {remedy}"))
    }
}

impl core::error::Error for Error {
    fn source(&self) -> Option<&(dyn core::error::Error + 'static)> {
        self.0.reason.source()
    }
}

#[cfg(test)]
mod tests;
