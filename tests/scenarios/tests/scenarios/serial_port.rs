//! The main job through `serialport`, over a real pseudo-terminal.

#![cfg(unix)]

use std::time::Duration;

use card_core::{Instant, Transport, TransportError};
use card_sim::Sim;
use card_sim::kyt::{KytMachine, Place};
use cardpath::{Block, BlockData, Dispenser, Job, Track, TrackData};
use io_serial::Pty;
use kyt_proto::Model;

/// Writes five bytes at a time, 16 ms apart, as a USB serial adapter may.
struct InPieces(Pty);

impl Transport for InPieces {
    fn now(&self) -> Instant {
        self.0.now()
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        bytes.chunks(5).try_for_each(|piece| {
            std::thread::sleep(Duration::from_millis(16));
            self.0.write(piece)
        })
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        self.0.read(buffer, deadline)
    }
}

#[test]
fn a_card_is_issued_with_replies_arriving_in_pieces() {
    let pty = Pty::open().unwrap();
    let path = pty.path().to_owned();
    let sim = Sim::new(KytMachine::new(Model::Cim1000));
    let served = sim.clone();
    std::thread::spawn(move || served.serve(&mut InPieces(pty)));

    // Every control character, and every byte that frames a frame.
    let data = BlockData::new(*b"\x01\x00\x02\x03\x05\x06\x15\x18\x0A\x0D\x11\x13\x04\x1A\x7F\xFF");
    let track = TrackData::new(Track::Two, "1234567890=2512").unwrap();
    Dispenser::open(&path)
        .unwrap()
        .issue(&Job::new().track(track).block(Block::new(4), data))
        .unwrap();

    sim.with(|machine| {
        let card = machine.card().unwrap();
        assert_eq!(
            card.track(Track::Two).unwrap().as_bytes(),
            b"1234567890=2512"
        );
        assert_eq!(card.block(Block::new(4)), Some(data));
        assert_eq!(
            (machine.place(), machine.counts().stacker),
            (Some(Place::Exit), 199)
        );
    });
}

/// A machine's end of the line, which hears only a host that is set to this speed.
struct DeafBut(Pty, u32);

impl Transport for DeafBut {
    fn now(&self) -> Instant {
        self.0.now()
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        self.0.write(bytes)
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        let count = self.0.read(buffer, deadline)?;
        Ok(if self.0.baud_rate().ok() == Some(self.1) {
            count
        } else {
            0
        })
    }
}

#[test]
fn the_speed_is_found_when_the_default_gets_no_answer() {
    let pty = Pty::open().unwrap();
    let path = pty.path().to_owned();
    let sim = Sim::new(KytMachine::new(Model::Chm1800));
    std::thread::spawn(move || sim.serve(&mut DeafBut(pty, 19_200)));

    let mut machine = Dispenser::open(&path).unwrap();
    assert_eq!(machine.model(), Model::Chm1800);
    assert_eq!(machine.baud_rate().unwrap(), Some(19_200));
}
