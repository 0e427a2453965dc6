//! The values that commands and replies are made of, as they lie on the wire.

use core::fmt;
use core::ops::RangeInclusive;

use card_core::{PayloadError, RequestError, Writer};
use zeroize::Zeroize;

use crate::{Model, frame};

pub(super) trait Field: Sized {
    /// Appends the value, or refuses one that `model` does not take.
    fn put(&self, model: Model, out: &mut Writer<'_>) -> Result<(), RequestError>;

    /// Takes the value off the front of `input`.
    fn take(model: Model, input: &mut &[u8]) -> Result<Self, PayloadError>;
}

pub(super) fn take_array<const N: usize>(
    input: &mut &[u8],
    what: &'static str,
) -> Result<[u8; N], PayloadError> {
    let (bytes, rest) = input.split_first_chunk().ok_or(PayloadError::new(what))?;
    *input = rest;
    Ok(*bytes)
}

pub(super) fn take_rest<'a>(input: &mut &'a [u8]) -> &'a [u8] {
    core::mem::take(input)
}

pub(super) fn in_range(
    what: &'static str,
    found: impl Into<u64>,
    range: RangeInclusive<u64>,
) -> Result<(), RequestError> {
    let (found, min, max) = (found.into(), *range.start(), *range.end());
    if range.contains(&found) {
        Ok(())
    } else {
        Err(RequestError::OutOfRange {
            what,
            found,
            min,
            max,
        })
    }
}

pub(super) fn require(holds: bool, rule: &'static str) -> Result<(), RequestError> {
    if holds {
        Ok(())
    } else {
        Err(RequestError::Invalid(rule))
    }
}

/// Implements [`Field`] for a value of fixed size that lies alike on every model.
macro_rules! fixed_field {
    ($type:ty, $what:literal, |$value:ident| $to_bytes:expr, |$bytes:pat_param| $from_bytes:expr) => {
        impl $crate::command::field::Field for $type {
            fn put(
                &self,
                _: $crate::Model,
                out: &mut card_core::Writer<'_>,
            ) -> Result<(), card_core::RequestError> {
                let $value = self;
                out.put(&$to_bytes)
            }

            fn take(_: $crate::Model, input: &mut &[u8]) -> Result<Self, card_core::PayloadError> {
                let $bytes = $crate::command::field::take_array(input, $what)?;
                $from_bytes.ok_or(card_core::PayloadError::new($what))
            }
        }
    };
}

/// Implements [`Field`] for a value with `as_bytes` that fills the rest of the data.
macro_rules! rest_field {
    ($type:ty, $what:literal, |$bytes:ident| $from_bytes:expr) => {
        impl $crate::command::field::Field for $type {
            fn put(
                &self,
                _: $crate::Model,
                out: &mut card_core::Writer<'_>,
            ) -> Result<(), card_core::RequestError> {
                out.put(self.as_bytes())
            }

            fn take(_: $crate::Model, input: &mut &[u8]) -> Result<Self, card_core::PayloadError> {
                let $bytes = $crate::command::field::take_rest(input);
                $from_bytes.ok_or(card_core::PayloadError::new($what))
            }
        }
    };
}

pub(super) use {fixed_field, rest_field};

fixed_field!((), "nothing", |_unit| [], |[]| Some(()));
fixed_field!(u8, "one more byte", |byte| [*byte], |[byte]| Some(byte));
fixed_field!(
    u16,
    "a 2-byte number",
    |number| number.to_be_bytes(),
    |bytes| Some(u16::from_be_bytes(bytes))
);
// The only 32-bit numbers are amounts, which are little-endian as on the card.
fixed_field!(
    u32,
    "a 4-byte amount",
    |amount| amount.to_le_bytes(),
    |bytes| Some(u32::from_le_bytes(bytes))
);
rest_field!(Payload, "no more data than a frame holds", |bytes| {
    Payload::new(bytes).ok()
});

/// Bytes that this crate does not interpret. They are wiped when dropped, and `Debug` hides them.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Payload(heapless::Vec<u8, { Self::MAX_LEN }>);

impl Payload {
    /// The most bytes that follow a code in one frame.
    pub const MAX_LEN: usize = frame::MAX_TEXT_LEN - 3;

    /// Copies up to [`Payload::MAX_LEN`] bytes.
    pub fn new(bytes: &[u8]) -> Result<Self, RequestError> {
        bytes.try_into().map(Self).or(Err(RequestError::TooLong {
            limit: Self::MAX_LEN,
        }))
    }

    /// The bytes.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// The first [`Payload::MAX_LEN`] of `bytes`, for callers that have checked a lower limit.
    pub(super) fn collect(bytes: impl Iterator<Item = u8>) -> Self {
        Self(bytes.take(Self::MAX_LEN).collect())
    }
}

impl Drop for Payload {
    fn drop(&mut self) {
        self.0.as_mut_slice().zeroize();
    }
}

impl fmt::Debug for Payload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} bytes", self.0.len())
    }
}
