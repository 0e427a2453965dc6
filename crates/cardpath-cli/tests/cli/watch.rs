//! `watch` over a pseudo-terminal, while the test plays customer and attendant.

#![cfg(unix)]

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::Stdio;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use card_core::{Instant, Transport, TransportError};
use card_sim::crt310::{Crt310Reader, Customer, demo_card};
use card_sim::kyt::{KytMachine, Place};
use card_sim::{Sim, Simulated};
use cardpath::{Framing, KytModel};
use io_serial::Pty;
use serde_json::{Value, json};

use crate::common;

/// A pseudo-terminal that closes once the flag is set.
struct Cable(Pty, Arc<AtomicBool>);

impl Transport for Cable {
    fn now(&self) -> Instant {
        self.0.now()
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        self.0.write(bytes)
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        match self.1.load(Ordering::Relaxed) {
            true => Err(TransportError::Disconnected),
            false => self.0.read(buffer, deadline),
        }
    }
}

/// Serves `sim` under the name `link`, and returns what pulls the cable.
fn plug_in(sim: &Sim<impl Simulated + Send + 'static>, link: &Path) -> impl FnOnce() {
    let (sim, pulled) = (sim.clone(), Arc::<AtomicBool>::default());
    let mut cable = Cable(Pty::open().unwrap(), Arc::clone(&pulled));
    let _ = std::fs::remove_file(link);
    std::os::unix::fs::symlink(cable.0.path(), link).unwrap();
    let server = thread::spawn(move || sim.serve(&mut cable));
    move || {
        // Another test may be given the same terminal next.
        std::fs::remove_file(link).unwrap();
        pulled.store(true, Ordering::Relaxed);
        server.join().unwrap();
    }
}

/// Runs `watch` on `link`, and gives `play` a function that checks the next event.
fn watching(link: &Path, play: impl FnOnce(&mut dyn FnMut(Value))) {
    let mut command = common::cardpath(link.to_str().unwrap(), "watch");
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    play(&mut |expected| {
        let found: Value = serde_json::from_str(&lines.next().unwrap().unwrap()).unwrap();
        for (name, value) in expected.as_object().unwrap() {
            assert_eq!(&found[name], value, "{found}");
        }
    });
    common::signal("INT", child.id());
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_dispenser_with_a_customer_an_emptied_stacker_and_an_unplug() {
    let link = Path::new(env!("CARGO_TARGET_TMPDIR")).join("watched-dispenser");
    let sim = Sim::new(KytMachine::new(KytModel::Chm1800).with_blanks(1));
    let unplug = plug_in(&sim, &link);
    watching(&link, |expect| {
        expect(json!({"event": "online", "card": "none", "stacker": "low"}));
        expect(json!({"event": "stacker", "stacker": "low"}));
        sim.with(|machine| machine.put_card(demo_card(), Place::Exit));
        expect(json!({"event": "card", "change": "inserted", "card": "exit"}));
        sim.with(|machine| machine.take_card().is_some());
        expect(json!({"event": "card", "change": "taken", "card": "none"}));
        sim.with(KytMachine::empty_stacker);
        expect(json!({"event": "stacker", "stacker": "empty"}));
        unplug();
        expect(json!({"event": "offline"}));
        sim.with(|machine| machine.load_blanks(200));
        let _unplug = plug_in(&sim, &link);
        expect(json!({"event": "online", "stacker": "ok"}));
        expect(json!({"event": "stacker", "stacker": "ok"}));
    });
}

#[test]
fn a_reader_that_jams_and_is_reset() {
    let link = Path::new(env!("CARGO_TARGET_TMPDIR")).join("watched-reader");
    let sim = Sim::new(Crt310Reader::new(Framing::Serial));
    sim.with(|reader| {
        reader.put_inside(Customer::new(demo_card()).takes_after(std::time::Duration::MAX))
    });
    let _unplug = plug_in(&sim, &link);
    let port = link.to_str().unwrap();
    common::play(port, &[("status", 0, json!({"card": "inside"}))]);
    sim.with(|reader| reader.set_jammed(true));
    common::play(
        port,
        &[
            ("eject", 4, json!({"trouble": "jam"})),
            ("status", 1, json!({"trouble": "jam"})),
        ],
    );
    watching(&link, |expect| {
        expect(json!({"event": "online"}));
        expect(json!({"event": "jam", "fault": "jam"}));
        sim.with(|reader| {
            reader.set_jammed(false);
            reader.power_off();
            reader.power_on();
        });
        expect(json!({"event": "reset"}));
        expect(json!({"event": "cleared", "fault": null}));
    });
}

#[test]
fn a_simulator_is_watched_as_text() {
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_cardpath"));
    let output = command
        .args(["-d", "sim:cim1000", "watch", "--count", "2"])
        .output()
        .unwrap();
    assert_eq!(
        String::from_utf8(output.stdout).unwrap(),
        "online (card: none, stacker: ok)\nstacker (card: none, stacker: ok)\n"
    );
}
