//! Stored keys, the binary track, MIFARE Plus, and the reader's settings. The bytes are the manuals'.

use std::sync::{Arc, Mutex};

use card_sim::card::{Card, Classic, Plus, SecurityLevel};
use card_sim::crt310::{Crt310Reader, Customer, demo_card};
use card_sim::kyt::{KytMachine, Place};
use card_sim::{Fault, Faults, Sim, Simulated};
use cardpath::crt310_proto::command::{CardKind, PowerAction, Sensors};
use cardpath::kyt_proto::command::KeySet;
use cardpath::kyt_proto::command::plus::Address;
use cardpath::{
    Auth, Block, BlockData, CardPlace, Change, Dispenser, Entry, ErrorKind, Framing, Instant, Job,
    Key, KeyType, KytModel, Outcome, Permanence, Position, Reader, Sector, SectorTrailer,
    StoredSettings, Transport, TransportError, Trouble,
};

const PURSE: Block = Block::new(5);
const AES: &str = "aes-a:00112233445566778899AABBCCDDEEFF";
const AES_BYTES: [u8; 16] = 0x0011_2233_4455_6677_8899_AABB_CCDD_EEFF_u128.to_be_bytes();

/// Keeps what the host writes.
struct Wire<D>(Sim<D>, Sent);

#[derive(Clone, Default)]
struct Sent(Arc<Mutex<Vec<u8>>>);

impl Sent {
    /// Whether a frame held just this code and data.
    fn has(&self, body: &[u8]) -> bool {
        let length = u16::try_from(body.len()).unwrap().to_be_bytes();
        let frames = [
            [&length[..], b"\x02", body].concat(),
            [b"\xF2", &length[..], body].concat(),
        ];
        let sent = self.0.lock().unwrap();
        frames
            .iter()
            .any(|frame| sent.windows(frame.len()).any(|part| part == frame))
    }
}

impl<D: Simulated> Transport for Wire<D> {
    fn now(&self) -> Instant {
        self.0.now()
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        self.1.0.lock().unwrap().extend(bytes);
        self.0.write(bytes)
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        self.0.read(buffer, deadline)
    }
}

fn holding(model: KytModel, card: Card) -> (Sim<KytMachine>, Dispenser, Sent) {
    let (sim, sent) = (Sim::new(KytMachine::new(model)), Sent::default());
    sim.with(|machine| machine.put_card(card, Place::Inside(Position::Rf)));
    (
        sim.clone(),
        Dispenser::new(Wire(sim, sent.clone()), model),
        sent,
    )
}

fn plus(level: SecurityLevel) -> (Sim<KytMachine>, Dispenser, Sent) {
    let card = Plus::new([1, 2, 3, 4].into(), level).with_key(0x4002, AES_BYTES);
    holding(KytModel::Cim1000, Card::new().with_plus(card))
}

fn reader() -> (Sim<Crt310Reader>, Reader, Sent) {
    let device = Crt310Reader::demo(Framing::Serial, Customer::new(demo_card()));
    let (sim, sent) = (Sim::new(device), Sent::default());
    (
        sim.clone(),
        Reader::new(Wire(sim, sent.clone()), Framing::Serial),
        sent,
    )
}

/// Runs `check` with each pair of neighbouring messages lost in turn, and each alone.
fn under_losses(check: impl Fn(Faults) -> u64) {
    for at in 0..check(Faults::none()) {
        let one = || Faults::none().place(at, Fault::Drop);
        check(one());
        check(one().place(at + 1, Fault::Drop));
    }
}

#[test]
fn stored_keys_a_and_b_stay_apart() {
    let (a, b, sector) = (
        Key::new([0xA1; 6]),
        Key::new([0xB2; 6]),
        Sector::new(1).unwrap(),
    );
    let pair = [[0xA1; 6], [0xB2; 6]].concat();
    for (model, sector, set, head) in [
        (KytModel::Chm1800, Some(sector), None, &b"R51\x01"[..]),
        (KytModel::Cip1000, None, None, b"R52"),
        (KytModel::Cdc1000, Some(sector), None, b"R55\x00\x01"),
        (KytModel::Cim1000, None, KeySet::new(2).ok(), b"R56\x02"),
    ] {
        let (_, mut machine, sent) = holding(
            model,
            Card::new().with_classic(Classic::new_1k([1, 2, 3, 4].into())),
        );
        let trailer = SectorTrailer::new(a.clone(), b.clone());
        machine
            .write_trailer(
                PURSE.sector(),
                &trailer,
                &Auth::default(),
                Permanence::Refuse,
            )
            .unwrap();
        let stored = Auth::stored(KeyType::A);
        machine.store_keys(sector, set, &b, &a).unwrap();
        machine
            .store_keys(Some(PURSE.sector()), None, &b, &a)
            .unwrap();
        assert_eq!(
            machine.read_block(PURSE, &stored).unwrap_err().trouble(),
            Some(Trouble::WrongKey)
        );
        machine.store_keys(sector, set, &a, &b).unwrap();
        assert!(sent.has(&[head, &pair].concat()), "{model:?}");
        machine.read_block(PURSE, &stored).unwrap();
    }
    let (_, mut machine, _) = holding(KytModel::Chm1800, Card::new());
    let error = machine
        .store_keys(None, KeySet::new(0).ok(), &a, &b)
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Invalid);
}

#[test]
fn a_binary_track_is_written_whatever_is_lost() {
    under_losses(|faults| {
        let (sim, mut machine, sent) = holding(KytModel::Cim1000, demo_card());
        machine.status().unwrap();
        sim.set_faults(faults);
        machine
            .write_binary_track(&"1e5a".parse().unwrap())
            .unwrap();
        let messages = sim.messages();
        assert!(sent.has(b"M3E1E5A"));
        assert_eq!(machine.read_binary_track().unwrap().as_bytes(), b"1E5A");
        messages
    });
}

#[test]
fn a_plus_purse_is_debited_once_whatever_is_lost() {
    let auth: Auth = AES.parse().unwrap();
    under_losses(|faults| {
        let (sim, mut machine, sent) = plus(SecurityLevel::Three);
        machine.write_value(PURSE, 1000, &auth).unwrap();
        sim.set_faults(faults);
        assert_eq!(machine.debit(PURSE, 250, &auth).unwrap(), 750);
        assert_eq!(sim.with(|machine| machine.runs("E16".parse().unwrap())), 1);
        assert!(sent.has(&[b"E10\x02\x40", &AES_BYTES[..]].concat()));
        assert!(sent.has(b"E13\x01\x05\x00\x01"));
        assert!(sent.has(b"E16\x03\x05\x00\x05\x00\xFA\x00\x00\x00"));
        sim.messages()
    });
}

#[test]
fn a_plus_card_is_issued_credited_and_guarded() {
    let auth: Auth = AES.parse().unwrap();
    let (sim, mut machine, sent) = plus(SecurityLevel::Three);
    machine
        .write_block(Block::new(4), &BlockData::new([7; 16]), &auth)
        .unwrap();
    assert!(sent.has(&[b"E14\x01\x04\x00", &[7; 16][..]].concat()));
    let wrong = format!("aes-a:{}", "00".repeat(16)).parse().unwrap();
    let error = machine.read_block(Block::new(4), &wrong).unwrap_err();
    assert_eq!(
        (error.outcome(), error.trouble(), error.code()),
        (Outcome::Refused, Some(Trouble::WrongKey), Some("06"))
    );

    let card = sim.with(|machine| machine.card().unwrap().clone());
    machine.capture().unwrap();
    sim.with(|machine| machine.load(card));
    let job = Job::new().auth(auth.clone()).value(PURSE, 5);
    machine.issue(&job).unwrap();
    assert_eq!(machine.credit(PURSE, 2, &auth).unwrap(), 7);

    let lock = SectorTrailer::new(Key::DEFAULT, Key::DEFAULT);
    assert!(job.check(KytModel::Cip1000).is_err());
    assert!(
        job.lock(PURSE.sector(), lock, Permanence::Refuse)
            .check(KytModel::Cim1000)
            .is_err()
    );
    assert_eq!(
        reader().1.read_block(PURSE, &auth).unwrap_err().kind(),
        ErrorKind::Invalid
    );
    let error = machine
        .authenticate_plus(3, Address::LEVEL_3_SWITCH_KEY, &auth)
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Invalid);
}

#[test]
fn a_plus_card_is_personalized_whatever_is_lost() {
    let content = [0x9000, 0x9001, 0x9003, 0x9004]
        .map(|address| (Address(address), BlockData::new(AES_BYTES)));
    let level =
        |sim: &Sim<KytMachine>| sim.with(|machine| machine.card().unwrap().plus().unwrap().level());
    under_losses(|faults| {
        let (sim, mut machine, sent) = plus(SecurityLevel::Zero);
        machine
            .personalize_plus(&content, Permanence::Refuse)
            .unwrap();
        assert_eq!(level(&sim), SecurityLevel::Zero);
        sim.set_faults(faults);
        machine
            .personalize_plus(&content, Permanence::Allow)
            .unwrap();
        assert_eq!(level(&sim), SecurityLevel::One);
        assert!(sent.has(&[b"E01\x03\x90", &AES_BYTES[..]].concat()) && sent.has(b"E02"));
        machine
            .authenticate_plus(1, Address::LEVEL_1_KEY, &AES.parse().unwrap())
            .unwrap();
        sim.messages()
    });
    // The keys are written, but one that a commit needs is missing.
    let (sim, mut machine, _) = plus(SecurityLevel::Zero);
    let error = machine
        .personalize_plus(&content[..2], Permanence::Allow)
        .unwrap_err();
    assert_eq!(
        (error.code(), level(&sim)),
        (Some("0B"), SecurityLevel::Zero)
    );
}

#[test]
fn a_reader_that_counts_captures_warns_of_its_bin() {
    let (sim, mut reader, sent) = reader();
    let mut settings = StoredSettings::default();
    (settings.on_power_down, settings.count_captures) = (PowerAction::Leave, true);
    assert!(
        reader
            .initialize(Some(settings))
            .unwrap()
            .unwrap()
            .has_contacts()
    );
    assert!(sent.has(b"C033240011010"));
    reader.set_capture_limit(1).unwrap();
    assert!(sent.has(b"CC5001"));
    let fullness = |reader: &mut Reader| {
        let bin = reader.status().unwrap().bin.unwrap();
        [bin.is_full, reader.capture_alert()]
    };
    for (limit, is_full) in [(1, false), (1, true), (3, false), (3, true)] {
        reader.set_capture_limit(limit).unwrap();
        reader.accept(&Entry::new()).unwrap();
        reader.capture().unwrap();
        assert_eq!(fullness(&mut reader), [is_full; 2]);
    }
    reader.clear_captures().unwrap();
    assert_eq!(fullness(&mut reader), [false; 2]);
    reader.set_jitter(true).unwrap();
    assert!(sent.has(b"C:X1") && sim.with(|reader| reader.jitters()));
}

#[test]
fn a_card_that_enters_by_itself_is_an_event_and_can_be_looked_at() {
    let (_, mut reader, sent) = reader();
    assert_eq!(reader.detect_card().unwrap_err().kind(), ErrorKind::NoCard);
    reader.set_automatic_entry(Some(&Entry::new())).unwrap();
    assert!(sent.has(b"C:0"));
    let wait = std::time::Duration::from_secs(5);
    let events: Vec<_> = std::iter::from_fn(|| reader.next_event(wait).unwrap()).collect();
    assert_eq!(events.last().unwrap().change, Change::Inserted);
    assert_eq!(reader.status().unwrap().card, CardPlace::Inside);
    assert!(reader.read_tracks().unwrap()[1].is_some());
    assert!(reader.sensors().unwrap().contains(Sensors::PD3));
    assert_eq!(reader.detect_card().unwrap().contact, CardKind::T1);
    reader.set_automatic_entry(None).unwrap();
    reader.eject().unwrap();
}
