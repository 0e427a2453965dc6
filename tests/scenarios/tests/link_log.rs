//! The link says why it resends a command or gives it up.
//!
//! It is a program of its own, since `tracing` turns a message off for all threads if the first to
//! reach it has no subscriber.

#![allow(clippy::unwrap_used)]

use card_sim::kyt::KytMachine;
use card_sim::{Fault, Faults, Sim};
use cardpath::{Dispenser, KytModel};
use kyt_proto::command::Capture;

/// What the link logs of a capture, whose first message meets `fault`.
fn log(fault: Option<Fault>) -> Vec<String> {
    let sim = Sim::new(KytMachine::new(KytModel::Cim1000));
    let mut machine = Dispenser::new(sim.clone(), KytModel::Cim1000);
    machine.status().unwrap();
    sim.set_faults(fault.map_or(Faults::none(), |fault| Faults::none().place(0, fault)));
    let file = tempfile::NamedTempFile::new().unwrap();
    let subscriber = tracing_subscriber::fmt()
        .without_time()
        .with_writer(file.reopen().unwrap());
    tracing::subscriber::with_default(subscriber.finish(), || {
        machine.execute(&Capture).unwrap_err()
    });
    let text = std::fs::read_to_string(file).unwrap();
    let lines = text
        .lines()
        .filter_map(|line| line.split_once("cardpath::link: "));
    lines.map(|(_, said)| said.to_owned()).collect()
}

#[test]
fn each_departure_from_a_healthy_exchange_is_logged_with_its_reason() {
    assert_eq!(log(None), [""; 0]);
    assert_eq!(
        log(Some(Fault::Damage { at: 6, mask: 1 })),
        [
            "a NAK came, which noise can forge; asking for the reply command=C34",
            "a probe is answered, and nothing has contradicted the NAK command=C34 is_believed=true",
            "sending the command again command=C34 copy=2",
        ]
    );
    let lost = log(Some(Fault::Drop));
    assert_eq!(lost.len(), 3);
    let page = include_str!("../../../docs/link.md");
    assert!(
        page.contains(&format!("```text\n{}\n```", lost.join("\n"))),
        "{lost:#?}"
    );
}
