//! Which of a reader's refusals an operation bears, and which it passes on.

use card_sim::crt310::{Readings, demo_card};
use cardpath::{Auth, Block, CardFate, MemoryKind, Sam, SecurityCode, Track, TrackData};
use crt310_proto::ErrorCode;
use crt310_proto::command::CardKind;

use super::*;

fn refuse(sim: &Sim, name: &str, error: ErrorCode) {
    sim.with(|device| device.refuse_next(name, error.into()).unwrap());
}

#[test]
fn a_damaged_track_is_an_error_only_if_no_other_is_readable() {
    let track = TrackData::new(Track::Two, "12").unwrap();
    let read = |card: Card, error| {
        let mut readings = Readings::default();
        readings.needs_all_tracks = true;
        let (sim, mut reader) = empty();
        sim.with(|device| {
            *device = Crt310Reader::new(Framing::Hid).with_readings(readings);
            device.add_customer(Customer::new(card));
        });
        reader.accept(&Entry::new()).unwrap();
        refuse(&sim, "read track", error);
        let tracks = reader.read_tracks().map_err(|error| error.kind());
        tracks.map(|tracks| tracks.map(|track| track.is_some()))
    };
    let striped = || Card::new().with_track(&track);
    assert_eq!(
        read(striped(), ErrorCode::TRACK_PARITY),
        Ok([false, true, false])
    );
    assert_eq!(
        read(striped(), ErrorCode::CANNOT_RUN),
        Err(ErrorKind::Crt310(ErrorCode::CANNOT_RUN))
    );
    assert_eq!(
        read(Card::new(), ErrorCode::TRACK_PARITY),
        Err(ErrorKind::Crt310(ErrorCode::TRACK_PARITY))
    );
}

#[test]
fn a_reader_may_lack_rear_entry_unless_that_is_asked_for() {
    let rear = Entry::new().from_rear(true);
    let cases = [
        (None, ErrorCode::UNKNOWN_COMMAND, true),
        (None, ErrorCode::CANNOT_RUN, false),
        (Some(&rear), ErrorCode::UNKNOWN_COMMAND, false),
    ];
    for (entry, error, is_done) in cases {
        let (sim, mut reader) = empty();
        reader.status().unwrap();
        refuse(&sim, "set rear entry", error);
        assert_eq!(
            reader.set_automatic_entry(entry).is_ok(),
            is_done,
            "{error}"
        );
    }
}

#[test]
fn an_interface_that_is_not_fitted_detects_no_kind() {
    let (sim, mut reader) = holding(demo_card());
    refuse(&sim, "detect contactless card", ErrorCode::NOT_FITTED);
    assert_eq!(reader.detect_card().unwrap().contactless, CardKind::Unknown);
}

#[test]
fn a_card_that_was_read_and_cannot_be_ejected_is_stranded() {
    let (sim, mut reader) = empty();
    reader.status().unwrap();
    sim.with(|device| device.add_customer(Customer::new(demo_card())));
    refuse(&sim, "eject", ErrorCode::CANNOT_RUN);
    assert_eq!(
        reader.read_card(&Entry::new()).unwrap_err().card(),
        Some(CardFate::Stranded)
    );
}

#[test]
fn an_empty_sam_socket_is_not_a_missing_card() {
    let (_, mut reader) = empty();
    assert!(matches!(
        failure(reader.reset_sam(Sam::ALL[0])),
        (Outcome::Refused, ErrorKind::Crt310(_))
    ));
}

#[test]
fn the_advice_fits_the_card_and_the_cause() {
    let (sim, mut reader) = holding(demo_card());
    assert!(
        reader
            .read_pages(4)
            .unwrap_err()
            .remedy()
            .unwrap()
            .contains("MIFARE Classic")
    );
    reader.reset_chip().unwrap();
    sim.unplug_after(Duration::ZERO);
    sim.advance(Duration::from_secs(1));
    assert!(
        reader
            .transmit(b"\x00\xA4\x00\x0C")
            .unwrap_err()
            .remedy()
            .unwrap()
            .contains("plug")
    );
}

#[test]
fn a_cancel_stops_a_debit_before_it_is_sent_and_a_code_needs_its_length() {
    let (sim, mut reader) = holding(demo_card());
    reader.canceller().cancel();
    assert_eq!(
        failure(reader.debit(Block::new(5), 1, &Auth::default())),
        (Outcome::NotRun, ErrorKind::Cancelled)
    );
    assert_eq!(runs(&sim, "debit"), 0);
    let short = SecurityCode::new(b"ab").unwrap();
    assert_eq!(
        failure(reader.verify_code(MemoryKind::Sle4442, &short)),
        INVALID
    );
}

#[test]
fn a_card_that_is_pulled_in_from_the_gate_has_no_stripe_to_give() {
    let (sim, mut reader) = holding(demo_card());
    assert_eq!(
        reader.clear(cardpath::Leftover::Eject).unwrap(),
        Some(CardFate::Presented)
    );
    assert_eq!(
        sim.with(|device| device.position()),
        cardpath::CardPlace::Exit
    );
    sim.advance(Duration::from_secs(1));
    let mut next = Reader::new(sim, Framing::Hid);
    next.retrieve().unwrap();
    assert_eq!(
        failure(next.read_tracks()),
        (Outcome::Refused, ErrorKind::Card)
    );
}
