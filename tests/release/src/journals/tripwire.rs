//! A simulator's port that fails at the moment when its host is to be killed.

use std::fs;
use std::path::PathBuf;
use std::time::{self, Duration};

use card_core::{Instant, Transport, TransportError};
use io_serial::TcpServer;

use super::cases::Kill;

/// Longer than any command of the cases takes.
const SILENCE: Duration = Duration::from_secs(5);

pub(super) struct Tripwire<'a> {
    server: &'a mut TcpServer,
    kill: Kill,
    side_file: PathBuf,
    has_seen_command: bool,
    last_heard: time::Instant,
}

impl<'a> Tripwire<'a> {
    pub(super) fn new(server: &'a mut TcpServer, kill: Kill, side_file: PathBuf) -> Self {
        Self {
            server,
            kill,
            side_file,
            has_seen_command: false,
            last_heard: time::Instant::now(),
        }
    }

    /// Whether the run ended its work with no earlier point reached.
    pub(super) fn is_silent(&self) -> bool {
        self.last_heard.elapsed() > SILENCE
    }

    fn hear(&mut self, bytes: &[u8]) {
        self.last_heard = time::Instant::now();
        if let Kill::Before(command) | Kill::After(command) | Kill::InCommitAfter(command) =
            self.kill
        {
            let mut windows = bytes.windows(command.len());
            self.has_seen_command |= windows.any(|window| window == command.as_bytes());
        }
    }

    /// SQLite fills in the side file's header just before it writes to the journal itself.
    fn is_committing(&self) -> bool {
        let bytes = fs::read(&self.side_file).unwrap_or_default();
        bytes.first().is_some_and(|&byte| byte != 0)
    }
}

impl Transport for Tripwire<'_> {
    fn now(&self) -> Instant {
        self.server.now()
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        // An ACK is one byte, and comes before the work.
        let is_reply = bytes.len() > 1;
        if self.has_seen_command && is_reply && matches!(self.kill, Kill::After(_)) {
            return Err(TransportError::Disconnected);
        }
        self.server.write(bytes)
    }

    fn read(&mut self, buffer: &mut [u8], mut deadline: Instant) -> Result<usize, TransportError> {
        let awaits_commit = self.has_seen_command && matches!(self.kill, Kill::InCommitAfter(_));
        if awaits_commit {
            // A commit takes a few milliseconds, so there is no time to sleep.
            deadline = Instant::ZERO;
        }
        let count = self.server.read(buffer, deadline)?;
        if count > 0 {
            self.hear(&buffer[..count]);
        }
        let is_intercepted = self.has_seen_command && matches!(self.kill, Kill::Before(_));
        if is_intercepted || self.is_silent() || (awaits_commit && self.is_committing()) {
            return Err(TransportError::Disconnected);
        }
        Ok(count)
    }
}
