//! APDUs on a faulty line, judged by the chip's own count and its file.

use std::time::Duration;

use card_sim::{Fault, FaultKind, Faults, MachineFaults, crt310};
use cardpath::{Framing, KytModel, Outcome};
use cardpath_tests::machines::cases;
use cardpath_tests::machines::rig::{Machine, Rig};
use crt310_proto::command::PowerAction;

const SHORT_READ: &[u8] = b"\x00\xB0\x00\x00\x02";
const READ_900: &[u8] = b"\x00\xB0\x00\x00\x00\x03\x84";
const READ_ALL: &[u8] = b"\x00\xB0\x00\x00\x00\x00\x00";
const ACK_INTO_NAK: Fault = Fault::Damage { at: 0, mask: 0x13 };
const DAMAGE: Fault = Fault::Damage { at: 6, mask: 1 };
const LATE: Fault = Fault::Delay(Duration::from_millis(1200));

/// Some reports of each part start with an ACK, and no two parts are alike.
fn file() -> Vec<u8> {
    let byte = |at: u16| {
        if at.is_multiple_of(2) {
            6
        } else {
            at.to_le_bytes()[0]
        }
    };
    (0..900).map(byte).collect()
}

fn response(length: usize) -> Vec<u8> {
    [&file()[..length], b"\x90\x00"].concat()
}

fn machines() -> [Machine; 3] {
    [
        Machine::kyt(KytModel::Cim1000),
        Machine::crt310(Framing::Hid),
        Machine::crt310(Framing::Serial),
    ]
}

/// The file is selected.
fn rig(machine: Machine, faults: Faults) -> Rig {
    let card = cases::card(false, None).0;
    let rig = Rig::with_file_selected(machine, card, &file());
    rig.set_faults(faults, MachineFaults::none());
    rig
}

fn runs_since_select(rig: &Rig) -> u64 {
    rig.truth().card.unwrap().chip().unwrap().apdus_run() - 1
}

/// The number of the APDU's own message. A probe comes before it.
fn apdu_message(machine: Machine) -> u64 {
    match machine {
        Machine::Kyt(..) => 5,
        Machine::Crt310(..) => 4,
    }
}

#[test]
fn an_ack_that_turns_into_a_nak_runs_nothing_twice() {
    for machine in machines() {
        for is_strict in [false, true] {
            let forged = Faults::none().place(apdu_message(machine) + 1, ACK_INTO_NAK);
            let mut rig = rig(machine, forged);
            rig.device.set_strict(is_strict);
            assert_eq!(rig.device.transmit(SHORT_READ).unwrap(), response(2));
            assert_eq!(runs_since_select(&rig), 1, "{machine:?}");
        }
    }
}

#[test]
fn a_damaged_apdu_finishes_unless_the_host_is_strict() {
    for machine in machines() {
        let damaged = || Faults::none().place(apdu_message(machine), DAMAGE);
        let mut trusting = rig(machine, damaged());
        assert_eq!(trusting.device.transmit(SHORT_READ).unwrap(), response(2));
        assert_eq!(runs_since_select(&trusting), 1);

        let mut strict = rig(machine, damaged());
        strict.device.set_strict(true);
        let error = strict.device.transmit(SHORT_READ).unwrap_err();
        assert_eq!(error.outcome(), Outcome::Unknown);
        assert_eq!(runs_since_select(&strict), 0);
    }
}

#[test]
fn no_copy_of_a_part_passes_for_the_next() {
    let mut done = 0;
    for first in 0..16 {
        for second in first + 1..40 {
            for fault in [LATE, ACK_INTO_NAK] {
                let faults = Faults::none().place(first, LATE).place(second, fault);
                let mut rig = rig(Machine::crt310(Framing::Hid), faults);
                if let Ok(found) = rig.device.transmit(READ_900) {
                    assert!(found == response(900), "{first} {second}");
                    done += 1;
                }
            }
        }
    }
    assert!(done > 900, "{done}");
}

/// Sends `apdu` over a serial line, where the ACK of its step `step` is forged into a NAK, and the
/// reply is lost each time that it is sent.
fn with_a_step_run_twice(apdu: &[u8], step: u64) -> cardpath::Result<Vec<u8>> {
    // A step and its probe take eight messages.
    let ack = 8 * step + 5;
    let hide = |faults: Faults, after| faults.place(ack + after, Fault::Drop);
    let faults = (1..=7).fold(Faults::none().place(ack, ACK_INTO_NAK), hide);
    rig(Machine::crt310(Framing::Serial), faults)
        .device
        .transmit(apdu)
}

#[test]
fn a_step_of_a_chain_that_runs_twice_gives_no_wrong_response() {
    let update = [b"\x00\xD6\x00\x00\x00\x01\x2C", &file()[..300]].concat();
    for (apdu, step) in [(READ_900, 1), (READ_ALL, 2), (&update, 0), (&update, 1)] {
        let error = with_a_step_run_twice(apdu, step).unwrap_err();
        assert_eq!(error.outcome(), Outcome::Unknown, "{step}: {error}");
    }
}

#[test]
fn an_apdu_that_may_repeat_finishes_on_a_bad_line() {
    let mut readings = crt310::Readings::default();
    readings.finishes_chains = true;
    let strict_reader = Machine::Crt310(Framing::Hid, readings, PowerAction::Eject);
    for machine in machines().into_iter().chain([strict_reader]) {
        let (apdu, length) = match machine {
            Machine::Kyt(..) => (SHORT_READ, 2),
            Machine::Crt310(..) => (READ_900, 900),
        };
        let line = |seed| Faults::seeded(seed).rate(FaultKind::Drop, 0.04);
        let mut failures_without = 0;
        for seed in 0..60 {
            let found = rig(machine, line(seed)).device.transmit_repeatable(apdu);
            assert!(found.unwrap() == response(length), "{machine:?} {seed}");
            failures_without += u32::from(rig(machine, line(seed)).device.transmit(apdu).is_err());
        }
        assert!(failures_without > 0, "{machine:?}");
    }
}

#[test]
fn an_apdu_that_may_repeat_is_unknown_if_any_try_may_have_run() {
    for machine in machines() {
        // The first try runs, and then the line falls silent.
        let silence = cardpath_tests::lose(apdu_message(machine) + 1, 5000);
        let mut rig = rig(machine, silence);
        let error = rig.device.transmit_repeatable(SHORT_READ).unwrap_err();
        assert_eq!(error.outcome(), Outcome::Unknown);
    }
}
