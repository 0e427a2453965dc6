//! The kinds of fault by name, for the command line and the bindings. This is no part of the API.

use crate::{FaultKind as L, Faults, MachineFaultKind as M, MachineFaults};

/// Each kind's name and meaning. The order decides what a seed gives.
#[rustfmt::skip]
pub const LINE: [(&str, &str, L); 6] = [
    ("drop", "The message is lost", L::Drop),
    ("damage", "One byte is changed or lost", L::Damage),
    ("duplicate", "The message arrives twice", L::Duplicate),
    ("delay", "The message is up to 3 s late", L::Delay),
    ("split", "The message arrives in two pieces, 16 ms apart", L::Split),
    ("noise", "Random bytes come before the message", L::Noise),
];

/// As [`LINE`], for the machine.
#[rustfmt::skip]
pub const MACHINE: [(&str, &str, M); 9] = [
    ("power-dip", "The power goes for up to 3 s, at any point of the work", M::PowerDip),
    ("jam", "The card sticks part way; a dispenser stays jammed", M::Jam),
    ("error-after", "The work is done, and an error is reported", M::ErrorAfter),
    ("torn", "A write leaves the card half old and half new", M::Torn),
    ("not-held", "A write reports success, and the card keeps what it had", M::NotHeld),
    ("runs-twice", "A dispenser's own retry repeats a credit or a debit", M::RunsTwice),
    ("taken", "A customer pulls out a card that is within reach", M::Taken),
    ("swapped", "The card at the antenna gives way to a copy with another UID", M::Swapped),
    ("slow", "The motor takes up to 5 s longer", M::Slow),
];

/// The names of both tables.
pub fn names() -> impl Iterator<Item = &'static str> {
    let line = LINE.iter().map(|each| each.0);
    line.chain(MACHINE.iter().map(|each| each.0))
}

/// Reads a rate.
pub fn probability(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|number| (0.0..=1.0).contains(number))
        .ok_or("expected a number from 0 to 1")
}

/// The faults that follow from `seed`, at the `rate` of each name.
pub fn seeded<E>(
    seed: u64,
    rate: impl Fn(&str) -> Result<f64, E>,
) -> Result<(Faults, MachineFaults), E> {
    let (mut line, mut machine) = (Faults::seeded(seed), MachineFaults::seeded(seed));
    for (name, _, kind) in LINE {
        line = line.rate(kind, rate(name)?);
    }
    for (name, _, kind) in MACHINE {
        machine = machine.rate(kind, rate(name)?);
    }
    Ok((line, machine))
}
