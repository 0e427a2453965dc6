//! Taking cards in and letting them go.

use card_sim::crt310::demo_card;
use card_sim::{Fault, Faults};
use cardpath::{CardFate, CardPlace, Track, Transport};
use crt310_proto::ErrorCode;
use crt310_proto::command::{Initialize, PowerAction, ReadSettings, SetCaptureAlert};

use super::*;

const NO_CARD: (Outcome, ErrorKind) = (Outcome::Refused, ErrorKind::NoCard);

fn count_captures() -> Initialize {
    Initialize {
        on_power_down: Some(PowerAction::Leave),
        type_code: Some(false),
        count_captures: Some(true),
        ..Initialize::IN_PLACE
    }
}

#[test]
fn read_reports_what_a_card_has_and_gives_it_back() {
    let (sim, mut reader) = empty();
    sim.with(|device| {
        [demo_card(), Card::new()].map(|card| device.add_customer(Customer::new(card)))
    });
    let report = reader.read_card(&Entry::new()).unwrap();
    assert_eq!(
        report.tracks[1].as_ref().unwrap().as_bytes(),
        b"1234567890=2512"
    );
    assert_eq!(report.atr.unwrap().historical(), b"cardpath");
    assert_eq!(report.uid.unwrap().to_string(), "04A1B2C3");
    sim.advance(Duration::from_secs(1));
    assert_eq!(failure(reader.read_track(Track::Two)), NO_CARD);

    let report = reader.read_card(&Entry::new()).unwrap();
    assert_eq!(
        (report.tracks, report.atr, report.uid),
        ([None, None, None], None, None)
    );
    assert_eq!(reader.status().unwrap().card, CardPlace::Exit);
}

#[test]
fn a_reset_reader_is_initialized_without_moving_the_card_or_changing_settings() {
    let (sim, mut reader) = holding(demo_card());
    reader.execute(&count_captures()).unwrap();
    let settings = reader.execute(&ReadSettings).unwrap();
    sim.with(power_cycle);
    assert_eq!(reader.status().unwrap().card, CardPlace::Inside);
    assert_eq!(reader.execute(&ReadSettings).unwrap(), settings);
}

#[test]
fn a_wait_runs_out_once_and_leaves_the_gate_shut() {
    for wait in [0, 30].map(Duration::from_secs) {
        let (sim, mut reader) = empty();
        assert_eq!(failure(reader.accept(&Entry::new().wait(wait))), NO_CARD);
        assert_eq!(
            sim.now().duration_since(card_core::Instant::ZERO).as_secs(),
            wait.as_secs()
        );
        sim.with(|device| device.add_customer(Customer::new(demo_card())));
        sim.advance(Duration::from_secs(60));
        assert_eq!(reader.status().unwrap().card, CardPlace::None);
    }
}

#[test]
fn a_cancel_at_any_moment_is_reported_truly() {
    let mut outcomes = std::collections::HashSet::new();
    for millis in 0..500 {
        let (sim, mut reader) = empty();
        let canceller = reader.canceller();
        sim.with(|device| device.add_customer(Customer::new(demo_card())));
        sim.after(Duration::from_millis(millis), move |_| canceller.cancel());
        let result = reader
            .accept(&Entry::new())
            .map_err(|error| (error.outcome(), error.kind()));
        sim.advance(Duration::from_secs(5));
        let expected = match sim.with(|device| device.position()) {
            CardPlace::Inside => Ok(()),
            _ => Err((Outcome::NotRun, ErrorKind::Cancelled)),
        };
        assert_eq!(result, expected, "at {millis} ms");
        outcomes.insert(result.is_ok());
    }
    assert_eq!(outcomes.len(), 2);
}

#[test]
fn another_thread_cancels_an_endless_wait() {
    let (sim, mut reader) = empty();
    let canceller = reader.canceller();
    let waiter = std::thread::spawn(move || failure(reader.accept(&Entry::new())));
    while sim.now() < card_core::Instant::from_millis(60_000) {
        std::thread::yield_now();
    }
    canceller.cancel();
    assert_eq!(
        waiter.join().unwrap(),
        (Outcome::NotRun, ErrorKind::Cancelled)
    );
}

#[test]
fn entry_options_reach_the_reader() {
    let (sim, mut reader) = empty();
    let customers = [
        Customer::new(Card::new()),
        Customer::new(Card::new()).at_rear(),
    ];
    sim.with(|device| customers.map(|customer| device.add_customer(customer)));
    let (striped, rear) = (
        Entry::new().require_stripe(true),
        Entry::new().from_rear(true),
    );
    assert_eq!(
        failure(reader.accept(&striped)).1,
        ErrorKind::Crt310(ErrorCode::NO_STRIPE)
    );
    assert_eq!(failure(reader.accept(&striped.from_rear(true))), INVALID);
    reader.accept(&rear).unwrap();
    assert_eq!(
        failure(reader.accept(&rear)),
        (Outcome::Refused, ErrorKind::Card)
    );
}

#[test]
fn error_50_is_a_capture_that_happened() {
    let (sim, mut reader) = holding(demo_card());
    reader.execute(&count_captures()).unwrap();
    reader
        .execute(&SetCaptureAlert {
            clear_count: true,
            limit: 0,
        })
        .unwrap();
    assert_eq!(
        reader.hand_over(Duration::from_secs(30)).unwrap(),
        CardFate::Captured
    );
    assert!(reader.capture_alert());
    assert_eq!(
        (runs(&sim, "capture"), reader.counters().unwrap().captures),
        (1, 1)
    );
    assert_eq!(failure(reader.eject()), NO_CARD);
}

#[test]
fn a_jam_is_reported_and_does_not_block_the_move_that_clears_it() {
    let (sim, mut reader) = holding(demo_card());
    sim.with(|device| device.set_jammed(true));
    assert_eq!(
        failure(reader.eject()),
        (Outcome::Unknown, ErrorKind::Crt310(ErrorCode::JAM))
    );
    sim.with(|device| device.set_jammed(false));
    reader.eject().unwrap();
    reader.retrieve().unwrap();
    assert_eq!(reader.status().unwrap().card, CardPlace::Inside);
}

#[test]
fn a_lost_ack_or_reply_moves_the_card_once() {
    for message in 0..12 {
        let (sim, mut reader) = holding(demo_card());
        sim.set_faults(Faults::none().place(message, Fault::Drop));
        reader.capture().unwrap();
        assert_eq!(runs(&sim, "capture"), 1, "message {message}");
    }
}

#[test]
fn a_card_taken_after_a_power_cut_does_not_pass_for_captured() {
    let (sim, mut reader) = empty();
    sim.with(|device| device.add_customer(Customer::new(demo_card())));
    reader.accept(&Entry::new()).unwrap();
    sim.after(Duration::from_millis(60), power_cycle);
    assert_eq!(failure(reader.capture()).0, Outcome::Unknown);
    assert_eq!(sim.with(|device| device.counts().out), 1);
}

#[test]
fn a_jam_while_reading_is_not_a_card_without_a_chip() {
    let (sim, mut reader) = empty();
    sim.with(|device| device.add_customer(Customer::new(demo_card())));
    sim.with(|device| {
        device.refuse_next(
            "activate chip",
            crt310_proto::Refusal::Reader(crt310_proto::ErrorCode::JAM),
        )
    })
    .unwrap();
    assert_eq!(
        reader.read_card(&Entry::new()).unwrap_err().code(),
        Some("10")
    );
}
