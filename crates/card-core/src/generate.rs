//! `Arbitrary` for the types that only some bit patterns make valid.

use arbitrary::{Arbitrary, Error, Result, Unstructured};

use crate::apdu::CommandApdu;
use crate::atr::Atr;
use crate::mifare::{AccessBits, Sector, Uid};
use crate::track::{Track, TrackData, TrackReading};
use crate::{CardPlace, Data, Text};

impl<const N: usize> Arbitrary<'_> for Data<N> {
    fn arbitrary(u: &mut Unstructured<'_>) -> Result<Self> {
        let mut bytes = [0; N];
        let bytes = &mut bytes[..u.int_in_range(0..=N)?];
        u.fill_buffer(bytes)?;
        Ok(Self::truncated(bytes))
    }
}

impl Arbitrary<'_> for Text {
    fn arbitrary(u: &mut Unstructured<'_>) -> Result<Self> {
        Self::new(&u.arbitrary::<Data<64>>()?).or(Err(Error::IncorrectFormat))
    }
}

/// The places that a device can name exactly.
impl Arbitrary<'_> for CardPlace {
    fn arbitrary(u: &mut Unstructured<'_>) -> Result<Self> {
        u.choose(&[Self::None, Self::Exit, Self::Inside]).copied()
    }
}

impl Arbitrary<'_> for Sector {
    fn arbitrary(u: &mut Unstructured<'_>) -> Result<Self> {
        Self::new(u.int_in_range(0..=Self::COUNT_4K - 1)?).or(Err(Error::IncorrectFormat))
    }
}

impl Arbitrary<'_> for AccessBits {
    fn arbitrary(u: &mut Unstructured<'_>) -> Result<Self> {
        Self::new(u.arbitrary::<[u8; 4]>()?.map(|bits| bits & 0b111))
            .or(Err(Error::IncorrectFormat))
    }
}

impl Arbitrary<'_> for Uid {
    fn arbitrary(u: &mut Unstructured<'_>) -> Result<Self> {
        let bytes: [u8; 10] = u.arbitrary()?;
        Self::new(&bytes[..*u.choose(&[4, 7, 10])?]).or(Err(Error::IncorrectFormat))
    }
}

impl Arbitrary<'_> for TrackData {
    fn arbitrary(u: &mut Unstructured<'_>) -> Result<Self> {
        let track: Track = u.arbitrary()?;
        let alphabet: std::vec::Vec<char> = (' '..='_').filter(|&c| track.holds(c)).collect();
        let text = (0..u.int_in_range(1..=track.capacity())?)
            .map(|_| u.choose(&alphabet))
            .collect::<Result<std::string::String>>()?;
        Self::new(track, &text).or(Err(Error::IncorrectFormat))
    }
}

impl Arbitrary<'_> for TrackReading {
    fn arbitrary(u: &mut Unstructured<'_>) -> Result<Self> {
        Ok(Self::from(&u.arbitrary::<TrackData>()?))
    }
}

impl Arbitrary<'_> for Atr {
    fn arbitrary(u: &mut Unstructured<'_>) -> Result<Self> {
        let historical = u.int_in_range(0..=15)?;
        let offers_t1: bool = u.arbitrary()?;
        let mut bytes = if offers_t1 {
            std::vec![0x3B, 0x80 | historical, 0x01]
        } else {
            std::vec![0x3B, historical]
        };
        bytes.extend(&u.arbitrary::<[u8; 15]>()?[..historical.into()]);
        if offers_t1 {
            bytes.push(bytes[1..].iter().fold(0, |sum, byte| sum ^ byte));
        }
        Self::parse(&bytes).or(Err(Error::IncorrectFormat))
    }
}

impl<'a> Arbitrary<'a> for CommandApdu<'a> {
    fn arbitrary(u: &mut Unstructured<'a>) -> Result<Self> {
        let [cla, ins, p1, p2] = u.arbitrary()?;
        let le: Option<u16> = u.arbitrary()?;
        Self::new(cla, ins, p1, p2)
            .with_data(u.arbitrary()?)
            .and_then(|apdu| le.map_or(Ok(apdu), |le| apdu.with_le(usize::from(le) + 1)))
            .or(Err(Error::IncorrectFormat))
    }
}
