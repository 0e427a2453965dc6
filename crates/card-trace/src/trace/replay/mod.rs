//! Playing the device's side of a trace.

mod departure;
mod exchange;
mod plan;
mod player;

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use card_core::{Instant, Transport, TransportError};

pub use departure::Departure;
use player::Player;

use crate::format::{self, Entry, What};
use crate::input::{Lines, sniff};
use crate::wire::Direction;
use crate::{Error, Result};

/// A trace is held in memory, so its length is limited.
const MAX_ENTRIES: usize = 1_000_000;

/// A transport that answers as the device in an unmasked trace did, in virtual time.
///
/// The host must send the commands that move or change a card as the trace has them, in order.
/// Any other command gets the reply that was recorded for it between the same two of those, or
/// else the device's refusal of a command that it does not implement; and it may be left out.
/// A change of speed that the trace lacks is unsupported. [`exact`](Self::exact) is stricter.
///
/// Once the host departs, every call fails, and [`finish`](Self::finish) says where. Clones share
/// the trace.
#[derive(Clone)]
pub struct Replay {
    entries: Arc<[Entry]>,
    player: Arc<Mutex<Player>>,
}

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
        let (form, input) = sniff(input)?;
        let mut lines = Lines::new(form, input);
        let masked = loop {
            let line = lines.next()?.ok_or_else(|| {
                Error::invalid("this is no trace: no line starts with cardpath-trace")
            })?;
            if let Some(masked) = format::header(line) {
                break masked?;
            }
        };
        let mut entries = Vec::new();
        format::entries(&mut lines, |entry| {
            entries.push(entry);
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
        Ok(Self {
            player: Arc::new(Mutex::new(Player::relaxed(&entries))),
            entries: entries.into(),
        })
    }

    /// A replay of the same trace from its start, in which the host must write all that the trace
    /// has, in order. Only how often it asks for a reply with NAK or ENQ may differ, since that
    /// depends on timing.
    #[must_use]
    pub fn exact(self) -> Self {
        Self {
            player: Arc::new(Mutex::new(Player::exact(self.entries.to_vec()))),
            entries: self.entries,
        }
    }

    /// Checks that the host followed the trace, and left out nothing that it must send.
    pub fn finish(&self) -> Result<(), Departure> {
        self.player().finish()
    }

    fn player(&self) -> MutexGuard<'_, Player> {
        self.player.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The host's first write, which shows what kind of device it expected.
pub fn first_write(replay: &Replay) -> Option<Vec<u8>> {
    replay.entries.iter().find_map(|entry| match &entry.what {
        What::Bytes(Direction::ToDevice, bytes) => Some(bytes.clone()),
        _ => None,
    })
}

fn is_input(entry: &Entry) -> bool {
    entry.origin().direction == Some(Direction::ToHost)
}

/// If `entry` is the record of `sent`: what the transport gave then.
fn follows(entry: &Entry, sent: &What) -> Option<Result<(), TransportError>> {
    match (&entry.what, sent) {
        (What::Failure(Direction::ToDevice, error), What::Bytes(..)) => Some(Err(*error)),
        (What::Baud(recorded, error), What::Baud(rate, _)) if recorded == rate => {
            Some(error.map_or(Ok(()), Err))
        }
        (recorded, _) => (recorded == sent).then_some(Ok(())),
    }
}

impl Transport for Replay {
    fn now(&self) -> Instant {
        self.player().now
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        self.player()
            .act(What::Bytes(Direction::ToDevice, bytes.to_vec()))
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        self.player().read(buffer, deadline)
    }

    fn set_baud_rate(&mut self, baud: u32) -> Result<(), TransportError> {
        self.player().act(What::Baud(baud, None))
    }
}

impl fmt::Debug for Replay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Replay({} lines)", self.entries.len())
    }
}
