//! How single fields are written and read.

use core::marker::PhantomData;

pub(super) use card_core::internal::declare::{in_range, require};
use card_core::mifare::{Amount, Block, BlockData, Key, KeyType, Sector};
use card_core::{RequestError, Writer};
use nom::Parser;
use nom::bytes::complete::take;
use nom::combinator::rest;
use nom::number::complete::{be_u32, u8 as byte};

use super::Data;

pub(super) type Written = Result<(), RequestError>;
pub(super) type Parsed<'a, T> = nom::IResult<&'a [u8], T, ()>;

/// One wire form of `T`. A type with only one form is its own codec.
pub(super) trait Codec<T> {
    /// `what` names the field in an error.
    fn write(value: &T, what: &'static str, out: &mut Writer<'_>) -> Written;
    fn read(input: &[u8]) -> Parsed<'_, T>;
}

pub(super) fn byte_as<T>(input: &[u8], convert: impl FnMut(u8) -> Option<T>) -> Parsed<'_, T> {
    byte.map_opt(convert).parse(input)
}

pub(super) fn array<const N: usize>(input: &[u8]) -> Parsed<'_, [u8; N]> {
    take(N).map_res(<[u8; N]>::try_from).parse(input)
}

/// The value of one or more ASCII digits.
pub(super) fn decimal(digits: &[u8]) -> Option<u32> {
    let step = |sum: u32, &digit| {
        sum.checked_mul(10)?
            .checked_add(char::from(digit).to_digit(10)?)
    };
    digits
        .iter()
        .try_fold(0, step)
        .filter(|_| !digits.is_empty())
}

/// Writes `value` in ASCII, padded with zeros to at least `width` digits.
pub(super) fn put_decimal(value: u32, width: u32, out: &mut Writer<'_>) -> Written {
    let width = width.max(value.checked_ilog10().unwrap_or(0) + 1);
    (0..width)
        .rev()
        .try_for_each(|place| out.put(&[b'0' + (value / 10u32.pow(place) % 10) as u8]))
}

/// Implements [`Codec`] for types whose every value is valid.
macro_rules! plain {
    ($($type:ty: |$value:ident| $bytes:expr, $parser:expr;)+) => {$(
        impl Codec<Self> for $type {
            fn write($value: &Self, _: &'static str, out: &mut Writer<'_>) -> Written {
                out.put($bytes)
            }

            fn read(input: &[u8]) -> Parsed<'_, Self> {
                $parser.parse(input)
            }
        }
    )+};
}

plain! {
    u8: |value| &[*value], byte;
    Amount: |amount| &amount.0.to_be_bytes(), be_u32.map(Amount);
    bool: |value| if *value { b"1" } else { b"0" }, byte.map_opt(|flag| matches!(flag, b'0' | b'1').then_some(flag == b'1'));
    Block: |block| &[block.number()], byte.map(Block::new);
    Sector: |sector| &[sector.number()], byte.map_res(Sector::new);
    BlockData: |data| data.as_bytes(), array.map(BlockData::new);
    Key: |key| key.as_bytes(), array.map(Key::new);
    KeyType: |key| &[u8::from(*key == KeyType::B)], byte.map_opt(|key| [KeyType::A, KeyType::B].get(usize::from(key)).copied());
}

/// A trailing field that may be left out.
impl<T, C: Codec<T>> Codec<Option<T>> for Option<C> {
    fn write(value: &Option<T>, what: &'static str, out: &mut Writer<'_>) -> Written {
        value
            .as_ref()
            .map_or(Ok(()), |value| C::write(value, what, out))
    }

    fn read(input: &[u8]) -> Parsed<'_, Option<T>> {
        match input {
            [] => Ok((input, None)),
            _ => C::read.map(Some).parse(input),
        }
    }
}

/// A trailing flag that is left out when it is off.
pub(super) struct IfSet;

impl Codec<bool> for IfSet {
    fn write(&value: &bool, what: &'static str, out: &mut Writer<'_>) -> Written {
        <Option<bool>>::write(&value.then_some(true), what, out)
    }

    fn read(input: &[u8]) -> Parsed<'_, bool> {
        <Option<bool>>::read
            .map(Option::unwrap_or_default)
            .parse(input)
    }
}

/// A trailing field behind a byte that means nothing.
pub(super) struct AfterFiller<C>(PhantomData<C>);

impl<T, C: Codec<T>> Codec<Option<T>> for AfterFiller<C> {
    fn write(value: &Option<T>, what: &'static str, out: &mut Writer<'_>) -> Written {
        out.put(if value.is_some() { b"0" } else { b"" })?;
        <Option<C>>::write(value, what, out)
    }

    fn read(input: &[u8]) -> Parsed<'_, Option<T>> {
        <Option<C>>::read(input.get(1..).unwrap_or_default())
    }
}

/// A number of exactly `N` ASCII digits.
pub(super) struct Digits<const N: u32>;

impl<const N: u32> Digits<N> {
    pub(super) const MAX: u32 = 10u32.pow(N) - 1;
}

impl<T: Copy + Into<u32> + TryFrom<u32>, const N: u32> Codec<T> for Digits<N> {
    fn write(&value: &T, what: &'static str, out: &mut Writer<'_>) -> Written {
        in_range(what, value.into(), 0..=Self::MAX as usize)?;
        put_decimal(value.into(), N, out)
    }

    fn read(input: &[u8]) -> Parsed<'_, T> {
        take(N).map_opt(decimal).map_res(T::try_from).parse(input)
    }
}

/// A number up to `MAX` in two big-endian bytes, with `BASE` added to name an area or function.
pub(super) struct Word<const MAX: u16, const BASE: u16 = 0>;

impl<const MAX: u16, const BASE: u16> Codec<u16> for Word<MAX, BASE> {
    fn write(&value: &u16, what: &'static str, out: &mut Writer<'_>) -> Written {
        in_range(what, value, 0..=MAX.into())?;
        out.put(&(BASE + value).to_be_bytes())
    }

    fn read(input: &[u8]) -> Parsed<'_, u16> {
        let value = |bytes| {
            u16::from_be_bytes(bytes)
                .checked_sub(BASE)
                .filter(|&value| value <= MAX)
        };
        array.map_opt(value).parse(input)
    }
}

/// A length of 1 to `MAX` in one byte, in which 00 is 256.
pub(super) struct Length<const MAX: u16 = 256>;

impl<const MAX: u16> Codec<u16> for Length<MAX> {
    fn write(&value: &u16, what: &'static str, out: &mut Writer<'_>) -> Written {
        in_range(what, value, 1..=MAX.into())?;
        out.put(&value.to_be_bytes()[1..])
    }

    fn read(input: &[u8]) -> Parsed<'_, u16> {
        byte_as(input, |length| {
            Some(u16::from(length.wrapping_sub(1)) + 1).filter(|&length| length <= MAX)
        })
    }
}

/// At least `MIN` bytes, to the end of the data.
pub(super) struct Rest<const MIN: usize>;

impl<const MIN: usize, const N: usize> Codec<Data<N>> for Rest<MIN> {
    fn write(data: &Data<N>, _: &'static str, out: &mut Writer<'_>) -> Written {
        in_range("the length of the data", data.len(), MIN..=N)?;
        out.put(data)
    }

    fn read(input: &[u8]) -> Parsed<'_, Data<N>> {
        rest.map_opt(|bytes| Data::new(bytes).ok().filter(|data| data.len() >= MIN))
            .parse(input)
    }
}

/// A [`Length`] of at least `MIN`, then that many bytes.
pub(super) struct Counted<const MIN: usize = 1>;

impl<const MIN: usize, const N: usize> Codec<Data<N>> for Counted<MIN> {
    fn write(data: &Data<N>, what: &'static str, out: &mut Writer<'_>) -> Written {
        out.put(&data.len().to_le_bytes()[..1])?;
        Rest::<MIN>::write(data, what, out)
    }

    fn read(input: &[u8]) -> Parsed<'_, Data<N>> {
        let fields = (Length::<256>::read, Rest::<MIN>::read);
        fields
            .map_opt(|(length, data): (u16, Data<N>)| (data.len() == length.into()).then_some(data))
            .parse(input)
    }
}
