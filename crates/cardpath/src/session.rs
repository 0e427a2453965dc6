//! One link over one transport: what `Dispenser` and `Reader` share.

use std::fmt;
use std::time::Duration;

use card_core::{
    Cause, Failure, Frame, Instant, Link, Options, Outcome, Repeat, ReplyError, RequestError, Spec,
    Transport, drive, drive_cancellable,
};

use crate::{Canceller, Error, OpenOptions, Result};

/// For how long a command that is safe to try again is tried, on a device that used to answer.
const PATIENCE: Duration = Duration::from_secs(30);
/// And how often, where each try fails at once.
const ROUNDS: u32 = 12;
/// How long a cancel request may go unnoticed in a pause.
const PAUSE_STEP: Duration = Duration::from_millis(50);

/// How one command is run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    /// As the link sees fit.
    Plain,
    /// Under [`settle`](crate::settle::settle), which looks at the device instead of trusting a NAK.
    Settled,
    /// As `Settled`, for a command that waits this long for a customer and can be cancelled.
    Wait(Duration),
}

pub(crate) struct Session<L> {
    pub(crate) link: L,
    pub(crate) transport: Box<dyn Transport + Send>,
    /// The wait for one reply, in place of each command's own.
    pub(crate) timeout: Option<Duration>,
    pub(crate) canceller: Canceller,
    /// Whether the device was answering until now, so that a silence is worth waiting out.
    answering: bool,
}

impl<L: Link> Session<L> {
    pub(crate) fn new(link: L, transport: impl Transport + Send + 'static) -> Self {
        let transport = Box::new(crate::trace::logged(transport));
        Self {
            link,
            transport,
            timeout: None,
            canceller: Canceller::default(),
            answering: false,
        }
    }

    /// Starts afresh on another transport, with the same settings.
    pub(crate) fn reconnect(&mut self, link: L, transport: impl Transport + Send + 'static) {
        *self = Self {
            timeout: self.timeout,
            canceller: self.canceller.clone(),
            ..Self::new(link, transport)
        };
    }

    pub(crate) fn configure(&mut self, options: &OpenOptions) {
        self.timeout = options.timeout;
        self.canceller = options.canceller.clone();
    }

    /// Runs one command: `start` starts it on the link, and `parse` reads its reply.
    pub(crate) fn exchange<R, E: Into<Error>>(
        &mut self,
        spec: Spec,
        mode: Mode,
        start: impl Fn(&mut L, Instant, Options) -> Result<(), RequestError>,
        parse: impl FnOnce(Frame<'_>) -> Result<R, ReplyError<E>>,
    ) -> Result<R> {
        let options = self.options(mode);
        let patience = self
            .timeout
            .map_or(PATIENCE, |timeout| timeout.saturating_mul(10).min(PATIENCE));
        let give_up_at = self.transport.now() + patience;
        let (mut rounds, mut may_have_run) = (0, false);
        let result = loop {
            start(&mut self.link, self.transport.now(), options)?;
            let (link, transport) = (&mut self.link, &mut *self.transport);
            let result = match mode {
                Mode::Wait(_) => drive_cancellable(link, transport, self.canceller.flag()),
                Mode::Plain | Mode::Settled => drive(link, transport),
            };
            let failure = match result {
                Ok(frame) => {
                    self.answering = true;
                    break parse(frame).map_err(|error| reply_error(error, spec));
                }
                Err(failure) => failure,
            };
            rounds += 1;
            may_have_run |= failure.outcome() == Outcome::Unknown;
            if !self.may_retry(spec, failure)
                || rounds == ROUNDS
                || self.transport.now() >= give_up_at
            {
                break Err(self.give_up(failure.cause(), may_have_run));
            }
        };
        let outcome = result
            .as_ref()
            .map_or_else(Error::outcome, |_| Outcome::Done);
        tracing::info!(code = %spec.code, %outcome, "{}", spec.name);
        result.map_err(|error| error.during(spec.name))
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
                // The link has sent it three times already.
                (Cause::Rejected, Repeat::Once) => false,
                (_, Repeat::Once) => failure.outcome() == Outcome::NotRun,
                _ => true,
            }
    }

    fn give_up(&mut self, cause: Cause, may_have_run: bool) -> Error {
        if cause == Cause::Cancelled {
            self.canceller.take();
        }
        if may_have_run {
            return Failure::Unknown(cause).into();
        }
        // The silence has been waited out once. Doing so for each next command helps nobody.
        self.answering &= cause != Cause::Silent;
        Failure::NotRun(cause).into()
    }

    fn options(&self, mode: Mode) -> Options {
        let options = self
            .timeout
            .map_or(Options::new(), |timeout| Options::new().timeout(timeout));
        match mode {
            Mode::Plain => options,
            Mode::Settled => options.distrust_nak(),
            Mode::Wait(wait) => options.distrust_nak().timeout(wait),
        }
    }

    /// Takes a cancel request, if there is one, and reports it.
    pub(crate) fn stop_if_cancelled(&self) -> Result<()> {
        if self.canceller.take() {
            Err(Error::cancelled())
        } else {
            Ok(())
        }
    }

    /// Lets time pass until `deadline`, or until a cancel is requested, which it takes and reports.
    pub(crate) fn pause(&mut self, deadline: Instant) -> Result<()> {
        let mut buffer = [0; 512];
        loop {
            self.stop_if_cancelled()?;
            let now = self.transport.now();
            if now >= deadline {
                return Ok(());
            }
            let read = self
                .transport
                .read(&mut buffer, deadline.min(now + PAUSE_STEP));
            let count = read.map_err(|error| Failure::NotRun(Cause::Transport(error)))?;
            self.link
                .handle_input(self.transport.now(), &buffer[..count.min(buffer.len())]);
        }
    }
}

fn reply_error<E: Into<Error>>(error: ReplyError<E>, spec: Spec) -> Error {
    let outcome = if spec.repeat == Repeat::ReadOnly {
        Outcome::NotRun
    } else {
        Outcome::Unknown
    };
    match error {
        ReplyError::Refused(code) => code.into(),
        ReplyError::Malformed(error) => Error::bad_reply(outcome, error),
    }
}

impl<L: fmt::Debug> fmt::Debug for Session<L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.link.fmt(f)
    }
}
