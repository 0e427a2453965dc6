use card_sim::{Faults, MachineFault, MachineFaults};

use super::*;
use crate::{CardFate, Outcome, Uid};

/// Issues a card with an ID, and gives the result and the callback's stages. The callback says no
/// at the stage `veto`.
fn issue(handle: &Handle, veto: &str) -> (Result<Fields>, Vec<(&'static str, Option<Uid>)>) {
    let mut stages = Vec::new();
    let mut hook = |stage, uid| {
        stages.push((stage, uid));
        (stage != veto).then(Fields::default)
    };
    let call = Call {
        operation: "issue",
        arguments: &[("id", "guest"), ("uid", "true")].into_iter().collect(),
        canceller: &Canceller::default(),
        caller: std::thread::current().id(),
    };
    (handle.call(&call, Some(&mut hook)), stages)
}

/// A machine with a journal in `folder`, which refuses its first eject.
fn refusing_to_eject(folder: &tempfile::TempDir) -> Handle {
    let journal = Fields::one("journal", folder.path().join("cards.journal").display());
    let handle = Handle::open("sim:cim1000", &journal).unwrap();
    let refusal = MachineFault::KytError(kyt_proto::ErrorCode::BAD_CARD);
    let faults = MachineFaults::none().place_on("eject", 0, refusal);
    handle.script.as_ref().unwrap()(Faults::none(), faults);
    handle
}

#[test]
fn a_revoke_names_the_committed_card_and_frees_its_id() {
    let folder = tempfile::tempdir().unwrap();
    let handle = refusing_to_eject(&folder);
    let (result, stages) = issue(&handle, "");
    assert_eq!(result.unwrap_err().card(), Some(CardFate::Captured));
    let uid = Some(stages[0].1.unwrap());
    assert_eq!(
        stages,
        [("personalize", uid), ("commit", uid), ("revoke", uid)]
    );

    let again = issue(&handle, "").0.unwrap();
    assert_eq!(
        (again.text("card"), again.text("repeated")),
        (Some("presented"), Some("false"))
    );
}

#[test]
fn a_revoke_that_fails_leaves_the_outcome_unknown() {
    let folder = tempfile::tempdir().unwrap();
    let error = issue(&refusing_to_eject(&folder), "revoke").0.unwrap_err();
    assert_eq!(error.outcome(), Outcome::Unknown);
    assert_ne!(error.card(), Some(CardFate::Captured));
}
