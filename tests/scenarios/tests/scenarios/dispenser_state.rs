//! What a `Dispenser` remembers of its machine and its card, and the less common operations.

use std::time::Duration;

use card_sim::card::{Card, Classic};
use card_sim::kyt::{KytMachine, Place, Readings};
use card_sim::{MachineFault, MachineFaults, Sim};
use cardpath::*;
use kyt_proto::command::plus::Address as PlusAddress;
use kyt_proto::command::{CaptureTime, Move, ReadCaptureTime, ReadSensors, SetCaptureTime};
use kyt_proto::{Command, ErrorCode};

const PURSE: Block = Block::new(4);
const SECOND: Duration = Duration::from_secs(1);

type Bench = (Sim<KytMachine>, Dispenser);

fn connect(machine: KytMachine) -> Bench {
    let (model, sim) = (machine.model(), Sim::new(machine));
    (sim.clone(), Dispenser::new(sim, model))
}

fn cim(choose: fn(&mut Readings)) -> KytMachine {
    let mut readings = Readings::default();
    choose(&mut readings);
    KytMachine::new(KytModel::Cim1000).with_readings(readings)
}

/// With a blank card at the antenna.
fn holding(machine: KytMachine) -> Bench {
    let (sim, mut machine) = connect(machine);
    machine.dispense(Position::Rf).unwrap();
    (sim, machine)
}

fn runs(sim: &Sim<KytMachine>, code: &str) -> u64 {
    sim.with(|machine| machine.runs(code.parse().unwrap()))
}

fn refuse(sim: &Sim<KytMachine>, code: &str, error: ErrorCode) {
    sim.with(|machine| machine.refuse_next(code.parse().unwrap(), error));
}

struct Veto;

impl Hooks for Veto {
    fn commit(&mut self, _: Option<Uid>) -> Result<()> {
        Err(Error::vetoed("no"))
    }
}

#[test]
fn only_a_command_that_may_move_the_card_makes_the_host_move_it_back() {
    let (sim, mut machine) = holding(cim(|_| {}));
    machine.execute(&ReadSensors).unwrap();
    machine.uid().unwrap();
    assert_eq!(runs(&sim, "C32"), 0);
    machine.execute(&Move { to: Position::Mag }).unwrap();
    machine.uid().unwrap();
    assert_eq!(runs(&sim, "C32"), 2);
}

#[test]
fn nothing_is_assumed_of_the_machine_behind_a_new_transport() {
    let (_, mut machine) = holding(cim(|_| {}));
    let (other, _) = connect(cim(|_| {}));
    let card = Card::new().with_classic(Classic::new_1k([4, 3, 2, 1].into()));
    other.with(|machine| machine.put_card(card, Place::Inside(Position::Mag)));
    machine.reconnect(other.clone());
    assert_eq!(machine.uid().unwrap().as_bytes(), [4, 3, 2, 1]);
    assert!(runs(&other, "C12") > 0, "the link did not probe");
    assert_eq!(runs(&other, "C32"), 1);
}

#[test]
fn the_capture_time_is_given_unless_it_is_never() {
    let (_, mut machine) = connect(cim(|_| {}));
    assert_eq!(machine.capture_time().unwrap(), Some(30 * SECOND));
    machine
        .execute(&SetCaptureTime {
            time: CaptureTime::NEVER,
        })
        .unwrap();
    assert_eq!(machine.capture_time().unwrap(), None);
}

#[test]
fn a_watcher_reads_the_capture_time_once_and_again_after_a_change() {
    let (sim, mut machine) = connect(cim(|_| {}));
    let code = ReadCaptureTime.spec().code.to_string();
    let reads_while_watching = |machine: &mut Dispenser| {
        let before = runs(&sim, &code);
        while machine.next_event(SECOND).unwrap().is_some() {}
        runs(&sim, &code) - before
    };
    assert_eq!(reads_while_watching(&mut machine), 1);
    machine.execute(&ReadSensors).unwrap();
    assert_eq!(reads_while_watching(&mut machine), 0);
    let set = SetCaptureTime {
        time: CaptureTime::NEVER,
    };
    machine.execute(&set).unwrap();
    assert_eq!(reads_while_watching(&mut machine), 1);

    machine.execute(&set).unwrap();
    refuse(&sim, &code, ErrorCode::UNKNOWN_COMMAND);
    assert_eq!(reads_while_watching(&mut machine), 1);
}

#[test]
fn a_machine_that_lacks_r51_is_asked_for_it_once() {
    let (sim, mut machine) = holding(cim(|readings| readings.lacks_r51 = true));
    let commands = [(); 2].map(|()| {
        sim.set_machine_faults(MachineFaults::none());
        machine.read_block(PURSE, &Auth::default()).unwrap();
        sim.commands()
    });
    assert_eq!(commands, [4, 3]);
}

#[test]
fn one_clear_reply_shows_where_the_marker_of_a_uid_is() {
    let cases: [(fn(&mut Readings), _); 2] = [
        (
            |readings| readings.marker_last = true,
            [[4, 3, 2, 9], [1, 3, 2, 9]],
        ),
        // This one reads the same wherever the marker is, and so shows nothing.
        (|_| {}, [[1, 1, 1, 1], [4, 3, 2, 9]]),
    ];
    for (reading, uids) in cases {
        let (sim, mut machine) = connect(cim(reading));
        for uid in uids {
            sim.with(|machine| machine.load(Card::new().with_classic(Classic::new_1k(uid.into()))));
            machine.dispense(Position::Rf).unwrap();
            assert_eq!(machine.uid().unwrap().as_bytes(), uid);
            machine.capture().unwrap();
        }
    }
}

#[test]
fn a_chips_response_is_cut_as_the_host_is_told_and_needs_room() {
    let (sim, mut machine) = holding(cim(|_| {}));
    machine.reset_chip().unwrap();
    machine.set_length_prefix(LengthPrefix::Absent);
    assert_eq!(
        machine.transmit(b"\x00\xA4\x00\x0C").unwrap(),
        b"\x00\x02\x90\x00"
    );

    let mut machine = card_ops::Dispenser::new(card_ops::Blocking(sim), KytModel::Cim1000);
    let sent = card_ops::block_on(machine.transmit_into(b"\x00\xA4\x00\x0C", &mut [0])).map(drop);
    assert_eq!(sent.unwrap_err().kind(), ErrorKind::Invalid);
    let (sector, mut blocks) = (PURSE.sector(), [BlockData::default(); 3]);
    let read = card_ops::block_on(machine.read_sector_into(sector, &Auth::default(), &mut blocks));
    assert_eq!(read.unwrap().len(), 3);
}

#[test]
fn a_blank_stripe_is_read_written_and_cleaned() {
    let (sim, mut machine) = holding(cim(|_| {}));
    refuse(&sim, "M35", ErrorCode::TRACK_BLANK);
    assert_eq!(machine.read_tracks().unwrap(), [None, None, None]);
    let data = TrackData::new(Track::Two, "12").unwrap();
    machine.write_track(&data).unwrap();
    assert!(machine.read_track(Track::Two).unwrap().matches(&data));
    machine.clean_head().unwrap();
    assert_eq!(runs(&sim, "M51"), 1);
}

#[test]
fn each_security_level_of_a_plus_card_has_its_own_keys() {
    let (_, mut machine) = holding(cim(|_| {}));
    let auth = Auth::plus(KeyType::A, "00".repeat(16).parse().unwrap());
    let mut error = |level| {
        machine
            .authenticate_plus(level, PlusAddress::MASTER_KEY, &auth)
            .unwrap_err()
    };
    assert!(error(1).to_string().starts_with("level 1 has only"));
    // They reach the card, which is a Classic.
    assert_eq!(
        [2, 3].map(|level| error(level).outcome()),
        [Outcome::Refused; 2]
    );
    let first = machine.personalize_plus(
        &[(PlusAddress::MASTER_KEY, BlockData::default())],
        Permanence::Refuse,
    );
    assert_eq!(first.unwrap_err().outcome(), Outcome::Refused);
}

#[test]
fn a_debit_takes_only_the_card_and_the_balance_that_it_expects() {
    let ((_, mut machine), auth) = (holding(cim(|_| {})), Auth::default());
    machine.write_value(PURSE, 50, &auth).unwrap();
    let debit = Transaction::debit(PURSE, 7)
        .expect_uid(machine.uid().unwrap())
        .expect_balance(50);
    let receipt = machine.transact(&debit, &auth).unwrap();
    assert_eq!(
        (receipt.balance, format!("{receipt:?}")),
        (43, "Receipt { .. }".to_owned())
    );
    assert_eq!(
        machine
            .transact(&debit, &auth)
            .unwrap_err()
            .balance_before(),
        Some(43)
    );
}

#[test]
fn one_whole_copy_makes_a_block_a_damaged_value() {
    let ((_, mut machine), auth) = (holding(cim(|_| {})), Auth::default());
    let data = [1, 0, 0, 0, 0xFE, 0xFF, 0xFF, 0xFF, 9, 9, 9, 9, 9, 9, 9, 9];
    machine.write_block(PURSE, &data.into(), &auth).unwrap();
    assert!(
        machine
            .balance(PURSE, &auth)
            .unwrap_err()
            .to_string()
            .contains("damaged")
    );
}

fn keys(a: u8, b: u8, trailer_condition: u8) -> SectorTrailer {
    let mut trailer = SectorTrailer::new(Key::new([a; 6]), Key::new([b; 6]));
    trailer.access = AccessBits::new([0, 0, 0, trailer_condition]).unwrap();
    trailer
}

#[test]
fn a_trailer_that_the_card_did_not_keep_is_noticed_whichever_key_differs() {
    // With condition 011, key B is hidden and writes the keys.
    let (old, with_b) = (keys(1, 2, 0b011), Auth::key(KeyType::B, Key::new([2; 6])));
    for new in [keys(3, 2, 0b011), keys(1, 3, 0b011)] {
        let ((sim, mut machine), sector) = (holding(cim(|_| {})), PURSE.sector());
        machine
            .write_trailer(sector, &old, &Auth::default(), Permanence::Refuse)
            .unwrap();
        sim.set_machine_faults(MachineFaults::none().place_on(
            "write trailer",
            50,
            MachineFault::NotHeld,
        ));
        machine
            .write_trailer(sector, &new, &with_b, Permanence::Refuse)
            .unwrap();
        assert_eq!(
            sim.with(|machine| machine.card().unwrap().block(sector.trailer())),
            Some(new.to_data())
        );
    }
}

#[test]
fn with_a_stored_key_the_machines_word_on_a_trailer_stands() {
    let (sim, mut machine) = holding(cim(|_| {}));
    let mut write = |trailer| {
        machine.write_trailer(
            PURSE.sector(),
            &trailer,
            &Auth::stored(KeyType::A),
            Permanence::Refuse,
        )
    };
    assert_eq!(
        write(keys(1, 2, 0b111)).unwrap_err().kind(),
        ErrorKind::Invalid
    );
    refuse(&sim, "R54", ErrorCode::BAD_CARD);
    assert_eq!(
        write(keys(1, 0xFF, 0b001)).unwrap_err().outcome(),
        Outcome::Refused
    );
    write(keys(1, 2, 0b001)).unwrap();
}

#[test]
fn a_card_that_is_inside_is_delivered_and_a_cancel_leaves_it_at_the_front() {
    let (sim, mut machine) = holding(cim(|_| {}));
    let canceller = machine.canceller();
    sim.after(3 * SECOND, move |_| canceller.cancel());
    assert_eq!(
        machine.deliver(&Job::new().hand_over(20 * SECOND)).unwrap(),
        CardFate::Presented
    );
    assert_eq!(sim.with(|machine| machine.place()), Some(Place::Exit));
}

#[test]
fn a_job_that_would_eject_a_leftover_needs_none() {
    let (_, mut machine) = connect(cim(|_| {}));
    assert_eq!(
        machine
            .issue(&Job::new().leftover(Leftover::Eject))
            .unwrap()
            .card,
        CardFate::Presented
    );
}

#[test]
fn a_binned_card_of_a_blank_job_has_no_uid_and_one_that_vanished_is_unknown() {
    let (sim, mut machine) = connect(cim(|_| {}));
    let error = machine
        .issue_with_hooks(&Job::new(), &mut Veto)
        .unwrap_err();
    assert_eq!(
        (error.card(), error.uid()),
        (Some(CardFate::Captured), None)
    );
    refuse(&sim, "C34", ErrorCode::NO_CARD);
    let error = machine
        .issue_with_hooks(&Job::new(), &mut Veto)
        .unwrap_err();
    assert_eq!((error.outcome(), error.card()), (Outcome::Unknown, None));
}
