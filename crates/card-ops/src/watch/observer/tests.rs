extern crate std;

use std::vec::Vec;

use card_core::CardPlace::{Exit, Inside, None as Gone};

use super::*;

const CAPTURE_TIME: Duration = Duration::from_secs(30);

fn watching(own_capture: Duration) -> Observer {
    let mut observer = Observer::new(own_capture);
    observer.start_watching();
    observer
}

fn changes(observer: &mut Observer) -> Vec<Change> {
    core::iter::from_fn(|| observer.next())
        .map(|event| event.change)
        .collect()
}

fn at(seconds: u64) -> Instant {
    Instant::from_millis(seconds * 1000)
}

#[test]
fn a_card_found_at_the_front_may_be_captured_at_any_time_by_a_device_that_does_so() {
    for (own_capture, fate) in [
        (CAPTURE_TIME, CardFate::TakenOrCaptured),
        (Duration::MAX, CardFate::Taken),
    ] {
        let mut observer = watching(own_capture);
        observer.saw(at(1), Exit, None);
        observer.saw(at(2), Gone, None);
        assert_eq!(changes(&mut observer), [Change::Online, Change::Card(fate)]);
    }
}

#[test]
fn an_ejected_card_counts_as_taken_until_the_capture_time_is_up() {
    for (gone_at, fate) in [(29, CardFate::Taken), (30, CardFate::TakenOrCaptured)] {
        let mut observer = watching(CAPTURE_TIME);
        observer.end_move(&Ok(()), None);
        observer.begin_move(at(0));
        observer.end_move(&Ok(()), Some(CardFate::Presented));
        observer.saw(at(gone_at), Gone, None);
        assert_eq!(changes(&mut observer).last(), Some(&Change::Card(fate)));
    }
}

#[test]
fn a_card_that_moves_to_the_front_by_itself_is_presented() {
    let mut observer = watching(Duration::MAX);
    observer.saw(at(1), Inside, None);
    observer.saw(at(2), Exit, None);
    assert_eq!(
        changes(&mut observer),
        [Change::Online, Change::Card(CardFate::Presented)]
    );
}

#[test]
fn a_card_that_leaves_after_a_move_in_doubt_may_be_in_the_bin() {
    use card_core::{Cause, Failure};

    let endings = [
        (Some(Failure::NotRun(Cause::Silent)), CardFate::Taken),
        (
            Some(Failure::Unknown(Cause::Lost)),
            CardFate::TakenOrCaptured,
        ),
        // The move was dropped.
        (None, CardFate::TakenOrCaptured),
    ];
    for (failure, fate) in endings {
        let mut observer = watching(Duration::MAX);
        observer.saw(at(1), Exit, None);
        observer.begin_move(at(2));
        if let Some(failure) = failure {
            observer.end_move(&Err(failure.into()), Some(CardFate::Captured));
        }
        observer.start_watching();
        observer.saw(at(3), Gone, None);
        assert_eq!(changes(&mut observer).last(), Some(&Change::Card(fate)));
    }
}

#[test]
fn an_alert_fills_the_bin_once_and_after_its_card() {
    let (mut observer, binned) = (watching(Duration::MAX), Change::Card(CardFate::Captured));
    observer.capture_alert = true;
    for _ in 0..2 {
        observer.end_move(&Ok(()), Some(CardFate::Captured));
    }
    assert_eq!(
        changes(&mut observer),
        [Change::Online, binned, Change::BinFull, binned]
    );
}
