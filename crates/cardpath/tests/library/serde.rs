//! The serialized shapes of results, which programs store. The command line's JSON has its own.
#![cfg(all(feature = "serde", feature = "sim"))]

use std::fmt::Debug;
use std::time::Duration;

use cardpath::card_core::Text;
use cardpath::{
    Address, Auth, Block, CardFate, Change, Dispenser, Entry, Job, Model, Outcome, Position,
    Reader, Sector, Step, StoredSettings, Transaction, Trouble, Written,
};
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

#[test]
fn events_and_the_bin_have_these_shapes() {
    let mut machine = Dispenser::open("sim:cim1000").unwrap();
    machine.set_bin(2, Some(50));
    assert_eq!(
        round_trip(machine.next_event(Duration::ZERO).unwrap().unwrap()),
        json!({
            "change": "online",
            "status": {
                "card": "none",
                "stacker": "ok",
                "bin": { "cards": 2, "capacity": 50, "is_full": false },
            },
        })
    );
    assert_eq!(
        round_trip([
            Change::BinFull,
            Change::Card(CardFate::Taken),
            Change::Fault(Trouble::Jam)
        ]),
        json!(["bin-full", { "card": "taken" }, { "fault": "jam" }])
    );
}

#[test]
fn receipts_capabilities_settings_and_steps_have_these_shapes() {
    let mut machine = Dispenser::open("sim:cim1000").unwrap();
    let (purse, auth) = (Block::new(4), Auth::default());
    machine.dispense(Position::Rf).unwrap();
    machine.write_value(purse, 500, &auth).unwrap();
    assert_eq!(
        round_trip(
            machine
                .transact(&Transaction::debit(purse, 20), &auth)
                .unwrap()
        ),
        json!({ "balance": 480, "balance_before": 500, "uid": "CA000001" })
    );
    assert_eq!(
        round_trip(machine.capabilities()),
        json!({
            "dispenses": true,
            "reads_tracks": [true, true, true],
            "writes_tracks": [true, true, true],
            "chip": true,
            "sams": 0,
            "contactless": true,
            "printer": false,
            "drops": true,
        })
    );
    assert_eq!(
        round_trip(StoredSettings::default()),
        json!({ "on_power_down": "eject", "on_power_up": "eject", "count_captures": false })
    );
    let keys = Written::Keys(Sector::new(2).unwrap());
    assert_eq!(
        round_trip([Step::ApdusSent, Step::Unverified(keys)]),
        json!(["apdus-sent", { "unverified": { "keys": 2 } }])
    );
}
