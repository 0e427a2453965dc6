//! `Arbitrary` for valid commands and replies.

use std::string::String;

use arbitrary::{Arbitrary, Error, Result, Unstructured};
use card_core::apdu::CommandApdu;

use super::chip::ShortApdu;
use super::plus::Blocks;
use super::*;
use crate::{Model, frame};

/// Draws values until one is `valid`. It gives up when the input has run dry.
pub(super) fn until<T>(
    u: &mut Unstructured<'_>,
    make: impl Fn(&mut Unstructured<'_>) -> Result<T>,
    mut valid: impl FnMut(&T) -> bool,
) -> Result<T> {
    loop {
        let left = u.len();
        let value = make(u)?;
        if valid(&value) {
            return Ok(value);
        } else if u.len() == left {
            return Err(Error::NotEnoughData);
        }
    }
}

impl AnyCommand {
    /// A command that `model` takes.
    pub fn arbitrary_for(model: Model, u: &mut Unstructured<'_>) -> Result<Self> {
        until(
            u,
            |u| u.arbitrary(),
            |command: &Self| command.encode(model, &mut [0; frame::MAX_LEN]).is_ok(),
        )
    }

    /// A reply that `model` could give to this command.
    pub fn arbitrary_reply(&self, model: Model, u: &mut Unstructured<'_>) -> Result<AnyReply> {
        let fits = |reply: &AnyReply| reply.encode(self, model, &mut [0; frame::MAX_LEN]).is_ok();
        until(u, |u| self.arbitrary_reply_of_type(u), fits)
    }
}

fn bytes(u: &mut Unstructured<'_>, len: usize) -> Result<std::vec::Vec<u8>> {
    (0..len).map(|_| u.arbitrary()).collect()
}

fn some_bytes(u: &mut Unstructured<'_>, least: usize, most: usize) -> Result<std::vec::Vec<u8>> {
    let len = u.int_in_range(least..=most)?;
    bytes(u, len)
}

fn text(u: &mut Unstructured<'_>, most: usize, alphabet: &[u8]) -> Result<String> {
    (0..u.int_in_range(1..=most)?)
        .map(|_| u.choose(alphabet).map(|&byte| char::from(byte)))
        .collect()
}

macro_rules! arbitrary_by {
    ($($type:ty: |$u:ident| $checked:expr;)+) => {$(
        impl Arbitrary<'_> for $type {
            fn arbitrary($u: &mut Unstructured<'_>) -> Result<Self> {
                $checked.ok_or(Error::IncorrectFormat)
            }
        }
    )+};
}

arbitrary_by! {
    AnyCommand: |u| Some(Self::arbitrary_in_row(u.choose_index(COMMANDS.len())?, u)?);
    AnyReply: |u| Some(AnyCommand::arbitrary(u)?.arbitrary_reply_of_type(u)?);
    Raw: |u| Some(Self { code: card_core::Code::new(u.arbitrary()?), data: u.arbitrary()? });
    Stacker: |u| Some(*u.choose(&[Self::Ok, Self::Low, Self::Empty, Self::Full])?);
    Sensors: |u| Self::from_bits(u.arbitrary()?);
    CaptureTime: |u| Self::from_secs(u.int_in_range(0..=6)? * 10).ok();
    Retries: |u| Self::new(u.int_in_range(0..=3)?).ok();
    KeySet: |u| Self::new(u.int_in_range(0..=2)?).ok();
    LengthPrefix: |_u| Some(Self::Detect);
    Response: |u| Self::new(&some_bytes(u, 2, 258)?).ok();
    BinaryTrack: |u| text(u, Self::MAX_DIGITS, b"0123456789ABCDEF")?.parse().ok();
    Blocks: |u| {
        let count = u.int_in_range(1..=8)?;
        Self::new(&bytes(u, 16 * count)?).ok()
    };
    DateTime: |u| {
        let date = (u.int_in_range(0..=9999)?, u.int_in_range(1..=12)?, u.int_in_range(1..=28)?);
        Self::new(date, (u.int_in_range(0..=23)?, u.int_in_range(0..=59)?, u.int_in_range(0..=59)?)).ok()
    };
    PrintText: |u| {
        let alphabet: std::vec::Vec<u8> = (b' '..=b'~').collect();
        let lines = (0..u.int_in_range(1..=8)?).map(|_| Ok(text(u, Self::COLUMNS, &alphabet)? + "\n"));
        lines.collect::<Result<String>>()?.parse().ok()
    };
    ShortApdu: |u| {
        let ([cla, ins, p1, p2], data) = (u.arbitrary()?, some_bytes(u, 0, 255)?);
        let apdu = CommandApdu::new(cla, ins, p1, p2).with_data(&data).or(Err(Error::IncorrectFormat))?;
        Self::new(apdu.with_le(u.int_in_range(0..=256)?).unwrap_or(apdu)).ok()
    };
}
