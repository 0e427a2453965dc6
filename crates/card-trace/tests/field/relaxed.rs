//! Replaying to a host that adds and drops commands which change no card.

use std::time::Duration;

use card_core::{Instant, TransportError};
use card_sim::crt310::{Crt310Reader, Customer, demo_card};
use card_sim::kyt::KytMachine;
use card_sim::{Faults, Sim, Simulated};
use card_trace::trace::{Recorder, Replay};
use cardpath::{
    Auth, Block, CardPlace, Dispenser, Entry, Framing, KeyType, Position, Reader, Transport,
};
use crt310_proto::command as crt;
use kyt_proto::Model::Cim1000;
use kyt_proto::command as kyt;

use super::replay::{faults, load};
use super::*;

const PURSE: Block = Block::new(5);
const FRAMINGS: [Framing; 2] = [Framing::Hid, Framing::Serial];

fn record<D: Simulated, R>(
    device: D,
    faults: Faults,
    host: impl FnOnce(Recorder<Sim<D>>) -> R,
) -> (R, Replay) {
    let (memory, trace) = Memory::trace(Masking::Unmasked);
    let sim = Sim::new(device);
    sim.set_faults(faults);
    (host(trace.record(sim)), load(memory.text()))
}

/// A replay of `host`'s work on a card that holds 100, and a machine that has made that card.
fn dispenser(host: impl FnOnce(&mut Dispenser)) -> (Dispenser, Replay) {
    let prepare = |mut machine: Dispenser| {
        machine.dispense(Position::Rf).unwrap();
        let purse = cardpath::card_core::mifare::ValueBlock {
            value: 100,
            address: 5,
        };
        let (block, data) = (PURSE, purse.to_data());
        machine.execute(&kyt::WriteBlock { block, data }).unwrap();
        machine
    };
    let ((), replay) = record(KytMachine::new(Cim1000), Faults::none(), |line| {
        host(&mut prepare(Dispenser::new(line, Cim1000)));
    });
    (prepare(Dispenser::new(replay.clone(), Cim1000)), replay)
}

fn debit_of(amount: u32) -> kyt::Debit {
    kyt::Debit {
        block: PURSE,
        amount: card_core::mifare::Amount(amount),
    }
}

#[track_caller]
fn code<T: std::fmt::Debug>(result: cardpath::Result<T>) -> String {
    result.unwrap_err().code().unwrap().to_owned()
}

#[test]
fn no_reply_comes_from_across_a_change() {
    let read = kyt::ReadBlock { block: PURSE };
    let debit = debit_of(1);
    let (mut machine, replay) = dispenser(|machine| {
        machine.execute(&read).unwrap();
        machine.execute(&debit).unwrap();
        machine.execute(&kyt::ReadUid).unwrap();
    });
    assert_eq!(code(machine.execute(&kyt::ReadUid)), "2001");
    machine.execute(&read).unwrap();
    assert!(replay.finish().is_err());
    machine.execute(&debit).unwrap();
    replay.finish().unwrap();
    assert_eq!(code(machine.execute(&read)), "2001");
    machine.execute(&kyt::ReadUid).unwrap();
    assert_eq!(code(machine.execute(&read)), "2001");
    replay.finish().unwrap();
    machine.execute(&debit).unwrap_err();
    assert_eq!(replay.finish().unwrap_err().line(), None);
}

#[test]
fn changes_and_unknown_commands_must_match() {
    let raw = |code: &str| kyt::Raw::new(code.parse().unwrap(), &[]).unwrap();
    let departure = |host: &dyn Fn(&mut Dispenser)| {
        let (mut machine, replay) = dispenser(|machine| {
            machine.execute(&debit_of(1)).unwrap();
            machine.execute(&raw("X01")).unwrap_err();
        });
        host(&mut machine);
        replay.finish().unwrap_err().to_string()
    };
    let debit = |machine: &mut Dispenser, amount| machine.execute(&debit_of(amount));
    let other_amount = departure(&|machine| drop(debit(machine, 2)));
    assert!(other_amount.ends_with("with other data"), "{other_amount}");
    let out_of_order = departure(&|machine| drop(machine.execute(&raw("X01"))));
    assert!(out_of_order.contains("has \"> R42"), "{out_of_order}");
    let left_out = departure(&|machine| debit(machine, 1).unwrap());
    assert!(left_out.contains("X01") && left_out.ends_with("stopped before it"));
    let added = departure(&|machine| {
        debit(machine, 1).unwrap();
        machine.execute(&raw("X02")).unwrap_err();
    });
    assert!(added.contains("sent \"> X02"), "{added}");
}

#[test]
fn speeds_may_be_added_and_silent_ones_left_out() {
    let trace = "cardpath-trace 1 unmasked
        0.0 baud 9600
        0.0 > 01 00 00 03 02 43 31 36 03 46
        1.0 baud 19200
        1.0 > 01 00 00 03 02 43 31 36 03 46
        1.1 < 06
        1.2 > 05
        1.3 < 01 00 00 07 02 43 31 36 00 00 01 00 03 43
        2.0 baud 57600
        2.0 > 01 00 00 03 02 43 31 36 03 46\n";
    let refused = Err(TransportError::Unsupported);
    let mut replay = load(trace);
    assert_eq!(replay.set_baud_rate(4800), refused);
    // The machine answered at 19200, so the trace goes no further without it.
    assert_eq!(replay.set_baud_rate(57_600), refused);
    assert_eq!(replay.finish().unwrap_err().line(), Some(4));
    assert_eq!(replay.set_baud_rate(19_200), Ok(()));
    assert_eq!(replay.set_baud_rate(9600), refused);
    replay.finish().unwrap();

    let mut exact = replay.exact();
    exact.set_baud_rate(19_200).unwrap_err();
    assert_eq!(exact.finish().unwrap_err().line(), Some(2));
}

#[test]
fn an_added_read_takes_nothing_from_later_ones() {
    let read = |machine: &mut Dispenser| machine.execute(&kyt::ReadBlock { block: PURSE });
    let select = |machine: &mut Dispenser, key_type| {
        machine.execute(&kyt::SelectKey { key_type }).unwrap();
    };
    let wrong = kyt::LoadAllKeys {
        key_a: cardpath::Key::new([1; 6]),
        key_b: cardpath::Key::new([1; 6]),
    };
    let (mut machine, replay) = dispenser(|machine| {
        read(machine).unwrap();
        select(machine, KeyType::B);
        machine.execute(&wrong).unwrap();
        read(machine).unwrap_err();
        machine.execute(&kyt::ReadUid).unwrap();
    });
    let uid = machine.execute(&kyt::ReadUid).unwrap();
    assert_eq!(read(&mut machine).unwrap(), read(&mut machine).unwrap());
    machine.execute(&wrong).unwrap();
    assert_eq!(code(read(&mut machine)), "2302");
    assert_eq!(machine.execute(&kyt::ReadUid).unwrap(), uid);
    replay.finish().unwrap();
}

#[test]
fn polls_progress_as_recorded() {
    for framing in FRAMINGS {
        let polls = |mut reader: Reader, adds: bool| {
            reader.accept(&Entry::new()).unwrap();
            reader.eject().unwrap();
            let mut count = 0;
            while reader.execute(&crt::ReadPosition).unwrap() == CardPlace::Exit {
                count += 1;
                if adds {
                    assert_eq!(code(reader.execute(&crt::ReadPathSensors)), "00");
                }
            }
            count
        };
        let customer = Customer::new(demo_card()).takes_after(Duration::from_millis(300));
        let (count, replay) = record(
            Crt310Reader::demo(framing, customer),
            Faults::none(),
            |line| polls(Reader::new(line, framing), false),
        );
        assert!(count > 5);
        assert_eq!(polls(Reader::new(replay.clone(), framing), true), count);
        replay.finish().unwrap();
    }
}

/// A host that says nothing while it waits for a reply.
struct Quiet(Replay, bool);

impl Transport for Quiet {
    fn now(&self) -> Instant {
        self.0.now()
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        let is_probe = self.1 && bytes.get(3..5) == Some(b"C1");
        self.1 |= bytes.get(3..6) == Some(b"C20");
        if bytes[0] == 0x15 || is_probe {
            return Ok(());
        }
        self.0.write(bytes)
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        self.0.read(buffer, deadline)
    }
}

#[test]
fn a_customer_comes_to_a_host_that_does_not_ask() {
    let wait = Duration::from_secs(12);
    for framing in FRAMINGS {
        let customer = Customer::new(demo_card()).inserts_after(wait);
        let ((), replay) = record(
            Crt310Reader::demo(framing, customer),
            Faults::none(),
            |line| {
                Reader::new(line, framing).accept(&Entry::new()).unwrap();
            },
        );
        let mut reader = Reader::new(Quiet(replay.clone(), false), framing);
        reader.accept(&Entry::new()).unwrap();
        assert!(replay.now() >= Instant::ZERO + wait);
        replay.finish().unwrap();
    }
}

#[test]
fn a_silent_wait_for_a_customer_who_never_came_ends() {
    let (_, replay) = record(Crt310Reader::new(Framing::Hid), Faults::none(), |line| {
        Reader::new(line, Framing::Hid).accept(&Entry::new().wait(Duration::from_secs(7)))
    });
    let mut reader = Reader::new(Quiet(replay.clone(), false), Framing::Hid);
    reader.accept(&Entry::new()).unwrap_err();
    let message = replay.finish().unwrap_err().to_string();
    assert!(
        message.ends_with(r#"has "> DLE EOT", but the host waits without end"#),
        "{message}"
    );
}

#[test]
fn a_device_that_never_answered_refuses_nothing() {
    let dead = Faults::seeded(0).rate(card_sim::FaultKind::Drop, 1.0);
    let (recorded, replay) = record(KytMachine::new(Cim1000), dead, |line| {
        Dispenser::new(line, Cim1000).execute(&kyt::ReadSensors)
    });
    let added = Dispenser::new(replay, Cim1000).execute(&kyt::ReadVersion);
    assert_eq!(added.unwrap_err().kind(), recorded.unwrap_err().kind());
}

/// Three hosts do the same work: 0 as recorded, 1 with more commands, and 2 with fewer.
fn dispense(mut machine: Dispenser, host: u8) -> String {
    let auth = Auth::default();
    let steps: [&dyn Fn(&mut Dispenser) -> String; 4] = [
        &|machine| format!("{:?}", machine.dispense(Position::Rf)),
        &|machine| format!("{:?}", machine.write_value(PURSE, 9, &auth)),
        &|machine| format!("{:?}", machine.debit(PURSE, 2, &auth)),
        &|machine| format!("{:?}", machine.capture()),
    ];
    let results = steps.map(|step| {
        let result = step(&mut machine);
        if host == 1 {
            let _ = machine.execute(&kyt::ReadUid);
            let _ = machine.execute(&kyt::ReadBlock { block: PURSE });
            let _ = machine.execute(&kyt::SelectKey {
                key_type: KeyType::B,
            });
            let _ = machine.execute(&kyt::ReadVersion);
        }
        if host < 2 {
            let _ = machine.execute(&kyt::ReadStacker);
        }
        result
    });
    results.join(" ")
}

fn read(mut reader: Reader, host: u8) -> String {
    let entry = Entry::new().wait(Duration::from_secs(20));
    let long_apdu = [&[0x00, 0xD6, 0, 0, 200], &[7; 200][..]].concat();
    let steps: [&dyn Fn(&mut Reader) -> String; 5] = [
        &|reader| format!("{:?}", reader.accept(&entry)),
        &|reader| format!("{:?}", reader.debit(PURSE, 2, &Auth::default())),
        &|reader| format!("{:?}", reader.reset_chip()),
        &|reader| format!("{:?}", reader.transmit(&long_apdu)),
        &|reader| format!("{:?}", reader.capture()),
    ];
    let results = steps.map(|step| {
        let result = step(&mut reader);
        if host == 1 {
            let _ = reader.execute(&crt::DeactivateChip {
                socket: crt::Socket::Card,
            });
            let _ = reader.execute(&crt::ReleaseContacts);
            let _ = reader.execute(&crt::DisableEntry);
            let _ = reader.execute(&crt::Initialize::IN_PLACE);
            let _ = reader.execute(&crt::ReadSensors);
        }
        if host < 2 {
            let _ = reader.execute(&crt::ReadPassCount);
        }
        result
    });
    results.join(" ")
}

#[test]
#[ignore = "a search; `.ci/run searches` runs it"]
fn other_hosts_get_the_recorded_results_on_healthy_and_faulty_lines() {
    let mut differing = Vec::new();
    for (seed, host) in (0..300).flat_map(|seed| [(seed, 1), (seed, 2)]) {
        let line = || {
            if seed < 2 {
                Faults::none()
            } else {
                faults(seed)
            }
        };
        let mut compare = |recorded: String, replayed: String, replay: Replay| {
            let finish = replay.finish();
            if finish.is_err() || recorded != replayed {
                differing.push(format!("{seed} {host} {finish:?}\n{recorded}\n{replayed}"));
            }
        };
        let (recorded, replay) = record(KytMachine::new(Cim1000), line(), |line| {
            dispense(Dispenser::new(line, Cim1000), 0)
        });
        let replayed = dispense(Dispenser::new(replay.clone(), Cim1000), host);
        compare(recorded, replayed, replay);

        let framing = FRAMINGS[usize::from(seed % 2 == 0)];
        let customer = Customer::new(demo_card()).inserts_after(Duration::from_secs(seed % 8));
        let (recorded, replay) = record(Crt310Reader::demo(framing, customer), line(), |line| {
            read(Reader::new(line, framing), 0)
        });
        let replayed = read(Reader::new(replay.clone(), framing), host);
        compare(recorded, replayed, replay);
    }
    assert!(differing.is_empty(), "{}", differing.join("\n"));
}
