//! One link over one transport: what `Dispenser` and `Reader` share.

use core::fmt;
use core::time::Duration;

use card_core::internal::micros::{from_micros, to_micros};
use card_core::internal::{ABANDONED, CANCEL_LATENCY, Replied, Stop, drive_until, receive};
use card_core::{
    AsyncTransport, Cause, Failure, Instant, Options, Outcome, Repeat, ReplyError, RequestError,
    Spec,
};

use crate::error::refusal::reply_error;
use crate::watch::Observer;
use crate::{Canceller, Error, Result, info};

/// For how long a command that is safe to try again is tried, on a device that used to answer.
const PATIENCE: Duration = Duration::from_secs(30);
/// And how often, where each try fails at once.
const ROUNDS: u32 = 12;
/// The wait for one reply of a poll, so that a lost one is asked for again in time.
const POLL_TIMEOUT: Duration = Duration::from_millis(600);
/// The silence after which a poll finds a device offline.
const POLL_PATIENCE: Duration = Duration::from_millis(2500);

/// How one command is run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// As the link sees fit.
    Plain,
    /// Under `settle!`, which looks at the device instead of trusting a NAK.
    Settled,
    /// As `Settled`, for a command that must not be interrupted before its own time-out.
    Motor,
    /// As `Settled`, for a command that waits this long for a customer and can be cancelled.
    Wait(Duration),
    /// As `Plain`, and soon given up.
    Poll,
}

/// A command of link `L`, without its reply's type. As a trait object, it lets all commands share
/// one copy of the code that runs them.
pub trait Request<L> {
    /// The command's own [`Spec`].
    fn describe(&self) -> Spec;
    /// Starts its exchange.
    fn start(&self, link: &mut L, now: Instant, options: Options) -> Result<(), RequestError>;
}

macro_rules! request_for {
    ($($protocol:ident),+) => {$(
        impl<C: $protocol::Command> Request<$protocol::Host> for C {
            fn describe(&self) -> Spec {
                self.spec()
            }

            fn start(
                &self,
                link: &mut $protocol::Host,
                now: Instant,
                options: Options,
            ) -> Result<(), RequestError> {
                link.start_with(now, self, options)
            }
        }
    )+};
}

request_for!(kyt_proto, crt310_proto);

/// A link, its transport, and the patience with which commands are run on them.
pub struct Session<L, T> {
    /// The link.
    pub link: L,
    /// The transport.
    pub transport: T,
    /// The wait for one reply, in place of each command's own.
    pub(crate) timeout: Option<Duration>,
    /// Whether no command trusts a NAK.
    pub(crate) is_strict: bool,
    pub(crate) canceller: Option<Canceller>,
    pub(crate) tied: Option<Tied>,
    pub(crate) has_heartbeat: bool,
    pub(crate) observer: Observer,
    /// Whether the transport's last call failed.
    pub(crate) is_broken: bool,
    /// Whether the device was answering until now, so that a silence is worth waiting out.
    answering: bool,
    /// Whether the last command started was one that waits for a customer.
    is_waiting: bool,
}

/// The canceller of the operation under way.
pub(crate) struct Tied {
    pub(crate) canceller: Canceller,
    /// Whether the operation has only read so far, and so can be left at any point.
    pub(crate) has_only_read: bool,
}

impl<L, T> Session<L, T> {
    /// `own_capture` is how soon the device may capture a card at the front by itself.
    pub(crate) const fn new(link: L, transport: T, own_capture: Duration) -> Self {
        Self {
            link,
            transport,
            timeout: None,
            is_strict: false,
            canceller: None,
            tied: None,
            has_heartbeat: true,
            observer: Observer::new(own_capture),
            is_broken: false,
            answering: false,
            is_waiting: false,
        }
    }

    pub(crate) fn map_transport<U>(self, change: impl FnOnce(T) -> U) -> Session<L, U> {
        Session {
            link: self.link,
            transport: change(self.transport),
            timeout: self.timeout,
            is_strict: self.is_strict,
            canceller: self.canceller,
            tied: self.tied,
            has_heartbeat: self.has_heartbeat,
            observer: self.observer,
            is_broken: self.is_broken,
            answering: self.answering,
            is_waiting: self.is_waiting,
        }
    }
}

impl<L: Replied, T: AsyncTransport> Session<L, T> {
    /// Starts afresh with the same settings, as on another transport.
    pub(crate) fn restart(&mut self, link: L) {
        (self.link, self.answering, self.is_broken) = (link, false, false);
    }

    /// Runs one command, whose reply is then the link's [last](Replied::last_reply).
    pub async fn exchange(
        &mut self,
        command: &(impl Request<L> + ?Sized),
        mode: Mode,
    ) -> Result<()> {
        self.end_dropped_exchange().await;
        let spec = command.describe();
        let may_abandon = self.may_abandon(spec)?;
        let patience = match mode {
            Mode::Poll => POLL_PATIENCE.max(self.timeout.unwrap_or_default()),
            _ => from_micros(10 * to_micros(self.timeout.unwrap_or(PATIENCE), PATIENCE))
                .min(PATIENCE),
        };
        let give_up_at = self.transport.now() + patience;
        let (mut rounds, mut may_have_run) = (0, false);
        self.is_waiting = matches!(mode, Mode::Wait(_));
        loop {
            let options = self.options(mode, spec.timeout);
            command.start(&mut self.link, self.transport.now(), options)?;
            let tied = self.tied.as_ref().map(|tied| &tied.canceller);
            let stop = Stop {
                flags: [
                    self.canceller
                        .as_ref()
                        .filter(|_| self.is_waiting || mode == Mode::Poll),
                    tied.filter(|_| self.is_waiting || may_abandon),
                ]
                .map(|canceller| canceller.map(Canceller::flag)),
                // A reader's interrupt moves the card, so only a wait is cancelled on the device.
                abandons: !self.is_waiting,
                limit: if mode == Mode::Poll {
                    give_up_at
                } else {
                    Instant::MAX
                },
            };
            let Err(failure) = drive_until(&mut self.link, &mut self.transport, stop).await else {
                (self.answering, self.is_broken) = (true, false);
                return Ok(());
            };
            rounds += 1;
            let failure = match failure.cause() {
                // Only reads are abandoned.
                Cause::Transport(ABANDONED) if self.transport.now() >= give_up_at => {
                    Failure::NotRun(Cause::Silent)
                }
                Cause::Transport(ABANDONED) => Failure::NotRun(Cause::Cancelled),
                _ => failure,
            };
            may_have_run |= failure.outcome() == Outcome::Unknown;
            if !self.may_retry(spec, failure)
                || rounds == ROUNDS
                || self.transport.now() >= give_up_at
            {
                // The look that settles a command must follow it over the same connection, or it
                // could overtake the command.
                let look_follows = may_have_run && !matches!(mode, Mode::Plain | Mode::Poll);
                let is_unanswered = matches!(
                    failure.cause(),
                    Cause::Silent | Cause::Garbled | Cause::TimedOut
                );
                if is_unanswered && !look_follows {
                    self.transport.hang_up();
                }
                return Err(failed(spec, self.give_up(failure.cause(), may_have_run)));
            }
        }
    }

    /// Whether a tied cancel may end the exchange of this command. If one has come, and the
    /// operation has changed nothing, the command is not sent.
    fn may_abandon(&mut self, spec: Spec) -> Result<bool> {
        match &mut self.tied {
            Some(tied) if tied.has_only_read && tied.canceller.is_requested() => {
                Err(Error::cancelled())
            }
            Some(tied) => {
                tied.has_only_read &= spec.repeat == Repeat::ReadOnly;
                Ok(tied.has_only_read)
            }
            None => Ok(false),
        }
    }

    /// Ends the exchange of an operation that was dropped. Its command is not sent or prompted
    /// again, since the card may be another by now. The link's next probe gets back in step.
    pub(crate) async fn end_dropped_exchange(&mut self) {
        if self.is_waiting && self.link.poll_timeout().is_some() {
            // A device that waits for a customer hears nothing else.
            self.link.cancel(self.transport.now());
            let _ = drive_until(&mut self.link, &mut self.transport, Stop::NEVER).await;
        }
        self.link.handle_transport_error(ABANDONED);
        self.link.poll_event();
    }

    fn may_retry(&mut self, spec: Spec, failure: Failure) -> bool {
        let cause = failure.cause();
        self.answering |= matches!(
            cause,
            Cause::Lost | Cause::Rejected | Cause::TimedOut | Cause::Busy
        );
        self.answering
            && match (cause, spec.repeat) {
                (Cause::Cancelled | Cause::Transport(_), _) => false,
                (Cause::Silent, _) if self.is_tied_cancelled() => false,
                // The link has sent it three times already.
                (Cause::Rejected, Repeat::Once) => false,
                (_, Repeat::Once) => failure.outcome() == Outcome::NotRun,
                _ => true,
            }
    }

    fn give_up(&mut self, cause: Cause, may_have_run: bool) -> Error {
        match cause {
            Cause::Cancelled => drop(self.take_cancel()),
            Cause::Silent | Cause::Garbled => self.observer.lost(),
            Cause::Transport(_) => self.broke(),
            _ => {}
        }
        if may_have_run {
            return Failure::Unknown(cause).into();
        }
        // The silence has been waited out once. Doing so for each next command helps nobody.
        self.answering &= cause != Cause::Silent;
        Failure::NotRun(cause).into()
    }

    fn broke(&mut self) {
        self.is_broken = true;
        self.observer.lost();
    }

    fn options(&self, mode: Mode, own_timeout: Duration) -> Options {
        let mut options = self
            .timeout
            .map_or(Options::new(), |timeout| Options::new().timeout(timeout));
        if self.is_strict {
            options = options.distrust_nak();
        }
        match mode {
            Mode::Poll if self.timeout.is_none() => options.timeout(POLL_TIMEOUT),
            Mode::Plain | Mode::Poll => options,
            Mode::Settled => options.distrust_nak(),
            Mode::Motor if self.timeout > Some(own_timeout) => options.distrust_nak(),
            Mode::Motor => Options::new().distrust_nak(),
            Mode::Wait(wait) if self.has_heartbeat => options.distrust_nak().timeout(wait),
            Mode::Wait(wait) => options.distrust_nak().timeout(wait).without_heartbeat(),
        }
    }

    fn take_cancel(&self) -> bool {
        self.is_tied_cancelled() || self.canceller.as_ref().is_some_and(Canceller::take)
    }

    fn is_tied_cancelled(&self) -> bool {
        self.tied
            .as_ref()
            .is_some_and(|tied| tied.canceller.is_requested())
    }

    /// Takes a cancel request, if there is one, and reports it.
    pub fn stop_if_cancelled(&self) -> Result<()> {
        if self.take_cancel() {
            Err(Error::cancelled())
        } else {
            Ok(())
        }
    }

    /// Lets time pass until `deadline`, or until a cancel is requested, which it takes and reports.
    pub async fn pause(&mut self, deadline: Instant) -> Result<()> {
        loop {
            self.stop_if_cancelled()?;
            let now = self.transport.now();
            if now >= deadline {
                return Ok(());
            }
            let until = deadline.min(now + CANCEL_LATENCY);
            if let Err(error) = receive(&mut self.link, &mut self.transport, until).await {
                self.broke();
                return Err(Failure::NotRun(Cause::Transport(error)).into());
            }
        }
    }
}

/// The result of a command that got a reply. `data` gives what that carries if it is a refusal.
pub(crate) fn answered<'a, R>(
    spec: Spec,
    reply: Result<R, ReplyError<impl Into<Error>>>,
    data: impl FnOnce() -> &'a [u8],
) -> Result<R> {
    let data = if cfg!(feature = "alloc") { data() } else { &[] };
    let reply = reply.map_err(|error| refused(spec, error, data))?;
    info!(code = %spec.code, outcome = %Outcome::Done, "{}", spec.name);
    Ok(reply)
}

/// Not inlined, so that all the commands of a protocol share it.
#[inline(never)]
fn refused(spec: Spec, error: ReplyError<impl Into<Error>>, data: &[u8]) -> Error {
    failed(spec, reply_error(error, spec, data))
}

/// Logs how a command ended, and names it in its error.
fn failed(spec: Spec, error: Error) -> Error {
    info!(code = %spec.code, outcome = %error.outcome(), "{}", spec.name);
    error.during(spec.name)
}

impl<L: fmt::Debug, T> fmt::Debug for Session<L, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.link.fmt(f)
    }
}
