//! Playing the device's side of a trace.

use std::collections::VecDeque;
use std::fmt;
use std::fs::File;
use std::io::Read;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use card_core::{Control, Instant, Transport, TransportError};

use super::format::{self, Entry, What};
use crate::capture;
use crate::wire::{self, Direction, Explainer, Piece};
use crate::{Error, Result};

/// A trace is held in memory, so its length is limited.
const MAX_ENTRIES: usize = 1_000_000;
/// How late a real system may have woken the recorded host.
const LATENESS: Duration = Duration::from_millis(50);
/// How long past the trace's next line the host may go on asking for a reply.
const PATIENCE: Duration = Duration::from_secs(1);
const DEPARTED: TransportError = TransportError::Other("the host departed from the trace");

/// A transport that answers as the device in an unmasked trace did, in virtual time.
///
/// The host must write what the trace has, in order. The one exception is how often it asks for a
/// reply with NAK or ENQ, which depends on timing. Once it departs, every call fails, and
/// [`finish`](Self::finish) says where. Clones share the trace.
#[derive(Clone)]
pub struct Replay(Arc<Mutex<Player>>);

/// Where a host and a trace parted. It holds no card data.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Departure {
    line: Option<u64>,
    recorded: String,
    actual: String,
}

impl Departure {
    /// The trace's line that the host did not follow; `None` if the trace had ended.
    pub const fn line(&self) -> Option<u64> {
        self.line
    }
}

impl fmt::Display for Departure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(
                f,
                "line {line} of the trace has {}, but the host {}",
                self.recorded, self.actual
            ),
            None => write!(f, "the trace has ended, but the host {}", self.actual),
        }
    }
}

impl std::error::Error for Departure {}

impl Replay {
    /// Loads the trace at `path`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let replay = File::open(path)
            .map_err(Error::invalid)
            .and_then(Self::from_reader);
        replay.map_err(|error| Error::invalid(format_args!("{}: {error}", path.display())))
    }

    /// Loads a trace of up to a million lines. A masked one is refused.
    pub fn from_reader(input: impl Read) -> Result<Self> {
        let mut lines = capture::lines(input)?;
        let masked = loop {
            let line = lines.next()?.ok_or_else(|| {
                Error::invalid("this is no trace: no line starts with cardpath-trace")
            })?;
            if let Some(masked) = format::header(&line) {
                break masked?;
            }
        };
        let mut entries = VecDeque::new();
        format::entries(&mut lines, |entry| {
            entries.push_back(entry);
            if entries.len() > MAX_ENTRIES {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })?;
        if masked
            || entries
                .iter()
                .any(|entry| matches!(entry.what, What::Masked(..) | What::Damage(..)))
        {
            return Err(Error::invalid(
                "a masked trace lacks the bytes that a replay needs; record an unmasked one",
            ));
        }
        if entries.len() > MAX_ENTRIES {
            return Err(Error::invalid(
                "a trace to replay has at most a million lines",
            ));
        }
        let player = Player {
            entries,
            now: Instant::ZERO,
            anchor: (Instant::ZERO, Duration::ZERO),
            departure: None,
        };
        Ok(Self(Arc::new(Mutex::new(player))))
    }

    /// Checks that the host followed the trace, and to its last write.
    pub fn finish(&self) -> Result<(), Departure> {
        let player = self.player();
        let unsent = player.entries.iter().find(|entry| !is_input(entry));
        let stopped = unsent.map(|entry| departure(Some(entry), "stopped before it".to_owned()));
        player.departure.clone().or(stopped).map_or(Ok(()), Err)
    }

    /// The host's first write, which shows what kind of device it expected.
    pub(crate) fn first_write(&self) -> Option<Vec<u8>> {
        self.player()
            .entries
            .iter()
            .find_map(|entry| match &entry.what {
                What::Bytes(Direction::ToDevice, bytes) => Some(bytes.clone()),
                _ => None,
            })
    }

    fn player(&self) -> MutexGuard<'_, Player> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Player {
    entries: VecDeque<Entry>,
    now: Instant,
    /// The host's last write, on this clock and on the trace's. The application may have slept
    /// before it, so the device's delays count from here.
    anchor: (Instant, Duration),
    departure: Option<Departure>,
}

fn is_input(entry: &Entry) -> bool {
    entry.origin().direction == Some(Direction::ToHost)
}

fn is_prompt(what: &What) -> bool {
    matches!(what, What::Bytes(Direction::ToDevice, bytes) if matches!(wire::lone_control(bytes), Some(Control::Nak | Control::Enq)))
}

impl Player {
    fn due(&self, entry: &Entry) -> Instant {
        self.anchor.0 + entry.time.saturating_sub(self.anchor.1)
    }

    fn depart(&mut self, actual: String) -> TransportError {
        let departure = self
            .departure
            .get_or_insert(departure(self.entries.front(), actual));
        tracing::warn!("{departure}");
        DEPARTED
    }

    /// Follows a write or a change of speed.
    fn act(&mut self, actual: &What) -> Result<(), TransportError> {
        if self.departure.is_some() {
            return Err(DEPARTED);
        }
        let result = |entry: &Entry| match (&entry.what, actual) {
            (What::Failure(Direction::ToDevice, error), What::Bytes(..)) => Some(Err(*error)),
            (What::Baud(recorded, error), What::Baud(rate, _)) if recorded == rate => {
                Some(error.map_or(Ok(()), Err))
            }
            (recorded, _) => (recorded == actual).then_some(Ok(())),
        };
        let prompts = self
            .entries
            .iter()
            .take_while(|entry| result(entry).is_none() && is_prompt(&entry.what))
            .count();
        if let Some((result, time)) = self
            .entries
            .get(prompts)
            .and_then(|entry| Some((result(entry)?, entry.time)))
        {
            self.entries.drain(..=prompts);
            self.anchor = (self.now, time);
            return result;
        }
        match self.entries.front() {
            Some(next) if is_prompt(actual) && self.now <= self.due(next) + PATIENCE => Ok(()),
            next => {
                let (recorded, described) =
                    (next.map(|entry| describe(&entry.what)), describe(actual));
                let differs = if recorded.as_ref() == Some(&described) {
                    " with other data"
                } else {
                    ""
                };
                Err(self.depart(format!("sent {described}{differs}")))
            }
        }
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        if self.departure.is_some() {
            return Err(DEPARTED);
        }
        let next = self
            .entries
            .front()
            .map(|entry| (is_input(entry), self.due(entry)));
        match next {
            // A host that only drains old input had it waiting, however long it had slept.
            Some((true, due)) if due <= deadline.max(self.now) || deadline == Instant::ZERO => {
                if deadline != Instant::ZERO {
                    self.now = self.now.max(due);
                }
            }
            Some((false, due))
                if deadline > self.now && due > deadline && due <= deadline + LATENESS =>
            {
                self.now = due;
                return Ok(0);
            }
            _ if deadline == Instant::MAX => {
                return Err(self.depart("waits without end".to_owned()));
            }
            _ => {
                self.now = self.now.max(deadline);
                return Ok(0);
            }
        }
        match self.entries.pop_front() {
            Some(Entry {
                what: What::Bytes(direction, mut bytes),
                line,
                time,
            }) => {
                let rest = bytes.split_off(bytes.len().min(buffer.len()));
                buffer[..bytes.len()].copy_from_slice(&bytes);
                if !rest.is_empty() {
                    self.entries.push_front(Entry {
                        line,
                        time,
                        what: What::Bytes(direction, rest),
                    });
                }
                Ok(bytes.len())
            }
            Some(Entry {
                what: What::Failure(_, error),
                ..
            }) => Err(error),
            _ => Ok(0),
        }
    }
}

fn departure(entry: Option<&Entry>, actual: String) -> Departure {
    Departure {
        line: entry.map(|entry| entry.line),
        recorded: entry.map(|entry| describe(&entry.what)).unwrap_or_default(),
        actual,
    }
}

/// Names an entry without its card data.
fn describe(what: &What) -> String {
    let What::Bytes(direction, bytes) = what else {
        return format!("\"{what}\"");
    };
    let piece = match (
        wire::lone_control(bytes),
        wire::header(bytes),
        wire::frame(bytes),
    ) {
        (Some(control), ..) => Piece::Control(control),
        (_, Some((protocol, _)), Some((frame, _))) => Piece::Frame(protocol, frame, bytes),
        _ => return format!("\"{direction} {} bytes\"", bytes.len()),
    };
    let origin = wire::Origin {
        direction: Some(*direction),
        ..wire::Origin::default()
    };
    let event = Explainer::default().explain(origin, piece).to_string();
    format!(
        "\"{direction} {}\"",
        event
            .split_whitespace()
            .skip(1)
            .collect::<Vec<_>>()
            .join(" ")
    )
}

impl Transport for Replay {
    fn now(&self) -> Instant {
        self.player().now
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        self.player()
            .act(&What::Bytes(Direction::ToDevice, bytes.to_vec()))
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        self.player().read(buffer, deadline)
    }

    fn set_baud_rate(&mut self, baud: u32) -> Result<(), TransportError> {
        self.player().act(&What::Baud(baud, None))
    }
}

impl fmt::Debug for Replay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Replay({} lines left)", self.player().entries.len())
    }
}
