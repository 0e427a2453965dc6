//! Checks a command and its reply against literal text, in both directions.

use std::collections::HashSet;

use crt310_proto::card_core::{Code, Frame};
use crt310_proto::command::{AnyCommand, AnyReply, COMMANDS};
use crt310_proto::{CardPlace, Command, Data, frame};

pub(crate) fn frame_of(text: &[u8]) -> Frame<'_> {
    let (code, payload) = text.split_first_chunk().unwrap();
    Frame::new(Code::new(*code), payload)
}

pub(crate) fn data<const N: usize>(bytes: &[u8]) -> Data<N> {
    Data::new(bytes).unwrap()
}

/// The names of the commands that were checked.
#[derive(Default)]
pub(crate) struct Manual(HashSet<&'static str>);

impl Manual {
    #[track_caller]
    pub(crate) fn check<C>(&mut self, command: C, text: &[u8], reply_text: &[u8], reply: C::Reply)
    where
        C: Command<Reply: Into<AnyReply>> + Into<AnyCommand>,
    {
        let (command, reply): (AnyCommand, AnyReply) = (command.into(), reply.into());
        let inner = |bytes: &[u8]| bytes[3..bytes.len() - 2].escape_ascii().to_string();
        let mut buffer = [0; frame::MAX_LEN];
        assert_eq!(
            inner(command.encode(&mut buffer).unwrap()),
            text.escape_ascii().to_string()
        );
        assert_eq!(AnyCommand::parse(frame_of(text)).as_ref(), Ok(&command));
        assert_eq!(
            command.parse_reply(frame_of(reply_text)).as_ref(),
            Ok(&reply)
        );
        let encoded = reply
            .encode(command.spec().code, CardPlace::Inside, &mut buffer)
            .unwrap();
        assert_eq!(inner(encoded), reply_text.escape_ascii().to_string());
        self.0.insert(command.spec().name);
    }
}

#[test]
fn every_command_matches_the_manual() {
    let mut manual = Manual::default();
    crate::reader::status_and_setup(&mut manual);
    crate::reader::movement_and_stripe(&mut manual);
    crate::reader::identity_and_counters(&mut manual);
    crate::cards::chips(&mut manual);
    crate::cards::memory_cards(&mut manual);
    crate::cards::contactless(&mut manual);
    for info in COMMANDS {
        assert!(
            manual.0.contains(info.name()),
            "{} has no literal test",
            info.name()
        );
    }
    assert_eq!(manual.0.len(), COMMANDS.len(), "two commands share a name");
}
