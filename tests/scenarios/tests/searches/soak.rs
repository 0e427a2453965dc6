//! Long runs on a seeded faulty line, and on machines that falter: no card is lost or doubled, and no money either.

use std::time::Duration;

use card_sim::crt310::{Crt310Reader, Customer, demo_card};
use card_sim::kyt::{Destination, KytMachine, Readings};
use card_sim::{FaultKind, Faults, MachineFaultKind, MachineFaults, Sim};
use cardpath::{Auth, Block, CardFate, Device, Dispenser, Entry, Framing, Job, Position, Reader};
use cardpath_tests::machines::rig::Machine;
use cardpath_tests::machines::search::soak;
use fastrand::Rng;
use kyt_proto::Model;

const PURSE: Block = Block::new(5);
const PATIENCE: Duration = Duration::from_secs(20);

/// Loses or damages 1% of the messages.
fn lossy(seed: u64) -> Faults {
    Faults::seeded(seed)
        .rate(FaultKind::Drop, 0.005)
        .rate(FaultKind::Damage, 0.005)
}

/// Does each of the six kinds of harm to 1% of the messages.
fn hostile(seed: u64) -> Faults {
    use FaultKind::{Damage, Delay, Drop, Duplicate, Noise, Split};
    [Drop, Damage, Duplicate, Delay, Split, Noise]
        .into_iter()
        .fold(Faults::seeded(seed), |faults, kind| faults.rate(kind, 0.01))
}

/// The host's own books, from nothing but what it was told.
#[derive(Default)]
struct Books {
    operations: u64,
    balance: i32,
    out: u64,
    binned: u64,
}

impl Books {
    /// A few credits and debits, then the card goes to the customer or to the bin.
    fn serve(&mut self, device: &mut Device, random: &mut Rng) {
        for _ in 0..random.u8(..6) {
            let amount = random.i32(1..500);
            let reported = if random.bool() {
                self.balance += amount;
                device.credit(PURSE, amount.unsigned_abs(), &Auth::default())
            } else {
                self.balance -= amount;
                device.debit(PURSE, amount.unsigned_abs(), &Auth::default())
            };
            assert_eq!(reported.unwrap(), self.balance);
            self.operations += 1;
        }
        if random.u8(..4) == 0 {
            device.capture().unwrap();
            self.binned += 1;
        } else {
            assert_eq!(device.hand_over(PATIENCE).unwrap(), CardFate::Taken);
            self.out += 1;
        }
        self.operations += 1;
    }
}

fn soak_kyt(operations: u64, line: fn(u64) -> Faults) {
    const CARDS: u64 = 1_000_000;
    let (mut total, mut messages) = (0, 0);
    for (readings, seed) in Readings::all().zip(1..) {
        let machine = KytMachine::new(Model::Chm1800)
            .with_readings(readings)
            .with_blanks(CARDS);
        let sim = Sim::new(machine.with_customer(Duration::from_millis(500)));
        let mut device = Device::from(Dispenser::new(sim.clone(), Model::Chm1800));
        device.status().unwrap();
        sim.set_faults(line(seed));
        let (mut books, mut random) = (Books::default(), Rng::with_seed(seed));
        while books.operations < operations / 16 {
            let Device::Dispenser(dispenser) = &mut device else {
                unreachable!()
            };
            books.balance = random.i32(0..100_000);
            if random.bool() {
                let issued =
                    dispenser.issue(&Job::new().value(PURSE, books.balance).hand_over(PATIENCE));
                assert_eq!(issued.unwrap().card, CardFate::Taken);
                (books.operations, books.out) = (books.operations + 1, books.out + 1);
            } else {
                dispenser.dispense(Position::Rf).unwrap();
                dispenser
                    .write_value(PURSE, books.balance, &Auth::default())
                    .unwrap();
                books.operations += 2;
                books.serve(&mut device, &mut random);
            }
            sim.with(|machine| {
                let left = [
                    machine.drain(Destination::Out),
                    machine.drain(Destination::Bin),
                ]
                .concat();
                assert_eq!(
                    left.iter()
                        .map(|card| card.value(PURSE))
                        .collect::<Vec<_>>(),
                    [Some(books.balance)]
                );
                let counts = machine.counts();
                assert_eq!(
                    (counts.path, counts.out, counts.bin),
                    (0, books.out, books.binned)
                );
                assert_eq!(counts.stacker + books.out + books.binned, CARDS);
            });
        }
        (total, messages) = (total + books.operations, messages + sim.messages());
    }
    println!("KYT: {total} operations, all done, in {messages} messages");
}

fn soak_crt310(operations: u64, line: fn(u64) -> Faults) {
    for (framing, seed) in [(Framing::Hid, 1), (Framing::Serial, 2)] {
        let sim = Sim::new(Crt310Reader::new(framing));
        sim.with(|reader| reader.add_customer(Customer::new(demo_card()).returning()));
        let mut device = Device::from(Reader::new(sim.clone(), framing));
        device.status().unwrap();
        sim.set_faults(line(seed));
        let (mut books, mut random) = (
            Books {
                balance: 1000,
                ..Books::default()
            },
            Rng::with_seed(seed),
        );
        while books.operations < operations / 2 {
            let Device::Reader(reader) = &mut device else {
                unreachable!()
            };
            reader
                .accept(&Entry::new().wait(Duration::from_secs(60)))
                .unwrap();
            books.operations += 1;
            books.serve(&mut device, &mut random);
            sim.with(|reader| {
                assert_eq!(
                    reader.last_card_out().unwrap().value(PURSE),
                    Some(books.balance)
                );
                let counts = reader.counts();
                assert_eq!(
                    (counts.path, counts.out, counts.bin),
                    (0, books.out, books.binned)
                );
                assert_eq!(counts.inserted, books.out + books.binned);
            });
        }
        println!(
            "CRT-310 {framing:?}: {} operations, all done, in {} messages",
            books.operations,
            sim.messages()
        );
    }
}

/// Each kind of machine fault strikes 1% of the commands that it suits, on a lossy line.
fn soak_faltering(operations: u64) {
    use MachineFaultKind as K;
    let kinds = [
        K::PowerDip,
        K::Jam,
        K::ErrorAfter,
        K::Torn,
        K::NotHeld,
        K::RunsTwice,
        K::Taken,
        K::Swapped,
        K::Slow,
    ];
    let faults = |seed| {
        let rate = |faults: MachineFaults, kind| faults.rate(kind, 0.01);
        (
            lossy(seed),
            kinds.into_iter().fold(MachineFaults::seeded(!seed), rate),
        )
    };
    let machines = [
        Machine::kyt(Model::Cim1000),
        Machine::kyt(Model::Chm1800),
        Machine::crt310(Framing::Serial),
    ];
    soak(&machines, operations, faults).conclude("machines that falter");
}

#[test]
fn a_short_run_on_machines_that_falter() {
    soak_faltering(1500);
}

#[test]
fn long_run_on_machines_that_falter() {
    soak_faltering(200_000);
}

#[test]
fn a_short_run_on_a_hostile_line() {
    soak_kyt(1600, hostile);
    soak_crt310(1000, hostile);
}

#[test]
fn long_run_of_a_million_kyt_operations() {
    soak_kyt(1_000_000, lossy);
    soak_kyt(100_000, hostile);
}

#[test]
fn long_run_of_a_million_crt310_operations() {
    soak_crt310(1_000_000, lossy);
    soak_crt310(100_000, hostile);
}
