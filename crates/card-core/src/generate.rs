//! `Arbitrary` for the types that only some bit patterns make valid.

use arbitrary::{Arbitrary, Error, Result, Unstructured};

use crate::mifare::{AccessBits, Sector, Uid};
use crate::track::{Track, TrackData, TrackReading};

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
