//! The machine's side of the link, in literal bytes, under each reading.

use std::time::Duration;

use card_core::Instant;
use card_sim::Simulated;
use card_sim::kyt::{KytMachine, Readings};
use kyt_proto::Model;

use super::bytes;

const ENQ: &str = "05";
const ACK: &str = "06";
const NAK: &str = "15";
const CAN: &str = "18";
const C16: &str = "01 00 0003 02 433136 03 46";
const NO_CARD: &str = "01 00 0007 02 433136 0000 01 00 03 43";
const CARD_AT_RF: &str = "01 00 0007 02 433136 0000 01 07 03 44";
const C31: &str = "01 00 0005 02 433331 0003 03 46";
const DISPENSED: &str = "01 00 0006 02 433331 0000 01 03 47";
const BUSY: &str = "01 00 0006 02 433331 2007 00 03 61";

struct Wire {
    machine: KytMachine,
    now: Instant,
    readings: Readings,
}

impl Wire {
    /// Sends `input`, lets `millis` pass, and checks all that came back.
    #[track_caller]
    fn step(&mut self, input: &str, millis: u64, expected: &str) {
        self.machine.handle_input(self.now, &bytes(input));
        self.now = self.now + Duration::from_millis(millis);
        while let Some(at) = self.machine.poll_timeout().filter(|&at| at <= self.now) {
            self.machine.handle_timeout(at);
        }
        let output: Vec<u8> = std::iter::from_fn(|| self.machine.poll_transmit())
            .flatten()
            .collect();
        assert_eq!(
            output,
            bytes(expected),
            "after {input}, with {:?}",
            self.readings
        );
    }

    fn read_sensors(&mut self) {
        self.step(C16, 1, ACK);
        self.step(ENQ, 10, NO_CARD);
    }

    fn dispenses(&self) -> u64 {
        self.machine.runs("C31".parse().unwrap())
    }
}

fn under_each_reading(test: impl Fn(&mut Wire, Readings)) {
    for readings in Readings::all() {
        let machine = KytMachine::new(Model::Chm1800).with_readings(readings);
        test(
            &mut Wire {
                machine,
                now: Instant::ZERO,
                readings,
            },
            readings,
        );
    }
}

fn when(condition: bool, output: &str) -> &str {
    if condition { output } else { "" }
}

#[test]
fn there_are_sixteen_readings() {
    assert_eq!(
        Readings::all()
            .collect::<std::collections::HashSet<_>>()
            .len(),
        16
    );
}

#[test]
fn a_command_runs_at_its_ack_or_at_the_enq() {
    under_each_reading(|wire, readings| {
        wire.step(C31, 5000, ACK);
        assert_eq!(wire.dispenses(), u64::from(!readings.runs_at_enq));
        wire.step(ENQ, 5000, DISPENSED);
        assert_eq!(wire.dispenses(), 1);
    });
}

#[test]
fn an_enq_with_nothing_pending_gets_silence_or_the_previous_reply() {
    under_each_reading(|wire, readings| {
        wire.step(ENQ, 10, "");
        wire.read_sensors();
        wire.step(NAK, 10, NO_CARD);
        wire.step(ENQ, 10, when(readings.repeats_reply, NO_CARD));
        wire.step(&[ACK, NAK, ACK].concat(), 10, "");
        wire.step(ENQ, 10, when(readings.repeats_reply, NO_CARD));
    });
}

#[test]
fn an_enq_during_the_work_is_remembered_or_gets_busy() {
    under_each_reading(|wire, readings| {
        wire.step(C31, 1, ACK);
        wire.step(
            ENQ,
            10,
            when(readings.answers_busy && !readings.runs_at_enq, BUSY),
        );
        wire.step(ENQ, 10, when(readings.answers_busy, BUSY));
        wire.step(
            &[ACK, C16].concat(),
            5000,
            when(!readings.answers_busy, DISPENSED),
        );
        if readings.answers_busy {
            wire.step(ENQ, 0, DISPENSED);
        }
    });
}

#[test]
fn a_command_in_place_of_the_ack_gets_can_and_no_ack() {
    under_each_reading(|wire, readings| {
        wire.read_sensors();
        wire.step(C31, 5000, CAN);
        if !readings.runs_cancelled {
            assert_eq!(wire.dispenses(), 0);
            wire.step(C31, 5000, "");
        }
        wire.step(ENQ, 5000, DISPENSED);
        assert_eq!(wire.dispenses(), 1);
    });
}

#[test]
fn a_command_replaces_one_that_awaits_its_enq() {
    under_each_reading(|wire, readings| {
        wire.step(C31, 5000, ACK);
        wire.step(C16, 1, ACK);
        wire.step(
            ENQ,
            10,
            if readings.runs_at_enq {
                NO_CARD
            } else {
                CARD_AT_RF
            },
        );
    });
}

#[test]
fn damage_gets_one_nak_and_noise_nothing() {
    under_each_reading(|wire, _| {
        wire.step(&C31.replace("03 46", "03 47"), 1, "");
        wire.step(&[C31, ENQ].concat(), 10, NAK);
        wire.step("01 00 0005 02 43", 4, "");
        wire.step("", 1, NAK);
        wire.step("3331 0003 03 46", 10, "");
        assert_eq!(wire.dispenses(), 0);
        wire.step("FF 00 01 00", 4, "");
        wire.step("0003 02 433136 03 46", 10, ACK);
    });
}

#[test]
fn the_speed_changes_after_the_hosts_ack() {
    under_each_reading(|wire, _| {
        wire.step("01 00 0004 02 433236 05 03 47", 1, ACK);
        wire.step(ENQ, 10, "01 00 0006 02 433236 0000 01 03 41");
        assert_eq!(wire.machine.baud_rate(), Some(38_400));
        wire.step(ACK, 0, "");
        assert_eq!(wire.machine.baud_rate(), Some(57_600));
    });
}

#[test]
fn power_loss_forgets_the_exchange_but_not_the_card() {
    under_each_reading(|wire, readings| {
        wire.step(C31, 1, ACK);
        wire.step(when(readings.runs_at_enq, ENQ), 100, "");
        wire.machine.power_off();
        wire.step(&[ENQ, C16].concat(), 5000, "");
        wire.machine.power_on();
        wire.step(ENQ, 10, "");
        wire.step(C16, 1, ACK);
        wire.step(ENQ, 10, CARD_AT_RF);
    });
}
