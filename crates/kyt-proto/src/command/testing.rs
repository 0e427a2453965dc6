//! Checks of commands against literal bytes.

use core::fmt::Debug;
use std::string::{String, ToString};
use std::vec::Vec;

use card_core::hex;

use super::declare::WriteReply;
use super::{AnyCommand, Command};
use crate::reply::encode_reply;
use crate::{Model, Reply, ReplyError, frame};

pub(super) fn bytes(text: &str) -> Vec<u8> {
    hex::parse(text, &mut [0; frame::MAX_LEN]).unwrap().to_vec()
}

/// Checks both directions of both frames. `text` is the code and hex data; `reply_data` is hex.
#[track_caller]
pub(super) fn wire<C>(model: Model, command: C, text: &str, reply_data: &str, value: C::Reply)
where
    C: WriteReply<Reply: PartialEq + Debug> + Into<AnyCommand>,
{
    let (code, data) = text.split_at(3);
    let (first, second) = (&mut [0; frame::MAX_LEN], &mut [0; frame::MAX_LEN]);
    let (sent, _) = frame::parse(command.encode(model, first).unwrap()).unwrap();
    assert_eq!(
        (sent.code().to_string().as_str(), sent.payload()),
        (code, &bytes(data)[..])
    );

    let answer = encode_reply(sent.code(), None, second, |out| {
        command.write_reply_data(model, &value, out)
    });
    let (answer, _) = frame::parse(answer.unwrap()).unwrap();
    assert_eq!(
        answer.payload(),
        [bytes("0000 01"), bytes(reply_data)].concat()
    );
    assert_eq!(command.parse_reply(model, answer), Ok(value));
    assert_eq!(AnyCommand::parse(model, sent), Ok(command.into()));
}

pub(super) fn reply<C: Command>(
    model: Model,
    command: &C,
    data: &str,
) -> Result<C::Reply, ReplyError> {
    command.read_reply(model, Reply::new(command.spec().code, Ok(()), &bytes(data)))
}

#[track_caller]
pub(super) fn refusal(model: Model, command: &impl Command) -> String {
    command
        .encode(model, &mut [0; frame::MAX_LEN])
        .unwrap_err()
        .to_string()
}
