//! `Reader` against the simulated CRT-310.

mod apdu;
mod memory;
mod mifare;
mod motion;
mod readings;
mod refusals;
mod settings;

use std::fmt::Debug;
use std::time::Duration;

use card_sim::card::Card;
use card_sim::crt310::{Crt310Reader, Customer};
use cardpath::{Entry, ErrorKind, Framing, Outcome, Reader};

type Sim = card_sim::Sim<Crt310Reader>;

fn empty() -> (Sim, Reader) {
    let sim = Sim::new(Crt310Reader::new(Framing::Hid));
    (sim.clone(), Reader::new(sim, Framing::Hid))
}

/// A reader that has taken `card` in from a customer who never takes it back.
fn holding(card: Card) -> (Sim, Reader) {
    let (sim, mut reader) = empty();
    sim.with(|device| device.add_customer(Customer::new(card).takes_after(Duration::MAX)));
    reader.accept(&Entry::new()).unwrap();
    (sim, reader)
}

fn runs(sim: &Sim, name: &str) -> u64 {
    sim.with(|device| device.runs_named(name).unwrap())
}

fn power_cycle(device: &mut Crt310Reader) {
    device.power_off();
    device.power_on();
}

#[track_caller]
fn failure<T: Debug>(result: cardpath::Result<T>) -> (Outcome, ErrorKind) {
    let error = result.unwrap_err();
    (error.outcome(), error.kind())
}

const INVALID: (Outcome, ErrorKind) = (Outcome::NotRun, ErrorKind::Invalid);
