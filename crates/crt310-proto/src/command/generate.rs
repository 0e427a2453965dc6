//! `Arbitrary` for valid commands and replies.

use arbitrary::{Arbitrary, Error, Result, Unstructured};
use card_core::atr::Atr;
use card_core::mifare::{BlockData, Uid};
use card_core::track::TrackReading;
use card_core::{Code, Writer};

use super::answer::Answer;
use super::chip::OrEmv;
use super::field::{AfterFiller, Counted, Digits, IfSet, Length, Rest, Word};
use super::mifare::{PageData, TrailerBlock};
use super::*;
use crate::CardPlace;
use crate::frame::MAX_TEXT_LEN;

/// Draws commands until one keeps its rules across fields.
pub(super) fn valid<C: Command>(
    u: &mut Unstructured<'_>,
    draw: impl Fn(&mut Unstructured<'_>) -> Result<C>,
) -> Result<C> {
    loop {
        let is_last = u.is_empty();
        let command = draw(u)?;
        if command
            .write_data(&mut Writer::new(&mut [0; MAX_TEXT_LEN]))
            .is_ok()
        {
            return Ok(command);
        } else if is_last {
            return Err(Error::NotEnoughData);
        }
    }
}

/// Draws the values that a codec can write.
pub(super) trait Generate<T> {
    fn generate(u: &mut Unstructured<'_>) -> Result<T>;
}

macro_rules! generators {
    ($([$($generics:tt)*] $codec:ty => $type:ty, |$u:ident| $value:expr;)+) => {$(
        impl<$($generics)*> Generate<$type> for $codec {
            fn generate($u: &mut Unstructured<'_>) -> Result<$type> {
                $value
            }
        }
    )+};
}

generators! {
    [] TrailerBlock => card_core::mifare::Sector, |u| u.arbitrary();
    [] PageData => Data<16>, |u| Ok(Data::truncated(&u.arbitrary::<[u8; 4]>()?));
    [] IfSet => bool, |u| u.arbitrary();
    [] OrEmv => Activation, |u| u.arbitrary();
    [] AfterFiller<bool> => Option<bool>, |u| u.arbitrary();
    [] Blink => Blink, |u| Ok(Blink { on: u.int_in_range(1..=99)?, off: u.int_in_range(1..=99)? });
    [T, C: Generate<T>] Option<C> => Option<T>, |u| u.arbitrary::<bool>()?.then(|| C::generate(u)).transpose();
    [T: TryFrom<u32>, const N: u32] Digits<N> => T, |u| T::try_from(u.int_in_range(0..=Self::MAX)?).or(Err(Error::IncorrectFormat));
    [const MAX: u16, const BASE: u16] Word<MAX, BASE> => u16, |u| u.int_in_range(0..=MAX);
    [const MAX: u16] Length<MAX> => u16, |u| u.int_in_range(1..=MAX);
    [const MIN: usize, const N: usize] Counted<MIN> => Data<N>, |u| Rest::<MIN>::generate(u);
    [const MIN: usize, const N: usize] Rest<MIN> => Data<N>, |u| {
        let mut bytes = [0; N];
        let bytes = &mut bytes[..u.int_in_range(MIN..=N)?];
        u.fill_buffer(bytes)?;
        Ok(Data::truncated(bytes))
    };
}

impl Arbitrary<'_> for Sensors {
    fn arbitrary(u: &mut Unstructured<'_>) -> Result<Self> {
        u.arbitrary().map(Self::from_bits_retain)
    }
}

impl Arbitrary<'_> for Raw {
    /// A code that no typed command has.
    fn arbitrary(u: &mut Unstructured<'_>) -> Result<Self> {
        let code = Code::new([b'C', u.int_in_range(b'a'..=b'z')?, u.arbitrary()?]);
        Self::new(code, &u.arbitrary::<Data<{ MAX_TEXT_LEN - 3 }>>()?)
            .or(Err(Error::IncorrectFormat))
    }
}

/// Draws a reply that fits the command with `code`.
pub(super) trait GenerateReply: Sized {
    fn generate(code: Code, u: &mut Unstructured<'_>) -> Result<Self>;
}

macro_rules! replies {
    ($($type:ty),+: any) => {
        replies!($($type: |_code, u| u.arbitrary();)+);
    };
    ($($type:ty: |$code:ident, $u:ident| $value:expr;)+) => {$(
        impl GenerateReply for $type {
            fn generate($code: Code, $u: &mut Unstructured<'_>) -> Result<Self> {
                $value
            }
        }
    )+};
}

replies!((), CardPlace, SensorStatus, PathSensors, SensorLevels, Initialized, Captured, TrackStatus, Text, u32, Atr, ChipStatus, ApduPart, BlockData: any);

replies! {
    Data<1024>: |_code, u| Ok(Data::truncated(&u.arbitrary::<Data<256>>()?));
    Tracks: |_code, u| Ok(u.arbitrary::<[Option<TrackReading>; 3]>()?.into());
    CardKind: |code, u| Ok(u.choose(CardKind::table(code))?.1);
    RawReply: |code, u| Ok(RawReply { parameter: code.to_bytes()[2], position: u.arbitrary()?, data: u.arbitrary()? });
    TrackReading: |code, u| {
        let track = magnetic::track_of(code).ok_or(Error::IncorrectFormat)?;
        TrackReading::new(track, u.arbitrary::<TrackReading>()?.as_bytes()).or(Err(Error::IncorrectFormat))
    };
    Salvage: |code, u| {
        let error = Salvage::TOLERATED.get(u.int_in_range(0..=2)?).copied();
        Ok(Salvage { reading: TrackReading::generate(code, u)?, error })
    };
    ContactlessCard: |_code, u| {
        let mut card = u.arbitrary()?;
        if let ContactlessCard::TypeA { atqa, uid, ats, .. } = &mut card {
            // The ATQA gives the UID's size, the ATS its own, and no UID opens with a cascade tag.
            let size = u.int_in_range(0..=2)?;
            *atqa = [size << 6 | 0x04, 0x03];
            let [bytes, mut answer]: [[u8; 10]; 2] = u.arbitrary()?;
            *uid = Uid::new(&bytes.map(|byte| byte & 0x7F)[..usize::from(4 + 3 * size)]).or(Err(Error::IncorrectFormat))?;
            answer[0] = u.int_in_range(1..=10)?;
            *ats = Data::truncated(&answer[..answer[0].into()]);
        }
        if let ContactlessCard::TypeB { pupi, .. } = &mut card {
            *pupi = u.arbitrary::<[u8; 4]>()?.into();
        }
        Ok(card)
    };
}
