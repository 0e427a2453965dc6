use card_core::CardPlace::{Exit, Inside, None as Gone, Present};
use card_core::{Cause, Failure};

use super::*;

/// What the sensors prove of a move that ended with no reply, or with `refusal`.
fn finding(
    goal: Goal,
    [before, after]: [CardPlace; 2],
    refusal: Option<ErrorCode>,
    is_late: bool,
) -> Finding {
    goal.judge(&Seen {
        before,
        after,
        was_inside: before == Inside,
        may_be_drawn_in: is_late,
        error: &refusal.map_or(Failure::Unknown(Cause::Lost).into(), Error::from),
    })
}

#[test]
fn a_card_that_was_there_before_proves_no_dispense() {
    let dispensed = |places| finding(Goal::Dispensed(Position::Rf), places, None, false);
    assert!(dispensed([Gone, Present]) == Finding::Ran);
    assert!(dispensed([Inside, Exit]) == Finding::Unclear);
    assert!(dispensed([Exit, Gone]) == Finding::DidNotRun);
}

#[test]
fn a_card_that_is_gone_was_ejected_unless_the_machine_may_have_drawn_it_in() {
    let ejected = |is_late| finding(Goal::Front, [Inside, Gone], None, is_late);
    assert!([false, true].map(ejected) == [Finding::Ran, Finding::Unclear]);
}

#[test]
fn the_exit_mask_calls_for_a_second_eject() {
    assert!(finding(Goal::Front, [Inside, Exit], None, false) == Finding::Partly);
}

#[test]
fn a_refused_eject_did_not_run_only_if_the_card_is_seen_inside() {
    let refused = |after, code| finding(Goal::Front, [Inside, after], Some(code), false);
    assert!(refused(Inside, ErrorCode::JAM) == Finding::DidNotRun);
    assert!(refused(Present, ErrorCode::JAM) == Finding::Unclear);
    assert!(refused(Exit, ErrorCode::BAD_CARD) == Finding::Partly);
    assert!(finding(Goal::Front, [Inside, Inside], None, false) == Finding::Partly);
}
