//! The loop that joins a link to a transport.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::script::{command, crt310, kyt};
use card_core::Repeat::Once;
use card_core::{Cause, Failure, Instant, Transport, TransportError, drive, drive_cancellable};

const ACK: &[u8] = b"\x06";
const REPLY: &[u8] = b"\x01\x00\x00\x06\x02C34\x00\x00\x01\x03\x42";

/// A port that has `stale` to read at once, and `answers` after the first write.
#[derive(Default)]
struct Port<'a> {
    now: Instant,
    stale: VecDeque<&'a [u8]>,
    answers: VecDeque<&'a [u8]>,
    written: Vec<Vec<u8>>,
    /// Set when a read finds nothing.
    on_silence: Option<&'a AtomicBool>,
    is_unplugged: bool,
    reads: u32,
}

impl Transport for Port<'_> {
    fn now(&self) -> Instant {
        self.now
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        self.written.push(bytes.to_vec());
        self.stale.append(&mut self.answers);
        Ok(())
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        self.reads += 1;
        if self.is_unplugged {
            return Err(TransportError::Disconnected);
        }
        let bytes = self.stale.pop_front().unwrap_or_default();
        if bytes.is_empty() && deadline > self.now {
            self.now = deadline;
            self.on_silence
                .inspect(|flag| flag.store(true, Ordering::Relaxed));
        }
        buffer[..bytes.len()].copy_from_slice(bytes);
        Ok(bytes.len())
    }
}

#[test]
fn what_was_waiting_before_the_command_is_not_its_answer() {
    let (mut stage, refusal) = (kyt(), b"\x01\x00\x00\x06\x02C34\x20\x05\x00\x03\x66");
    let mut port = Port {
        now: stage.now,
        stale: [ACK, ACK, refusal].into(),
        answers: [ACK, REPLY].into(),
        ..Port::default()
    };
    stage
        .link
        .start(port.now, &command("C34", Once, 15))
        .unwrap();
    assert_eq!(
        drive(&mut stage.link, &mut port).unwrap().payload(),
        [0, 0, 1]
    );
    assert_eq!(port.reads, 3 + 1 + 2, "one empty read ends the stale input");
    assert_eq!(
        port.written,
        [ACK, b"\x01\x00\x00\x03\x02C34\x03\x46", b"\x05", ACK]
    );
    assert_eq!(
        drive(&mut stage.link, &mut port),
        Err(Failure::NotRun(Cause::NotStarted))
    );
}

#[test]
fn a_port_that_is_gone_ends_the_exchange_with_nothing_sent() {
    let (mut stage, mut port) = (
        kyt(),
        Port {
            is_unplugged: true,
            ..Port::default()
        },
    );
    stage
        .link
        .start(port.now, &command("C34", Once, 15))
        .unwrap();
    let gone = Cause::Transport(TransportError::Disconnected);
    assert_eq!(
        drive(&mut stage.link, &mut port),
        Err(Failure::NotRun(gone))
    );
    assert!(port.written.is_empty());
}

#[test]
fn a_cancel_is_noticed_within_50_ms() {
    let (mut stage, cancel) = (crt310(), AtomicBool::new(false));
    let mut port = Port {
        now: stage.now,
        answers: [ACK, b"", b"\x10\x04"].into(),
        on_silence: Some(&cancel),
        ..Port::default()
    };
    stage
        .link
        .start(port.now, &command("C20", Once, u64::MAX))
        .unwrap();
    let result = drive_cancellable(&mut stage.link, &mut port, &cancel);
    assert_eq!(result, Err(Failure::Unknown(Cause::Cancelled)));
    assert_eq!(port.now.duration_since(stage.now).as_millis(), 50);
}
