//! Particular sequences that a real CRT-310 may not forgive.

use std::time::Duration;

use card_sim::card::{Card, Chip, Memory};
use card_sim::crt310::{Crt310Reader, Customer, Readings, demo_card};
use card_sim::{MachineFault, MachineFaults, Sim, Simulated};
use cardpath::{
    CardFate, CardPlace, Entry, Framing, Leftover, MemoryKind, Outcome, Reader, SecurityCode,
    Track, TrackData, Transport,
};
use crt310_proto::ErrorCode;
use crt310_proto::command::{EnableEntry, Initialize, PowerAction, ReadSle4442Security};

const SELECT: &[u8] = b"\x00\xA4\x00\x0C";
const SECOND: Duration = Duration::from_secs(1);

type Bench = (Sim<Crt310Reader>, Reader);

/// A reader with the readings of these names, and a queue of customers.
fn bench(names: &[&str], queue: impl IntoIterator<Item = Customer>) -> Bench {
    let find = |name| {
        Readings::EACH
            .iter()
            .find(|each| each.name == name)
            .unwrap()
    };
    let readings = names
        .iter()
        .fold(Readings::default(), |all, &name| find(name).apply(all));
    let mut device = Crt310Reader::new(Framing::Serial).with_readings(readings);
    queue
        .into_iter()
        .for_each(|customer| device.add_customer(customer));
    let sim = Sim::new(device);
    (sim.clone(), Reader::new(sim, Framing::Serial))
}

fn holding(names: &[&str], card: Card) -> Bench {
    let (sim, mut reader) = bench(names, [Customer::new(card).takes_after(5 * SECOND)]);
    reader.accept(&Entry::new()).unwrap();
    (sim, reader)
}

fn power_cycle(device: &mut Crt310Reader) {
    device.power_off();
    device.power_on();
}

fn position(sim: &Sim<Crt310Reader>) -> CardPlace {
    sim.with(|device| device.position())
}

fn striped(text: &str) -> Card {
    Card::new().with_track(&TrackData::new(Track::Two, text).unwrap())
}

/// Fails if the reader gives any other track 2 than `own`. It may say that it has none to give.
#[track_caller]
fn assert_reads_no_other(reader: &mut Reader, own: &str) {
    if let Ok([_, track, _]) = reader.read_tracks() {
        assert_eq!(
            track.as_ref().map(|track| track.as_bytes()),
            Some(own.as_bytes())
        );
    }
    if let Ok(track) = reader.read_track(Track::Two) {
        assert_eq!(track.as_bytes(), own.as_bytes());
    }
}

#[test]
fn the_contacts_are_released_before_a_move() {
    let (sim, mut reader) = bench(&["needs-release"], [Customer::new(demo_card())]);
    assert!(reader.read_card(&Entry::new()).unwrap().atr.is_some());
    assert_eq!(position(&sim), CardPlace::Exit);

    // A new program finds the contacts down.
    let (sim, mut earlier) = holding(&["needs-release"], demo_card());
    earlier.reset_chip().unwrap();
    Reader::new(sim.clone(), Framing::Serial).capture().unwrap();
    assert_eq!(sim.with(|device| device.counts().bin), 1);
}

#[test]
fn a_card_from_the_rear_does_not_get_the_last_customers_stripe() {
    let (sim, mut reader) = holding(&["keeps-stripe"], striped("1"));
    reader.capture().unwrap();
    sim.with(|device| device.add_customer(Customer::new(striped("2")).at_rear()));
    let resets = reader.resets();
    reader.accept(&Entry::new().from_rear(true)).unwrap();
    assert_reads_no_other(&mut reader, "2");
    // Clearing the stripe powers the chips down too.
    assert_eq!(reader.resets(), resets + 1);
}

#[test]
fn a_card_in_the_gate_does_not_get_the_last_customers_stripe() {
    let (sim, mut reader) = holding(&["keeps-stripe"], striped("1"));
    reader.capture().unwrap();
    sim.with(|device| device.add_customer(Customer::new(striped("2")).takes_after(Duration::MAX)));
    sim.set_machine_faults(MachineFaults::none().place_on("accept", 10, MachineFault::Jam));
    let _ = reader.accept(&Entry::new());
    reader.eject().unwrap();
    assert_eq!(position(&sim), CardPlace::Exit);
    assert_reads_no_other(&mut reader, "2");
}

#[test]
fn a_striped_card_is_not_blank_after_a_reset() {
    let (sim, mut reader) = bench(&[], [Customer::new(striped("1"))]);
    let on_power_down = Some(PowerAction::Leave);
    reader
        .execute(&Initialize {
            on_power_down,
            ..Initialize::IN_PLACE
        })
        .unwrap();
    reader.accept(&Entry::new()).unwrap();
    sim.with(power_cycle);
    assert_reads_no_other(&mut reader, "1");
}

#[test]
fn an_sle_card_is_locked_again_after_a_write() {
    let kind = MemoryKind::Sle4442;
    let card = Card::new().with_memory(Memory::new(kind).with_code(b"abc"));
    let (_, mut reader) = holding(&["stays-unlocked"], card);
    let code = SecurityCode::new(b"abc").unwrap();
    reader.write_memory(kind, 40, b"x", Some(&code)).unwrap();
    let shown = reader.execute(&ReadSle4442Security {
        address: 1,
        length: 3,
    });
    assert!(!shown.is_ok_and(|bytes| bytes.as_bytes() == b"abc"));
}

#[test]
fn a_second_read_waits_for_the_next_card() {
    let queue = ["1", "2"].map(|text| Customer::new(striped(text)).takes_after(5 * SECOND));
    let (_, mut reader) = bench(&[], queue);
    for text in ["1", "2"] {
        let [_, track, _] = reader.read_card(&Entry::new()).unwrap().tracks;
        assert_eq!(track.unwrap().as_bytes(), text.as_bytes());
    }
    // A bare accept still takes the card that was handed back.
    reader.accept(&Entry::new().wait(SECOND)).unwrap();
}

#[test]
fn a_card_is_accepted_with_automatic_entry_left_on() {
    let (sim, mut earlier) = bench(&[], [Customer::new(demo_card()).inserts_after(3 * SECOND)]);
    earlier
        .execute(&EnableEntry {
            require_stripe: false,
        })
        .unwrap();
    Reader::new(sim.clone(), Framing::Serial)
        .accept(&Entry::new())
        .unwrap();
    assert_eq!(position(&sim), CardPlace::Inside);
}

/// A reader whose status reads give error 10, and one where they give 30.
fn with_standing_errors() -> [Bench; 2] {
    let [(jammed, mut reader), cut] = [(); 2].map(|()| holding(&["keeps-errors"], demo_card()));
    jammed.with(|device| device.set_jammed(true));
    reader.eject().unwrap_err();
    jammed.with(|device| device.set_jammed(false));
    cut.0.with(power_cycle);
    [(jammed, reader), cut]
}

#[test]
fn clear_gets_past_a_standing_error() {
    for (sim, mut reader) in with_standing_errors() {
        assert_eq!(
            reader.clear(Leftover::Capture).unwrap(),
            Some(CardFate::Captured)
        );
        assert_eq!(sim.with(|device| device.counts().bin), 1);
    }
}

#[test]
fn a_hand_over_gets_past_a_standing_error() {
    for (sim, mut reader) in with_standing_errors() {
        assert_eq!(reader.hand_over(30 * SECOND).unwrap(), CardFate::Taken);
        assert_eq!(sim.with(|device| device.counts().out), 1);
    }
}

#[test]
fn a_card_that_is_pulled_back_does_not_end_an_endless_wait() {
    let late = Customer::new(demo_card()).inserts_after(8 * SECOND);
    let (sim, mut reader) = bench(&[], [Customer::new(demo_card()), late]);
    sim.set_machine_faults(MachineFaults::none().place_on("accept", 10, MachineFault::Taken));
    reader.accept(&Entry::new()).unwrap();
    assert_eq!(sim.with(|device| device.counts().inserted), 2);
}

#[test]
fn a_chip_that_fails_is_not_a_card_without_one() {
    for code in [ErrorCode::CHIP_POWER, ErrorCode::ATR_UNSUPPORTED] {
        let (sim, mut reader) = bench(&[], [Customer::new(demo_card())]);
        sim.with(|device| device.refuse_next("activate chip", code.into()))
            .unwrap();
        let report = reader.read_card(&Entry::new());
        assert!(!report.is_ok_and(|report| report.atr.is_none()), "{code}");
    }
}

#[test]
fn a_stray_f2_after_a_reset_does_not_keep_the_reader_deaf() {
    let (sim, mut reader) = bench(&[], [Customer::new(demo_card()).inserts_after(3 * SECOND)]);
    let at = sim.now() + SECOND;
    sim.after(SECOND, move |device| {
        power_cycle(device);
        device.handle_input(at, &[0xF2]);
    });
    reader.accept(&Entry::new()).unwrap();
    assert!(sim.now() < at + 60 * SECOND, "{:?}", sim.now());
}

#[test]
fn a_chain_that_broke_in_its_response_blocks_the_slot() {
    let (sim, mut reader) = holding(&[], demo_card());
    reader.reset_chip().unwrap();
    reader.transmit(b"\x00\xA4\x00\x0C\x02\x00\x02").unwrap();
    let garbled = ErrorCode::CHIP_GARBLED.into();
    sim.with(|device| device.refuse_next("receive response part", garbled))
        .unwrap();
    let broken = reader
        .transmit(b"\x00\xB0\x00\x00\x00\x02\x00")
        .unwrap_err();
    assert_eq!(broken.outcome(), Outcome::Unknown);
    assert!(reader.transmit(SELECT).is_err());
    reader.reset_chip().unwrap();
    assert_eq!(reader.transmit(SELECT).unwrap(), b"\x90\x00");
}

#[test]
fn a_refused_first_part_does_not_block_the_slot() {
    // A T=0 chip takes no chained command.
    let (_, mut reader) = holding(&[], Card::new().with_chip(Chip::t0()));
    reader.reset_chip().unwrap();
    let long = [&b"\x00\xD6\x00\x00\x00\x01\x2C"[..], &[7; 300]].concat();
    assert_eq!(
        reader.transmit(&long).unwrap_err().outcome(),
        Outcome::Refused
    );
    assert_eq!(reader.transmit(SELECT).unwrap(), b"\x90\x00");
}
