//! Host and simulator on a faulty line: what the host reports is what the device counts.

use std::collections::BTreeMap;
use std::time::Duration;

use card_core::{Code, Outcome};
use card_sim::crt310::{Crt310Reader, Customer, demo_card};
use card_sim::kyt::{KytMachine, Readings};
use card_sim::{Fault, Faults, Sim};
use cardpath::{Auth, Block, Device, Dispenser, Entry, Framing, Position, Reader};

use crate::input::Input;

const PURSE: Block = Block::new(5);
const BALANCE: i32 = 100_000;
const LONGEST_DELAY: Duration = Duration::from_millis(255 * 100);
const MOST_FAULTS: u32 = 12;

/// How often a device has run a credit, a debit and a capture.
type Runs = [u64; 3];

pub(crate) fn check(mut input: Input<'_>) {
    let variant = input.below(32);
    if let Some(readings) = Readings::all().nth(variant) {
        let model = input.pick(&[kyt_proto::Model::Cim1000, kyt_proto::Model::Chm1800]);
        let sim = Sim::new(
            KytMachine::new(model)
                .with_readings(readings)
                .with_blanks(2),
        );
        let mut machine = Dispenser::new(sim.clone(), model);
        machine.dispense(Position::Rf).unwrap();
        let runs = |machine: &mut KytMachine| {
            [b"R41", b"R42", b"C34"].map(|&code| machine.runs(Code::new(code)))
        };
        serve(&sim, machine.into(), runs, input);
    } else {
        let framing = [Framing::Hid, Framing::Serial][variant % 2];
        let sim = Sim::new(Crt310Reader::new(framing));
        sim.with(|reader| reader.add_customer(Customer::new(demo_card())));
        let mut reader = Reader::new(sim.clone(), framing);
        reader.accept(&Entry::new()).unwrap();
        let runs = |reader: &mut Crt310Reader| {
            [
                reader.runs_named("credit").unwrap(),
                reader.runs_named("debit").unwrap(),
                reader.counts().bin,
            ]
        };
        serve(&sim, reader.into(), runs, input);
    }
}

/// A fault of the documented model. Noise is too short to be a frame.
fn fault(input: &mut Input<'_>) -> Fault {
    match input.below(8) {
        0 => Fault::Drop,
        1 => Fault::DropByte {
            at: input.below(64),
        },
        2 => Fault::Damage {
            at: input.below(64),
            mask: input.byte(),
        },
        3 => Fault::Duplicate,
        4 => Fault::Delay(Duration::from_millis(input.byte().into()) * 2),
        5 => Fault::Delay(Duration::from_millis(input.byte().into()) * 100),
        6 => Fault::Split {
            at: input.below(64),
        },
        _ => Fault::Noise([&[input.byte()], input.bytes(6)].concat()),
    }
}

/// Credits and debits the card, and captures it.
fn serve<D: card_sim::Simulated>(
    sim: &Sim<D>,
    mut device: Device,
    runs: fn(&mut D) -> Runs,
    mut input: Input<'_>,
) {
    let auth = Auth::default();
    device.write_value(PURSE, BALANCE, &auth).unwrap();
    let amounts: Vec<i32> = input
        .bytes(3)
        .iter()
        .map(|&byte| byte.cast_signed().into())
        .filter(|&amount| amount != 0)
        .collect();

    // One fault a message, since two changed bytes may pass an 8-bit checksum.
    let (mut placed, mut message) = (BTreeMap::new(), 0);
    while !input.is_empty() && placed.len() < MOST_FAULTS as usize {
        message += u64::from(input.byte() % 32);
        placed.insert(message, fault(&mut input));
    }
    let must_finish = placed.len() <= 1;
    sim.set_faults(
        placed
            .into_iter()
            .fold(Faults::none(), |faults, (at, fault)| {
                faults.place(at, fault)
            }),
    );
    let drain = || sim.advance(LONGEST_DELAY * MOST_FAULTS);

    let (mut balance, mut expected) = (BALANCE, sim.with(runs));
    // Books an operation, and says whether it ran.
    let mut book = |kind: usize, result: Result<(), cardpath::Error>| {
        let outcome = result
            .as_ref()
            .map_or_else(cardpath::Error::outcome, |()| Outcome::Done);
        assert!(
            outcome == Outcome::Done || !must_finish,
            "one fault caused {result:?}"
        );
        if outcome == Outcome::Unknown {
            drain();
        }
        let counted = sim.with(runs);
        let ran = outcome == Outcome::Done || outcome == Outcome::Unknown && counted != expected;
        expected[kind] += u64::from(ran);
        assert_eq!(counted, expected, "the host reported {result:?}");
        ran
    };
    for amount in amounts {
        let result = match amount {
            ..0 => device.debit(PURSE, amount.unsigned_abs(), &auth),
            _ => device.credit(PURSE, amount.unsigned_abs(), &auth),
        };
        let result = result.map(|reported| assert_eq!(reported, balance + amount));
        if book((amount < 0).into(), result) {
            balance += amount;
        }
    }
    book(2, device.capture());

    sim.set_faults(Faults::none());
    drain();
    device.status().expect("the link is out of step");
    assert_eq!(sim.with(runs), expected, "a command ran late");
}
