//! Results are serialized with the names that the command line prints.
#![cfg(all(feature = "serde", feature = "sim"))]
#![allow(clippy::unwrap_used)]

use std::fmt::Debug;

use cardpath::card_core::Text;
use cardpath::{Address, CardFate, Dispenser, Entry, Job, Model, Outcome, Reader};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

#[track_caller]
fn round_trip<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: T) -> Value {
    let json = serde_json::to_value(&value).unwrap();
    assert_eq!(serde_json::from_value::<T>(json.clone()).unwrap(), value);
    json
}

#[test]
fn results_round_trip() {
    let mut machine = Dispenser::open("sim:cim1000").unwrap();
    assert_eq!(round_trip(machine.info().unwrap())["model"], "cim1000");
    let issued = machine.issue(&Job::new()).unwrap();
    assert_eq!(
        round_trip(issued),
        json!({ "card": "presented", "uid": null })
    );
    assert_eq!(
        round_trip(machine.status().unwrap()),
        json!({ "card": "present", "stacker": "ok" })
    );

    let mut reader = Reader::open("sim:crt310").unwrap();
    assert_eq!(
        round_trip(reader.read_card(&Entry::new()).unwrap())["uid"],
        "04A1B2C3"
    );
    assert_eq!(round_trip(reader.counters().unwrap())["captures"], 0);

    assert_eq!(round_trip(Outcome::NotRun), "not-run");
    assert_eq!(round_trip(CardFate::TakenOrCaptured), "taken-or-captured");
    assert_eq!(round_trip(Address::Sim(Model::Crt310)), "sim:crt310");
    assert_eq!(round_trip(Text::new(b"V1\x1b").unwrap()), "56311B");
    assert!(serde_json::from_str::<Model>(r#""cim9000""#).is_err());
}
