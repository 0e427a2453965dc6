//! The values that commands and replies are made of, as they lie on the wire.

pub(super) use card_core::internal::declare::{in_range, require};
use card_core::mifare::Amount;
use card_core::{Data, PayloadError, RequestError, Writer};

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
// Little-endian, as on the card.
fixed_field!(
    Amount,
    "a 4-byte amount",
    |amount| amount.0.to_le_bytes(),
    |bytes| Some(Amount(u32::from_le_bytes(bytes)))
);
rest_field!(Payload, "no more data than a frame holds", |bytes| {
    Payload::new(bytes).ok()
});

/// As many bytes as follow a code in one frame.
pub(super) type Payload = Data<{ frame::MAX_TEXT_LEN - 3 }>;
