//! APDUs to the chip, the SAMs and contactless cards.

use card_sim::card::Chip;
use card_sim::crt310::demo_card;
use cardpath::{Sam, Slot};
use crt310_proto::ErrorCode;

use super::*;

const SELECT_FILE: &[u8] = b"\x00\xA4\x00\x0C\x02\x00\x02";
const OK: &[u8] = b"\x90\x00";

fn update(data: &[u8]) -> Vec<u8> {
    [
        b"\x00\xD6\x00\x00\x00",
        &u16::try_from(data.len()).unwrap().to_be_bytes()[..],
        data,
    ]
    .concat()
}

fn apdus_run(sim: &Sim) -> u64 {
    sim.with(|device| device.card().unwrap().chip().unwrap().apdus_run())
}

#[test]
fn the_longest_apdus_cross_whole_in_every_slot() {
    let (sim, mut reader) = holding(demo_card());
    sim.with(|device| device.set_sam(Sam::Three, Some(Chip::t1())));
    reader.reset_chip().unwrap();
    reader.reset_sam(Sam::Three).unwrap();
    reader.reset_contactless().unwrap();
    let data: Vec<u8> = (0..=250).cycle().take(65_535).collect();
    for slot in [Slot::Chip, Slot::Sam(Sam::Three), Slot::Contactless] {
        assert_eq!(reader.transmit_to(slot, SELECT_FILE).unwrap(), OK);
        assert_eq!(reader.transmit_to(slot, &update(&data)).unwrap(), OK);
        assert_eq!(
            reader
                .transmit_to(slot, b"\x00\xB0\x00\x00\x00\x00\x00")
                .unwrap(),
            [&data, OK].concat()
        );
        reader.deactivate(slot).unwrap();
        assert_eq!(
            failure(reader.transmit_to(slot, SELECT_FILE)).1,
            ErrorKind::Crt310(ErrorCode::NOT_ACTIVATED)
        );
    }
}

#[test]
fn only_the_verbatim_call_leaves_61xx_to_the_caller() {
    let (_, mut reader) = holding(Card::new().with_chip(Chip::t0()));
    assert_eq!(
        reader.reset_chip().unwrap(),
        reader.warm_reset(Slot::Chip).unwrap()
    );
    let select = b"\x00\xA4\x00\x00\x02\x3F\x00";
    assert_eq!(
        reader.transmit_verbatim(Slot::Chip, select).unwrap(),
        b"\x61\x06"
    );
    assert_eq!(
        reader.transmit(select).unwrap(),
        b"\x6F\x04\x83\x02\x3F\x00\x90\x00"
    );
    assert_eq!(
        failure(reader.transmit_verbatim(Slot::Chip, b"\x00")),
        INVALID
    );
}

#[test]
fn an_apdu_that_may_have_run_is_unknown_and_not_resent() {
    let long_read = b"\x00\xB0\x00\x00\x00\x02\x00";
    for (step, error) in [
        ("transmit APDU", ErrorCode::CHIP_SILENT),
        ("receive response part", ErrorCode::CANNOT_RUN),
    ] {
        let (sim, mut reader) = holding(demo_card());
        reader.reset_chip().unwrap();
        reader.transmit(SELECT_FILE).unwrap();
        sim.with(|device| device.fail_after_next(step, error.into()).unwrap());
        assert_eq!(
            failure(reader.transmit(long_read)),
            (Outcome::Unknown, ErrorKind::Crt310(error))
        );
        assert_eq!(apdus_run(&sim), 2);
    }
}

#[test]
fn half_an_apdu_did_not_run_and_is_never_joined_to_the_next() {
    let (sim, mut reader) = holding(demo_card());
    reader.reset_chip().unwrap();
    sim.with(|device| {
        device
            .fail_after_next("transmit APDU part", ErrorCode::CHIP_GARBLED.into())
            .unwrap()
    });
    let apdu = update(&[7; 300]);
    let error = reader.transmit(&apdu).unwrap_err();
    assert_eq!(error.outcome(), Outcome::NotRun);
    assert!(error.remedy().unwrap().starts_with("reset the chip"));
    assert_eq!(
        failure(reader.transmit(&apdu)),
        (Outcome::Refused, ErrorKind::Card)
    );
    assert_eq!(apdus_run(&sim), 0);
    reader.reset_chip().unwrap();
    assert_eq!(reader.transmit(SELECT_FILE).unwrap(), OK);
}

#[test]
fn the_chosen_sam_stays_chosen_across_a_reset() {
    let (sim, mut reader) = empty();
    sim.with(|device| {
        [(Sam::One, Chip::t0()), (Sam::Two, Chip::t1())]
            .map(|(sam, chip)| device.set_sam(sam, Some(chip)))
    });
    let atr = reader.reset_sam(Sam::Two).unwrap();
    sim.with(power_cycle);
    assert_eq!(reader.reset_sam(Sam::Two).unwrap(), atr);
    assert_ne!(reader.reset_sam(Sam::One).unwrap(), atr);
    assert_eq!(failure(reader.reset_chip()).1, ErrorKind::NoCard);
}
