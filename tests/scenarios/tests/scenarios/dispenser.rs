//! `Dispenser` against simulated machines that misbehave.

use std::time::Duration;

use card_core::{Instant, TransportError};
use card_sim::card::{Card, Chip, Stripe};
use card_sim::kyt::{Destination, KytMachine, Readings};
use card_sim::{Fault, Faults, Sim, Simulated};
use cardpath::{
    AccessBits, Auth, Block, BlockData, CardFate, Dispenser, ErrorKind, Job, Key, KeyType, Outcome,
    Permanence, Position, Sector, SectorTrailer, Track, TrackData, Transport,
};
use kyt_proto::command::{BaudRate, KeySet, LoadAllKeysInSet, Raw};
use kyt_proto::{ErrorCode, Model, Reply, frame};

fn connect(machine: KytMachine) -> (Sim<KytMachine>, Dispenser) {
    let (model, sim) = (machine.model(), Sim::new(machine));
    (sim.clone(), Dispenser::new(sim, model))
}

fn job() -> Job {
    Job::new()
        .track(TrackData::new(Track::Two, "42").unwrap())
        .value(Block::new(4), 7)
}

#[test]
fn a_card_that_fails_goes_to_the_bin() {
    let cases: [(fn(&mut KytMachine), _); 2] = [
        (KytMachine::bad_stripe, ErrorCode::MAG_WRITE),
        (
            |machine| machine.load(Card::new().with_stripe(Stripe::new())),
            ErrorCode::RF_NO_CARD,
        ),
    ];
    for (spoil, code) in cases {
        let (sim, mut machine) = connect(KytMachine::new(Model::Cim1000));
        sim.with(spoil);
        let error = machine.issue(&job()).unwrap_err();
        assert_eq!(
            (error.outcome(), error.kind()),
            (Outcome::Refused, ErrorKind::Kyt(code))
        );
        assert_eq!(error.card(), Some(CardFate::Captured));
        let counts = sim.with(|machine| machine.counts());
        assert_eq!((counts.bin, counts.path, counts.out), (1, 0, 0));
        machine.issue(&job()).unwrap();
    }
}

#[test]
fn each_mishap_says_what_to_do() {
    let message = |blanks, mishap: fn(&mut KytMachine)| {
        let (sim, mut machine) = connect(KytMachine::new(Model::Cim1000).with_blanks(blanks));
        sim.with(mishap);
        machine.issue(&job()).unwrap_err().to_string()
    };
    assert_eq!(
        message(0, |_| {}),
        "dispense: error 2104, the stacker is empty; load cards into the stacker"
    );
    assert_eq!(
        message(9, KytMachine::jam),
        "dispense: error 2004, a card is jammed; the card may still be inside and must not be handed out; open the machine and remove the card"
    );
    assert!(message(9, KytMachine::double_feed).contains("remove the cards"));
    assert!(message(9, KytMachine::power_off).contains("does not answer; check the power"));
}

#[test]
fn a_jam_whose_reply_is_lost_is_not_reported_as_done() {
    let (sim, mut machine) = connect(KytMachine::new(Model::Cim1000));
    machine.status().unwrap();
    sim.with(KytMachine::jam);
    // The dispense runs, but nothing more gets through until its time-out has passed.
    sim.set_faults(cardpath_tests::lose(7, 23));
    assert_eq!(
        machine.dispense(Position::Rf).unwrap_err().kind(),
        ErrorKind::Kyt(ErrorCode::JAM)
    );
    assert_eq!(
        sim.with(|machine| (
            machine.runs("C31".parse().unwrap()),
            machine.runs("C32".parse().unwrap())
        )),
        (1, 1)
    );
}

#[test]
fn what_a_model_lacks_is_refused_with_nothing_sent() {
    let (sim, mut machine) = connect(KytMachine::new(Model::Chm1800));
    let (auth, blank) = (Auth::default(), BlockData::new([0; 16]));
    let errors = [
        machine.issue(&job()).unwrap_err(),
        machine
            .issue(&Job::new().block(Block::new(64), blank))
            .unwrap_err(),
        machine.dispense(Position::Mag).unwrap_err(),
        machine.read_track(Track::One).unwrap_err(),
        machine.reset_chip().unwrap_err(),
        machine.erase().unwrap_err(),
        machine.collect().unwrap_err(),
        machine
            .write_block(Block::new(0), &blank, &auth)
            .unwrap_err(),
        machine
            .read_sector(Sector::new(16).unwrap(), &auth)
            .unwrap_err(),
        machine.debit(Block::new(4), 0, &auth).unwrap_err(),
        machine.debit(Block::new(7), 1, &auth).unwrap_err(),
    ];
    for error in errors {
        assert_eq!(
            (error.kind(), error.outcome()),
            (ErrorKind::Invalid, Outcome::NotRun),
            "{error}"
        );
    }
    assert_eq!(sim.messages(), 0);
}

#[test]
fn every_model_reads_back_what_it_wrote() {
    for &model in Model::ALL {
        let (_, mut machine) = connect(KytMachine::new(model));
        let auth = Auth::default();
        machine.dispense(Position::Rf).unwrap();
        machine
            .write_value(Block::new(9), i32::MAX - 1, &auth)
            .unwrap();
        assert_eq!(machine.credit(Block::new(9), 1, &auth).unwrap(), i32::MAX);
        assert_eq!(
            machine.credit(Block::new(9), 1, &auth).unwrap_err().kind(),
            ErrorKind::Card
        );
        let sector = machine.read_sector(Sector::new(2).unwrap(), &auth).unwrap();
        assert_eq!(
            sector
                .iter()
                .map(|(block, _)| block.number())
                .collect::<Vec<_>>(),
            [8, 9, 10]
        );
        assert_eq!(sector[1].1.as_bytes()[..4], [0xFF, 0xFF, 0xFF, 0x7F]);
    }
}

#[test]
fn the_cip_reads_one_track_without_m31_and_prints() {
    let (sim, mut machine) = connect(KytMachine::new(Model::Cip1000));
    machine
        .issue(&job().print("one\r\ntwo".parse().unwrap()))
        .unwrap();
    assert_eq!(
        sim.with(|machine| machine.card().unwrap().printed().to_owned()),
        "one\ntwo"
    );
    assert_eq!(machine.read_track(Track::Two).unwrap().as_bytes(), b"42");
    assert_eq!(
        machine.read_track(Track::One).unwrap_err().code(),
        Some("2209")
    );
    machine.erase().unwrap();
    assert!(sim.with(|machine| machine.card().unwrap().printed().is_empty()));
}

#[test]
fn a_response_in_parts_comes_back_whole() {
    let (sim, mut machine) = connect(KytMachine::new(Model::Cdc1000));
    sim.with(|machine| {
        machine
            .load(Card::new().with_chip(Chip::t0().with_file(0x0101, &[7; 40]).with_part_limit(16)))
    });
    machine.dispense(Position::Feeder).unwrap();
    assert!(machine.reset_chip().unwrap().protocols().eq([0]));
    machine.transmit(b"\x00\xA4\x00\x0C\x02\x01\x01").unwrap();
    assert_eq!(
        machine.transmit(b"\x00\xB0\x00\x00\x28").unwrap(),
        [&[7; 40][..], b"\x90\x00"].concat()
    );
    machine.collect().unwrap();
    assert_eq!(
        sim.with(|machine| machine.cards(Destination::Collector).len()),
        1
    );
}

/// Runs `operation` with each of its messages lost in turn, under every reading.
fn with_each_message_lost(
    model: Model,
    prepare: fn(&mut Dispenser),
    operation: impl Fn(&Sim<KytMachine>, &mut Dispenser),
) {
    for readings in Readings::all() {
        for message in 0..30 {
            let (sim, mut machine) = connect(KytMachine::new(model).with_readings(readings));
            prepare(&mut machine);
            sim.set_faults(Faults::none().place(message, Fault::Drop));
            operation(&sim, &mut machine);
        }
    }
}

#[test]
fn the_host_follows_the_machine_to_its_new_speed() {
    with_each_message_lost(
        Model::Chm1800,
        |machine| assert!(machine.status().is_ok()),
        |sim, machine| {
            machine.set_baud_rate(BaudRate::B57600).unwrap();
            assert_eq!(machine.baud_rate().unwrap(), Some(57_600));
            assert_eq!(sim.with(|machine| machine.baud_rate()), Some(57_600));
        },
    );
    let (_, mut machine) = connect(KytMachine::new(Model::Cim1000));
    machine
        .execute(&Raw::new("C26".parse().unwrap(), &[2]).unwrap())
        .unwrap();
    assert_eq!(machine.baud_rate().unwrap(), Some(19_200));
}

#[test]
fn new_keys_are_written_once_although_the_old_stop_working() {
    let trailer = SectorTrailer::new(Key::new([0xA0; 6]), Key::new([0xB0; 6]));
    let write = |sim: &Sim<KytMachine>, machine: &mut Dispenser| {
        machine
            .write_trailer(
                Sector::new(1).unwrap(),
                &trailer,
                &Auth::default(),
                Permanence::Refuse,
            )
            .unwrap();
        machine
            .read_block(Block::new(4), &Auth::key(KeyType::A, Key::new([0xA0; 6])))
            .unwrap();
        assert_eq!(sim.with(|machine| machine.runs("R54".parse().unwrap())), 1);
    };
    let dispense = |machine: &mut Dispenser| machine.dispense(Position::Rf).unwrap();
    with_each_message_lost(Model::Cim1000, dispense, write);

    // The reply comes only after its time-out.
    let (sim, mut machine) = connect(KytMachine::new(Model::Cim1000));
    dispense(&mut machine);
    sim.set_faults(Faults::none().place(13, Fault::Delay(Duration::from_secs(16))));
    let start = sim.now();
    write(&sim, &mut machine);
    assert!(sim.now().duration_since(start) > Duration::from_secs(16));
}

/// A machine whose card does its work, but whose reply to one command is an error all the same,
/// as when the card's answer is lost on the air.
struct Doubting(Sim<KytMachine>, &'static str, ErrorCode);

impl Transport for Doubting {
    fn now(&self) -> Instant {
        self.0.now()
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        self.0.write(bytes)
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        let (count, code) = (self.0.read(buffer, deadline)?, self.1.parse().unwrap());
        Ok(match frame::parse(&buffer[..count]) {
            Ok((reply, _)) if reply.code() == code => Reply::new(code, Err(self.2), &[])
                .encode(buffer)
                .unwrap()
                .len(),
            _ => count,
        })
    }
}

#[test]
fn an_error_after_the_card_did_its_work_is_not_a_refusal() {
    let doubting = |code, error| {
        let mut machine = Dispenser::new(
            Doubting(Sim::new(KytMachine::new(Model::Cim1000)), code, error),
            Model::Cim1000,
        );
        machine.dispense(Position::Rf).unwrap();
        machine
    };
    let (purse, auth) = (Block::new(4), Auth::default());
    let mut machine = doubting("R42", ErrorCode::RF_VALUE);
    machine.write_value(purse, 10, &auth).unwrap();
    assert_eq!(machine.debit(purse, 3, &auth).unwrap(), 7);
    assert_eq!(machine.balance(purse, &auth).unwrap(), 7);

    let mut machine = doubting("I22", ErrorCode::CHIP_COMMAND);
    machine.reset_chip().unwrap();
    assert_eq!(
        machine.transmit(b"\x00\xA4\x00\x0C").unwrap_err().outcome(),
        Outcome::Unknown
    );
}

#[test]
fn a_refusal_that_changed_nothing_stands() {
    let (sim, mut machine) = connect(KytMachine::new(Model::Cim1000));
    let (block, auth) = (Block::new(4), Auth::default());
    let mut read_only = SectorTrailer::new(Key::DEFAULT, Key::DEFAULT);
    read_only.access = AccessBits::new([0b010, 0, 0, 0b001]).unwrap();
    machine.dispense(Position::Rf).unwrap();
    machine
        .write_trailer(block.sector(), &read_only, &auth, Permanence::Refuse)
        .unwrap();
    let error = machine.write_value(block, 1, &auth).unwrap_err();
    assert_eq!(
        (error.outcome(), error.code()),
        (Outcome::Refused, Some("2303"))
    );
    assert_eq!(sim.with(|machine| machine.runs("R32".parse().unwrap())), 1);
}

#[test]
fn a_key_in_another_set_does_not_pass_for_the_new_one() {
    let (sim, mut machine) = connect(KytMachine::new(Model::Cim1000));
    machine.dispense(Position::Rf).unwrap();
    let (set, key_a, key_b) = (KeySet::new(1).unwrap(), Key::DEFAULT, Key::DEFAULT);
    machine
        .execute(&LoadAllKeysInSet { set, key_a, key_b })
        .unwrap();
    sim.set_faults(Faults::none().place(20, Fault::Drop));
    let trailer = SectorTrailer::new(Key::new([0xA0; 6]), Key::DEFAULT);
    let result = machine.write_trailer(
        Sector::new(1).unwrap(),
        &trailer,
        &Auth::default(),
        Permanence::Refuse,
    );
    assert_eq!(sim.with(|machine| machine.runs("R54".parse().unwrap())), 0);
    assert_eq!(result.unwrap_err().outcome(), Outcome::Unknown);
}

#[test]
fn a_refusal_that_comes_after_the_time_out_is_reported() {
    let (sim, mut machine) = connect(KytMachine::new(Model::Cim1000));
    machine.dispense(Position::Rf).unwrap();
    sim.with(KytMachine::jam);
    sim.set_faults(Faults::none().place(8, Fault::Delay(Duration::from_secs(17))));
    let error = machine.eject().unwrap_err();
    assert_eq!(
        (error.outcome(), error.code()),
        // The jam may have left the card within reach.
        (Outcome::Unknown, Some("2004"))
    );
    assert_eq!(sim.with(|machine| machine.runs("C33".parse().unwrap())), 1);
}

#[test]
fn an_eject_that_reports_an_error_is_done_once_the_card_has_left() {
    let sim = Sim::new(KytMachine::new(Model::Cim1000).with_customer(Duration::ZERO));
    let line = Doubting(sim.clone(), "C33", ErrorCode::JAM);
    let issued = Dispenser::new(line, Model::Cim1000).issue(&job()).unwrap();
    assert_eq!(issued.card, CardFate::Presented);
    assert_eq!(sim.with(|machine| machine.counts().out), 1);
}

#[test]
fn a_cancel_stops_a_debit_that_has_not_been_sent() {
    let (sim, mut machine) = connect(KytMachine::new(Model::Cim1000));
    machine.issue(&job()).unwrap();
    let canceller = machine.canceller();
    sim.after(Duration::from_millis(100), move |_| canceller.cancel());
    assert_eq!(
        machine
            .debit(Block::new(4), 1, &Auth::default())
            .unwrap_err()
            .kind(),
        ErrorKind::Cancelled
    );
    assert_eq!(machine.balance(Block::new(4), &Auth::default()).unwrap(), 7);
}
