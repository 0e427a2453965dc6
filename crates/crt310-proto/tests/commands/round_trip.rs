//! Seeded properties of all commands and replies.

use std::cell::RefCell;

use arbitrary::Unstructured;
use crt310_proto::card_core::{Code, Frame};
use crt310_proto::command::{AnyCommand, COMMANDS};
use crt310_proto::{CardPlace, Command, frame};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn seeded() -> ProptestConfig {
    ProptestConfig {
        cases: 4000,
        rng_seed: RngSeed::Fixed(310),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

#[test]
fn every_command_and_its_reply_parse_back() {
    let untried = RefCell::new(Vec::from(COMMANDS));
    proptest!(seeded(), |(seed in vec(any::<u8>(), 200), reply_seed in vec(any::<u8>(), 0..100))| {
        let Ok(command) = Unstructured::new(&seed).arbitrary::<AnyCommand>() else { return Ok(()) };
        let mut buffer = [0; frame::MAX_LEN];
        let (sent, _) = frame::parse(command.encode(&mut buffer)?)?;
        prop_assert_eq!(&AnyCommand::parse(sent)?, &command);

        let reply = command.arbitrary_reply(&mut Unstructured::new(&reply_seed))?;
        let bytes = reply.encode(command.spec().code, CardPlace::Exit, &mut buffer)?;
        prop_assert_eq!(command.parse_reply(frame::parse(bytes)?.0)?, reply);
        untried.borrow_mut().retain(|info| info.name() != command.spec().name);
    });
    assert_eq!(untried.into_inner(), []);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn whatever_parses_can_be_sent_and_any_reply_is_survived(
        info in prop::sample::select(COMMANDS),
        data in vec(prop::sample::select(&b"\x00\x01\x03\xB0\xD0\x88\xFF019ABMRW~"[..]), 0..6),
        payload in vec(prop::sample::select(&b"\x00\x44\x88\x90\xFF09ABM~"[..]), 0..20),
        kind in prop::sample::select(&b"PN"[..]),
    ) {
        for &code in info.codes() {
            let Ok(command) = AnyCommand::parse(Frame::new(code, &data)) else { continue };
            let mut buffer = [0; frame::MAX_LEN];
            let (again, _) = frame::parse(command.encode(&mut buffer)?)?;
            prop_assert_eq!(&AnyCommand::parse(again)?, &command);
            let [_, cm, pm] = code.to_bytes();
            let reply = command.parse_reply(Frame::new(Code::new([kind, cm, pm]), &payload));
            prop_assert!(kind == b'P' || reply.is_err());
        }
    }
}
