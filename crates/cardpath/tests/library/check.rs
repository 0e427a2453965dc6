//! The survey.

use std::fs;
use std::path::Path;

use card_sim::Sim;
use card_sim::crt310::{Crt310Reader, Customer, demo_card};
use card_sim::kyt::{KytMachine, Place, Readings};
use cardpath::check::{Report, Verdict};
use cardpath::kyt_proto::Model;
use cardpath::trace::{Masking, Trace};
use cardpath::{Device, Dispenser, Framing, Position, Reader, card_core, crt310_proto, kyt_proto};

/// A new unmasked trace, and a way to read it.
fn recording(name: &str) -> (impl Fn() -> String + use<>, Trace) {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let _ = fs::remove_file(&path);
    let trace = Trace::create(&path, Masking::Unmasked).unwrap();
    (move || fs::read_to_string(&path).unwrap(), trace)
}

#[track_caller]
fn fact<'a>(report: &'a Report, words: &str) -> (Verdict, &'a str) {
    let fact = report
        .facts
        .iter()
        .find(|fact| fact.claim.contains(words))
        .unwrap();
    (fact.verdict, &fact.observed)
}

/// Checks that each command in an unmasked trace is one that changes nothing.
fn assert_read_only(trace: &str) {
    use {crt310_proto::Command as _, kyt_proto::Command as _};
    let mut commands = 0;
    for sent in trace
        .lines()
        .filter_map(|line| line.split_once(" > "))
        .map(|(_, hex)| card_core::hex::parse(hex, &mut [0; 2048]).unwrap().to_vec())
    {
        let spec = match (
            kyt_proto::frame::parse(&sent),
            crt310_proto::frame::parse(&sent),
        ) {
            (Ok((frame, _)), _) => kyt_proto::command::AnyCommand::parse(Model::Cim1000, frame)
                .unwrap()
                .spec(),
            (_, Ok((frame, _))) => crt310_proto::command::AnyCommand::parse(frame)
                .unwrap()
                .spec(),
            _ => continue,
        };
        assert_eq!(spec.repeat, card_core::Repeat::ReadOnly, "{}", spec.name);
        commands += 1;
    }
    assert!(commands > 5);
}

#[test]
fn each_reading_of_the_manuals_is_told_apart_and_the_machine_is_left_usable() {
    for (&model, readings) in Model::ALL
        .iter()
        .flat_map(|model| Readings::all().map(move |readings| (model, readings)))
    {
        let (text, trace) = recording("kyt-survey.trace");
        let sim = Sim::new(KytMachine::new(model).with_readings(readings));
        let report = Device::from(Dispenser::new(trace.record(sim.clone()), model))
            .check()
            .unwrap();
        assert_eq!(report.model, Some(model.into()));
        assert!(
            report
                .facts
                .iter()
                .all(|fact| fact.verdict != Verdict::Contradicted),
            "{report:#?}"
        );
        assert_eq!(
            fact(&report, "no command pending").1 == "the previous reply",
            readings.repeats_reply
        );
        assert_eq!(
            fact(&report, "gets CAN").1 == "CAN, and this copy ran",
            readings.runs_cancelled
        );
        assert_read_only(&text());

        let (text, trace) = recording("after-survey.trace");
        Dispenser::new(trace.record(sim), model)
            .dispense(Position::Rf)
            .unwrap();
        // C12, ACK, ENQ and C12's reply: nothing of the survey is left on the line.
        let text = text();
        let lines = text
            .lines()
            .skip(1)
            .map(|line| line.split_once(' ').unwrap().1);
        let opening: Vec<_> = lines.take(4).collect();
        assert_eq!(opening[1..3], ["< 06", "> 05"], "{readings:?}");
        assert!(opening[3].contains(" 02 43 31 32 00 00 "), "{readings:?}");
    }
}

#[test]
fn a_machine_that_differs_contradicts_and_a_card_stays_private() {
    let check = |machine, model| {
        Device::from(Dispenser::new(Sim::new(machine), model))
            .check()
            .unwrap()
    };
    let report = check(KytMachine::new(Model::Cdc1000), Model::Cim1000);
    assert_eq!(
        fact(&report, "C13"),
        (Verdict::Contradicted, "the reply is 00 00 01 00 00")
    );
    assert!(report.advice.unwrap().contains("not the model"));

    let mut machine = KytMachine::new(Model::Chm1800);
    machine.put_card(demo_card(), Place::Inside(Position::Rf));
    let report = check(machine, Model::Chm1800);
    assert_eq!(fact(&report, "R61"), (Verdict::Confirmed, "4 bytes"));
    assert!(!format!("{report:?}").contains("A1"));
}

#[test]
fn a_reader_is_surveyed_without_being_initialized() {
    for framing in [Framing::Hid, Framing::Serial] {
        let sim = Sim::new(Crt310Reader::demo(framing, Customer::new(demo_card())));
        let check = || {
            let (text, trace) = recording("reader-survey.trace");
            let report = Device::from(Reader::new(trace.record(sim.clone()), framing))
                .check()
                .unwrap();
            assert_read_only(&text());
            report
        };
        assert!(check().advice.unwrap().contains("not initialized"));
        let serial_number = Reader::new(sim.clone(), framing)
            .info()
            .unwrap()
            .serial_number
            .unwrap();
        let report = check();
        assert!(
            report
                .facts
                .iter()
                .all(|fact| fact.verdict == Verdict::Confirmed),
            "{report:#?}"
        );
        assert_eq!(report.readings[0].value, "CRT-310-NU01-H1SY");
        assert!(!format!("{report:?}").contains(&serial_number));
    }
}
