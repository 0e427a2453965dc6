//! Particular ways in which a faltering machine has misled a host.

use std::time::Duration;

use card_sim::{FaultKind, Faults, MachineFault as F, MachineFaults};
use cardpath::{Auth, CardFate, CardPlace, Change, Framing, Job, KytModel, Outcome};
use cardpath_tests::lose;
use cardpath_tests::machines::cases::{self, Case};
use cardpath_tests::machines::findings::Run;
use cardpath_tests::machines::rig::{Machine, Rig, Spot};
use crt310_proto::ErrorCode as Crt310;
use crt310_proto::command::PowerAction;
use kyt_proto::ErrorCode as Kyt;

const DIP: F = F::PowerDip(Duration::from_secs(2));

fn cim() -> Machine {
    Machine::kyt(KytModel::Cim1000)
}

fn crt310() -> Machine {
    Machine::crt310(Framing::Serial)
}

/// A case on a card with a secret key, ready to run.
struct Scene {
    case: Case,
    rig: Rig,
    auth: Auth,
}

impl Scene {
    fn new(machine: Machine, name: &str, customer: bool) -> Self {
        let case = Case::named(machine, name);
        let (card, auth) = cases::card(true, case.memory);
        let rig = Rig::new(machine, card, case.start, customer);
        Self { case, rig, auth }
    }

    fn run(&mut self, line: Faults, machine: MachineFaults) -> Run {
        self.rig.set_faults(line, machine);
        Run::of(&self.case, &mut self.rig, &self.auth)
    }

    /// Runs it with `fault` on the next command with this name.
    #[track_caller]
    fn struck(&mut self, command: &'static str, percent: u8, fault: F) -> Run {
        let run = self.run(Faults::none(), on(command, percent, fault));
        assert_eq!(run.struck, [(command, fault)]);
        run
    }
}

fn on(command: &str, percent: u8, fault: F) -> MachineFaults {
    MachineFaults::none().place_on(command, percent, fault)
}

/// Each way to lose 24 messages in a row, which is more than asking for a reply again gets past.
fn silences() -> impl Iterator<Item = Faults> {
    (0..60).map(|first| lose(first, 24))
}

#[test]
fn the_hosts_own_echo_is_not_a_reply() {
    for machine in [cim(), crt310()] {
        for name in ["debit", "write block", "eject"] {
            let echo = Faults::none().rate(FaultKind::Echo, 1.0);
            Scene::new(machine, name, false)
                .run(echo, MachineFaults::none())
                .assert_done();
        }
    }
}

#[test]
fn a_card_that_stops_a_third_of_the_way_out_is_not_presented() {
    Scene::new(cim(), "issue", false)
        .struck("eject", 33, DIP)
        .assert_done();
}

#[test]
fn sensors_that_show_the_exit_prove_no_eject() {
    let keeps_card = Machine::Crt310(Framing::Hid, Default::default(), PowerAction::Leave);
    for machine in [Machine::kyt(KytModel::Chm1800), keeps_card] {
        for name in ["eject", "hand over"] {
            let mut scene = Scene::new(machine, name, true);
            let run = scene.struck("eject", 60, DIP);
            run.assert_done();
            assert_eq!(run.spot(), Spot::Out, "{run}");
        }
    }
}

#[test]
fn a_watcher_is_not_told_that_a_card_stuck_half_way_is_presented() {
    let mut scene = Scene::new(Machine::kyt(KytModel::Chm1800), "eject", false);
    scene.rig.device.next_event(Duration::ZERO).unwrap();
    let run = scene.struck("eject", 50, F::Jam);
    assert_eq!(run.spot(), Spot::Astray);
    let device = &mut scene.rig.device;
    assert_eq!(device.status().unwrap().card, CardPlace::Exit);
    while let Some(event) = device.next_event(Duration::ZERO).unwrap() {
        assert_ne!(event.change, Change::Card(CardFate::Presented));
    }
}

#[test]
fn a_card_that_stops_short_inside_a_reader_is_drawn_in_the_rest_of_the_way() {
    for name in ["accept", "retrieve"] {
        let mut scene = Scene::new(crt310(), name, false);
        let run = scene.struck(name, 60, F::Crt310Error(Crt310::UNDERVOLTAGE));
        run.assert_done();
        assert_eq!(run.spot(), cases::INSIDE, "{run}");
    }
}

#[test]
fn a_jam_whose_reply_is_lost_is_not_an_eject() {
    for line in silences() {
        Scene::new(cim(), "eject", false)
            .run(line, on("eject", 33, F::Jam))
            .assert_right();
    }
}

#[test]
fn a_card_taken_after_a_dip_in_its_capture_is_not_captured() {
    // A new program, which does not know that the card is at the front.
    let mut scene = Scene::new(cim(), "capture from the front", true);
    scene.rig.device = cardpath::Dispenser::new(scene.rig.kyt().clone(), KytModel::Cim1000).into();
    let run = scene.struck("capture", 0, DIP);
    assert_eq!(run.spot(), Spot::Out);
    run.assert_right();

    let faults = on("eject", 90, F::KytError(Kyt::JAM)).place_on("capture", 0, DIP);
    Scene::new(cim(), "issue", true)
        .run(Faults::none(), faults)
        .assert_right();
}

#[test]
fn a_capture_that_the_time_out_interrupts_is_neither_done_nor_not_run() {
    for takes_after in [0, 30, 200, 60_000].map(Duration::from_millis) {
        let mut scene = Scene::new(crt310(), "capture", false);
        let customer = card_sim::crt310::Customer::new(cases::card(true, None).0);
        scene
            .rig
            .crt310()
            .with(|reader| reader.put_inside(customer.takes_after(takes_after)));
        scene.rig.set_timeout(Duration::from_millis(60));
        scene
            .run(Faults::none(), MachineFaults::none())
            .assert_right();
    }
}

#[test]
fn an_error_after_the_card_has_changed_is_not_a_refusal() {
    let kyt = [Kyt::RF_AUTHENTICATION, Kyt::RF_READ, Kyt::RF_NO_CARD];
    let reader = [Crt310::CARD_MOVED, Crt310::DSR_OFF, Crt310::UNDERVOLTAGE];
    let errors = [
        (cim(), kyt.map(F::KytError)),
        (crt310(), reader.map(F::Crt310Error)),
    ];
    for (machine, faults) in errors {
        for fault in faults {
            for name in ["debit", "write block"] {
                Scene::new(machine, name, false)
                    .struck(name, 100, fault)
                    .assert_done();
            }
        }
    }
}

#[test]
fn a_torn_block_is_not_unchanged() {
    for machine in [cim(), crt310()] {
        for name in ["write block", "debit"] {
            Scene::new(machine, name, false)
                .struck(name, 50, F::Torn)
                .assert_right();
        }
    }
}

#[test]
fn what_is_reported_is_what_the_card_holds() {
    for (machine, name) in [
        (cim(), "debit"),
        (cim(), "write block"),
        (cim(), "write track"),
        (crt310(), "credit"),
        (crt310(), "write trailer"),
    ] {
        Scene::new(machine, name, false)
            .struck(name, 50, F::NotHeld)
            .assert_right();
    }
    let mut scene = Scene::new(cim(), "debit", false);
    scene
        .run(Faults::none(), on("debit", 50, F::RunsTwice))
        .assert_right();
}

#[test]
fn another_card_with_the_same_balance_is_not_debited_too() {
    for machine in [cim(), crt310()] {
        for line in silences() {
            Scene::new(machine, "debit", false)
                .run(line, on("debit", 100, F::Swapped))
                .assert_right();
        }
    }
}

#[test]
fn a_dip_that_loses_the_keys_or_stops_a_move_does_not_cost_the_card() {
    for (command, percent) in [
        ("select key", 0),
        ("write block", 0),
        ("read block", 0),
        ("dispense", 50),
        ("move", 50),
    ] {
        let mut scene = Scene::new(cim(), "issue with a track", false);
        scene.struck(command, percent, DIP).assert_done();
    }
}

#[test]
fn a_dispense_that_fails_with_the_card_inside_accounts_for_it() {
    let mut scene = Scene::new(cim(), "issue", false);
    scene
        .struck("dispense", 60, F::KytError(Kyt::BAD_CARD))
        .assert_right();
}

#[test]
fn the_advice_for_a_card_found_inside_is_to_capture_it() {
    let mut rig = Scene::new(cim(), "eject", false).rig;
    let error = rig.dispenser().issue(&Job::new()).unwrap_err();
    assert_eq!(error.outcome(), Outcome::Refused);
    let remedy = error.remedy().unwrap().to_lowercase();
    assert!(
        remedy.contains("leftover") && remedy.contains("capture") && !remedy.contains("eject"),
        "{remedy}"
    );
}
