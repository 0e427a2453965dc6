//! Typed commands and replies: values survive the wire, and so does whatever bytes parse to.

use std::fmt::Debug;

use arbitrary::Unstructured;
use card_core::{Frame, RequestError};

use crate::frames::frame_of;
use crate::input::{Input, is_printable};
use crate::reference::{Format, Start};

/// The frame that an encoder wrote, as the reference reads it.
#[track_caller]
fn sent(format: Format, encoded: Result<&[u8], RequestError>) -> Frame<'_> {
    let bytes = encoded.expect("a valid value was refused");
    match format.read(bytes) {
        Start::Frame(text, length) if length == bytes.len() => frame_of(text).unwrap(),
        other => panic!("the encoder wrote no frame: {other:?}"),
    }
}

#[track_caller]
fn show(value: &impl Debug) {
    let text = format!("{value:?}");
    assert!(is_printable(&text), "{text:?}");
}

pub(crate) fn kyt(mut input: Input<'_>) {
    use kyt_proto::command::{AnyCommand, AnyReply, COMMANDS};
    use kyt_proto::{Command, Model, ReplyError};

    let (model, buffer) = (input.pick(Model::ALL), &mut [0; 2048]);
    let command_survives = |command: &AnyCommand| {
        let buffer = &mut [0; 2048];
        let frame = sent(Format::Kyt, command.encode(model, buffer));
        assert!(matches!(command, AnyCommand::Raw(_)) || model.offers(frame.code()));
        assert_eq!(AnyCommand::parse(model, frame).as_ref(), Ok(command));
    };
    let reply_survives = |command: &AnyCommand, reply: AnyReply| {
        let buffer = &mut [0; 2048];
        let frame = sent(Format::Kyt, reply.encode(command, model, buffer));
        assert_eq!(command.parse_reply(model, frame), Ok(reply));
    };

    if input.flag() {
        let u = &mut Unstructured::new(input.rest());
        if let Ok(command) = AnyCommand::arbitrary_for(model, u) {
            command_survives(&command);
            if let Ok(reply) = command.arbitrary_reply(model, u) {
                reply_survives(&command, reply);
            }
        }
        return;
    }

    let known = COMMANDS.get(usize::from(input.byte()));
    let code = known.map_or_else(
        || card_core::Code::new(input.array()),
        |info| info.spec().code,
    );
    let command = AnyCommand::parse(model, Frame::new(code, input.bytes(1021)));
    let payload = input.rest();
    let answer = Frame::new(code, payload);
    show(&(&command, AnyReply::parse(model, answer)));
    // A command may have the layout, and still be one that the model refuses.
    let Some(command) = command
        .ok()
        .filter(|command| command.encode(model, buffer).is_ok())
    else {
        return;
    };
    command_survives(&command);
    let is_negative = matches!(payload, [high, low, _, ..] if high | low != 0);
    let reply = command.parse_reply(model, answer);
    assert_eq!(matches!(reply, Err(ReplyError::Refused(_))), is_negative);
    if let Ok(reply) = reply
        && reply.encode(&command, model, buffer).is_ok()
    {
        reply_survives(&command, reply);
    }
}

pub(crate) fn crt310(mut input: Input<'_>) {
    use crt310_proto::command::{AnyCommand, AnyReply, COMMANDS};
    use crt310_proto::{CardPlace, Command};

    let command_survives = |command: &AnyCommand| {
        let buffer = &mut [0; 2048];
        let frame = sent(Format::Crt310, command.encode(buffer));
        assert_eq!(AnyCommand::parse(frame).as_ref(), Ok(command));
    };
    let reply_survives = |command: &AnyCommand, reply: AnyReply| {
        let buffer = &mut [0; 2048];
        let encoded = reply.encode(command.spec().code, CardPlace::Inside, buffer);
        assert_eq!(
            command.parse_reply(sent(Format::Crt310, encoded)),
            Ok(reply)
        );
    };

    if input.flag() {
        let u = &mut Unstructured::new(input.rest());
        if let Ok(command) = u.arbitrary::<AnyCommand>() {
            command_survives(&command);
            if let Ok(reply) = command.arbitrary_reply(u) {
                reply_survives(&command, reply);
            }
        }
        return;
    }

    let code = match COMMANDS.get(usize::from(input.byte())) {
        Some(info) => input.pick(info.codes()),
        None => card_core::Code::new(input.array()),
    };
    let command = AnyCommand::parse(Frame::new(code, input.bytes(1026)));
    let ([_, cm, pm], kind) = (code.to_bytes(), input.pick(b"PNC"));
    let text = [&[kind, cm, pm ^ input.byte()], input.rest()].concat();
    let answer = frame_of(&text[..text.len().min(Format::Crt310.max_text_len())]).unwrap();
    show(&(&command, AnyReply::parse(answer)));
    let Ok(command) = command else { return };
    command_survives(&command);
    if let Ok(reply) = command.parse_reply(answer) {
        assert_eq!(kind, b'P', "a refusal passed for a result");
        reply_survives(&command, reply);
    }
}
