//! `Reader` under each way in which the manual can be read.

use card_sim::card::Memory;
use card_sim::crt310::{Readings, demo_card};
use card_sim::{Fault, Faults};
use cardpath::{CardFate, MemoryKind, Permanence, SecurityCode};
use crt310_proto::ErrorCode;
use crt310_proto::command::{Intake, Sensors};

use super::*;

const SLE: MemoryKind = MemoryKind::Sle4442;

fn holding_under(readings: Readings, card: Card) -> (Sim, Reader) {
    let sim = Sim::new(Crt310Reader::new(Framing::Hid).with_readings(readings));
    sim.with(|device| device.add_customer(Customer::new(card).takes_after(Duration::MAX)));
    let mut reader = Reader::new(sim.clone(), Framing::Hid);
    reader.accept(&Entry::new()).unwrap();
    (sim, reader)
}

fn with_sle(hides_counter: bool) -> (Sim, Reader) {
    let mut readings = Readings::default();
    readings.hides_counter = hides_counter;
    holding_under(
        readings,
        Card::new().with_memory(Memory::new(SLE).with_code(b"yes")),
    )
}

fn any_try(code: &[u8]) -> SecurityCode {
    SecurityCode::new(code).unwrap().last_try(Permanence::Allow)
}

fn true_tries(sim: &Sim) -> u32 {
    sim.with(|device| device.card().unwrap().memory().unwrap().tries_left())
}

#[test]
fn a_hidden_counter_may_be_at_its_last_try() {
    let (sim, mut reader) = with_sle(true);
    assert_eq!(reader.tries_left(SLE).unwrap(), None);
    let error = reader
        .verify_code(SLE, &SecurityCode::new(b"yes").unwrap())
        .unwrap_err();
    assert!(error.to_string().contains("cannot be read"), "{error}");
    assert_eq!(runs(&sim, "verify SLE4442 code"), 0);

    let wrong = failure(reader.verify_code(SLE, &any_try(b"no!")));
    assert_eq!(
        wrong,
        (Outcome::Refused, ErrorKind::WrongCode { tries_left: None })
    );
    assert_eq!(reader.verify_code(SLE, &any_try(b"yes")).unwrap(), 3);
    reader
        .write_memory(SLE, 40, b"x", Some(&any_try(b"yes")))
        .unwrap();
    assert_eq!(reader.read_memory(SLE, 40, 1).unwrap(), b"x");
}

#[test]
fn no_code_opens_a_locked_card() {
    for hides_counter in [false, true] {
        let (sim, mut reader) = with_sle(hides_counter);
        for (code, left) in [
            (b"no!", 2),
            (b"no!", 1),
            (b"no!", 0),
            (b"yes", 0),
            (&[0; 3], 0),
        ] {
            let (_, kind) = failure(reader.verify_code(SLE, &any_try(code)));
            assert!(matches!(kind, ErrorKind::WrongCode { .. }), "{kind:?}");
            assert_eq!(true_tries(&sim), left);
        }
    }
}

#[test]
fn with_a_hidden_counter_lost_messages_cost_no_second_try_and_fake_no_success() {
    let mut outcomes = std::collections::HashSet::new();
    for (first, count) in (0..30).flat_map(|first| [1, 2, 4, 6].map(|count| (first, count))) {
        let (sim, mut reader) = with_sle(true);
        reader.tries_left(SLE).unwrap();
        let lost =
            (first..first + count).fold(Faults::none(), |faults, at| faults.place(at, Fault::Drop));
        sim.set_faults(lost);
        outcomes.insert(failure(reader.verify_code(SLE, &any_try(b"no!"))).0);
        assert!(true_tries(&sim) >= 2, "{count} from {first}");
    }
    assert_eq!(outcomes, [Outcome::Refused, Outcome::Unknown].into());
}

#[test]
fn a_blank_track_hides_no_other_and_a_card_in_the_gate_is_captured() {
    for readings in Readings::all() {
        let (sim, mut reader) = holding_under(readings, demo_card());
        let tracks = reader.read_tracks().unwrap();
        assert_eq!(tracks.map(|track| track.is_some()), [true, true, false]);
        assert_eq!(runs(&sim, "read track") > 0, readings.needs_all_tracks);

        assert_eq!(
            reader.hand_over(Duration::from_secs(1)).unwrap(),
            CardFate::Captured
        );
        assert_eq!(sim.with(|device| device.counts().bin), 1);
        assert_eq!(runs(&sim, "retrieve") > 0, readings.captures_only_inside);
    }
}

#[test]
fn a_mistyped_command_name_is_noticed() {
    let mut device = Crt310Reader::new(Framing::Hid);
    assert!(device.refuse_next("debt", ErrorCode::JAM.into()).is_err());
    assert_eq!(
        (device.runs_named("debt"), device.runs_named("debit")),
        (None, Some(0))
    );
}

#[test]
fn a_refusal_keeps_its_data_and_does_not_print_it() {
    let (sim, mut reader) = holding(demo_card());
    reader.eject().unwrap();
    sim.with(|device| {
        device
            .refuse_next("intake", ErrorCode::WAIT_TIMED_OUT.into())
            .unwrap()
    });
    let intake = Intake {
        seconds: Some(1),
        require_stripe: false,
    };
    let error = reader.execute(&intake).unwrap_err();
    let &[sensors] = error.data() else {
        panic!("{error:?}")
    };
    assert!(Sensors::from_bits_retain(sensors).contains(Sensors::WIDTH));
    assert!(format!("{error:?}").contains("data: Some(1 bytes)"));
}
