//! Contact memory cards.

use card_sim::card::Memory;
use card_sim::{Fault, Faults};
use cardpath::{MemoryKind, Permanence, SecurityCode};
use crt310_proto::ErrorCode;

use super::*;

const SLES: [(MemoryKind, &[u8], &[u8], u32); 2] = [
    (MemoryKind::Sle4442, b"yes", b"no!", 3),
    (MemoryKind::Sle4428, b"ok", b"no", 8),
];

fn with_memory(kind: MemoryKind, code: &[u8]) -> (Sim, Reader) {
    holding(Card::new().with_memory(Memory::new(kind).with_code(code)))
}

fn chip(sim: &Sim) -> Memory {
    sim.with(|device| device.card().unwrap().memory().unwrap().clone())
}

fn code(bytes: &[u8]) -> SecurityCode {
    SecurityCode::new(bytes).unwrap()
}

#[test]
fn every_kind_is_written_and_read_across_its_pages_to_its_end() {
    for &kind in MemoryKind::ALL {
        let secret = SLES.iter().find(|sle| sle.0 == kind).map(|sle| sle.1);
        let (sim, mut reader) = with_memory(kind, secret.unwrap_or_default());
        let data: Vec<u8> = (0..=250)
            .cycle()
            .take(usize::from(kind.capacity()) - 5)
            .collect();
        reader
            .write_memory(kind, 5, &data, secret.map(code).as_ref())
            .unwrap();
        assert_eq!(chip(&sim).data()[5..], data, "{kind}");
        assert_eq!(reader.read_memory(kind, 5, data.len()).unwrap(), data);
        assert_eq!(
            failure(reader.write_memory(kind, 6, &data, secret.map(code).as_ref())),
            INVALID
        );
    }
}

#[test]
fn the_last_try_is_spent_only_on_request() {
    for (kind, right, wrong, tries) in SLES {
        let (sim, mut reader) = with_memory(kind, right);
        for tries_left in (1..tries).rev() {
            assert_eq!(
                failure(reader.verify_code(kind, &code(wrong))),
                (
                    Outcome::Refused,
                    ErrorKind::WrongCode {
                        tries_left: Some(tries_left)
                    }
                )
            );
        }
        assert_eq!(
            failure(reader.write_memory(kind, 40, b"x", Some(&code(wrong)))),
            (Outcome::Refused, ErrorKind::Card)
        );
        assert_eq!(chip(&sim).tries_left(), 1);
        assert_eq!(
            reader
                .verify_code(kind, &code(right).last_try(Permanence::Allow))
                .unwrap(),
            tries
        );
    }
}

#[test]
fn lost_messages_never_cost_a_second_try() {
    for (kind, right, wrong, tries) in SLES {
        for (first, count) in (0..30).flat_map(|first| [1, 2, 4, 6].map(|count| (first, count))) {
            let (sim, mut reader) = with_memory(kind, right);
            reader.tries_left(kind).unwrap();
            sim.set_faults(
                (first..first + count)
                    .fold(Faults::none(), |faults, at| faults.place(at, Fault::Drop)),
            );
            let tries_left = tries - 1;
            assert_eq!(
                failure(reader.verify_code(kind, &code(wrong))).1,
                ErrorKind::WrongCode {
                    tries_left: Some(tries_left)
                },
                "{count} from {first}"
            );
            assert_eq!(chip(&sim).tries_left(), tries_left);
        }
    }
}

#[test]
fn codes_change_and_protection_needs_a_request() {
    for (kind, old, new, _) in SLES {
        let (sim, mut reader) = with_memory(kind, old);
        reader.change_code(kind, &code(old), &code(new)).unwrap();
        let mut protect =
            |permanence| reader.protect_memory(kind, 9, b"\xFF", &code(new), permanence);
        assert_eq!(failure(protect(Permanence::Refuse)), INVALID);
        assert!(!chip(&sim).is_protected(9));
        let name = if kind == MemoryKind::Sle4442 {
            "protect SLE4442"
        } else {
            "protect SLE4428"
        };
        sim.with(|device| {
            device
                .fail_after_next(name, ErrorCode::CHIP_SILENT.into())
                .unwrap()
        });
        protect(Permanence::Allow).unwrap();
        assert_eq!((chip(&sim).is_protected(9), runs(&sim, name)), (true, 1));
        assert_eq!(
            failure(reader.write_memory(kind, 9, b"x", Some(&code(new)))).0,
            Outcome::Refused
        );
    }
}

#[test]
fn a_code_for_the_wrong_kind_of_card_costs_no_try() {
    let (sim, mut reader) = with_memory(MemoryKind::Sle4442, b"yes");
    assert_eq!(
        failure(reader.verify_code(MemoryKind::Sle4428, &code(b"ok"))).1,
        ErrorKind::Card
    );
    assert_eq!(
        failure(reader.verify_code(MemoryKind::Sle4442, &code(b"ok"))),
        INVALID
    );
    assert_eq!(
        failure(reader.write_memory(MemoryKind::Sle4442, 40, b"x", None)),
        INVALID
    );
    assert_eq!(chip(&sim).tries_left(), 3);
}

#[test]
fn a_write_that_stops_midway_does_not_claim_that_nothing_changed() {
    let (sim, mut reader) = with_memory(MemoryKind::At24c02, b"");
    reader.read_memory(MemoryKind::At24c02, 0, 1).unwrap();
    let mut outcomes = std::collections::HashSet::new();
    for millis in 0..80u8 {
        sim.unplug_after(Duration::from_millis(millis.into()));
        let before = chip(&sim);
        let outcome = failure(reader.write_memory(MemoryKind::At24c02, 0, &[millis; 256], None)).0;
        sim.advance(Duration::from_secs(1));
        assert!(
            outcome == Outcome::Unknown || chip(&sim).data() == before.data(),
            "at {millis} ms"
        );
        outcomes.insert(outcome);
        sim.plug_in();
    }
    assert_eq!(outcomes, [Outcome::NotRun, Outcome::Unknown].into());
}

#[test]
fn a_refusal_after_the_first_page_is_unknown() {
    let (kind, secret) = (MemoryKind::Sle4428, code(b"ok"));
    let (sim, mut reader) = with_memory(kind, b"ok");
    let held = reader.read_memory(kind, 400, 1).unwrap();
    reader
        .protect_memory(kind, 400, &held, &secret, Permanence::Allow)
        .unwrap();
    let error = reader
        .write_memory(kind, 32, &[7; 400], Some(&secret))
        .unwrap_err();
    assert_eq!(
        (error.outcome(), chip(&sim).data()[32]),
        (Outcome::Unknown, 7)
    );
}

#[test]
fn an_sle4442_protects_its_first_32_bytes_and_no_more() {
    let (sim, mut reader) = with_memory(MemoryKind::Sle4442, b"yes");
    let mut protect = |address| {
        reader.protect_memory(
            MemoryKind::Sle4442,
            address,
            &[0xFF; 2],
            &code(b"yes"),
            Permanence::Allow,
        )
    };
    assert_eq!(failure(protect(31)), INVALID);
    assert_eq!(runs(&sim, "verify SLE4442 code"), 0);
    protect(30).unwrap();
    assert_eq!(
        [29, 30, 31].map(|at| chip(&sim).is_protected(at)),
        [false, true, true]
    );
}

#[test]
fn a_wrong_last_try_says_that_none_is_left() {
    let (_, mut reader) = with_memory(MemoryKind::Sle4442, b"yes");
    let wrong = code(b"no!").last_try(Permanence::Allow);
    let errors = [(); 3].map(|()| reader.verify_code(MemoryKind::Sle4442, &wrong).unwrap_err());
    assert_eq!(
        errors[2].kind(),
        ErrorKind::WrongCode {
            tries_left: Some(0)
        }
    );
    assert_eq!(errors[2].trouble(), Some(cardpath::Trouble::WrongKey));
    assert!(errors[1].to_string().contains("has 1 try left"));
}

#[test]
fn a_reader_that_refuses_to_verify_blames_no_code() {
    let (sim, mut reader) = with_memory(MemoryKind::Sle4442, b"yes");
    let mut readings = card_sim::crt310::Readings::default();
    readings.hides_counter = true;
    sim.with(|device| {
        *device = Crt310Reader::new(Framing::Hid).with_readings(readings);
        device.put_inside(Customer::new(
            Card::new().with_memory(Memory::new(MemoryKind::Sle4442)),
        ));
        device
            .refuse_next("verify SLE4442 code", ErrorCode::CANNOT_RUN.into())
            .unwrap();
    });
    let verified = reader.verify_code(
        MemoryKind::Sle4442,
        &code(b"yes").last_try(Permanence::Allow),
    );
    assert_eq!(
        failure(verified),
        (Outcome::Refused, ErrorKind::Crt310(ErrorCode::CANNOT_RUN))
    );
}
