//! A job's content as text, the same in an option, a job file and a table.

use std::fmt;

use card_core::hex;
use zeroize::Zeroizing;

use crate::{
    AccessBits, Block, Error, Job, Permanence, Result, Sector, SectorTrailer, StatusWord, Track,
    TrackData,
};

/// A part of a [`Job`] that can be given as text. `Display` gives its name, such as `block4`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Field {
    /// A track, with or without its sentinels.
    Track(Track),
    /// A block, as 16 bytes of hex.
    Block(Block),
    /// A value block, as a whole number.
    Value(Block),
    /// A sector's trailer, as `KEYA:KEYB` or `KEYA:KEYB:ACCESS` in hex.
    Lock(Sector),
    /// An APDU, as `HEX`, or `HEX=9000,6283` with the status words to accept.
    Apdu,
    /// Text to print.
    Print,
}

impl Field {
    /// The field with a plain name. A number out of range is an error.
    #[cfg(any(feature = "batch", feature = "job-file"))]
    pub(crate) fn from_name(name: &str) -> Option<Result<Self>> {
        let (word, digits) =
            name.split_at(name.trim_end_matches(|c: char| c.is_ascii_digit()).len());
        let field: fn(u8) -> Result<Self> = match (word, digits) {
            ("print", "") => return Some(Ok(Self::Print)),
            (_, "") => return None,
            ("track", _) => |number| Ok(Self::Track(Track::new(number)?)),
            ("block", _) => |number| Ok(Self::Block(Block::new(number))),
            ("value", _) => |number| Ok(Self::Value(Block::new(number))),
            ("lock", _) => |number| Ok(Self::Lock(Sector::new(number)?)),
            _ => return None,
        };
        let number = digits
            .parse()
            .map_err(|_| Error::invalid("its number is too large"));
        Some(number.and_then(field))
    }

    /// Adds `text` to `job`. `permanence` is as for [`Job::lock`].
    pub fn add(self, job: Job, text: &str, permanence: Permanence) -> Result<Job> {
        Ok(match self {
            Self::Track(track) => job.track(TrackData::new(track, text)?),
            Self::Block(block) => job.block(block, text.parse()?),
            Self::Value(block) => {
                let range = format_args!(
                    "the amount is a whole number from {} to {}",
                    i32::MIN,
                    i32::MAX
                );
                job.value(
                    block,
                    text.trim().parse().map_err(|_| Error::invalid(range))?,
                )
            }
            Self::Lock(sector) => job.lock(sector, trailer(text)?, permanence),
            Self::Apdu => apdu(job, text)?,
            Self::Print => job.print(text.parse()?),
        })
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Track(track) => write!(f, "track{}", track.number()),
            Self::Block(block) => write!(f, "block{}", block.number()),
            Self::Value(block) => write!(f, "value{}", block.number()),
            Self::Lock(sector) => write!(f, "lock{}", sector.number()),
            Self::Apdu => f.write_str("apdu"),
            Self::Print => f.write_str("print"),
        }
    }
}

fn trailer(text: &str) -> Result<SectorTrailer> {
    let (key_a, key_b, access) = match text.split(':').collect::<Vec<_>>()[..] {
        [key_a, key_b] => (key_a, key_b, None),
        [key_a, key_b, access] => (key_a, key_b, Some(access)),
        _ => {
            return Err(Error::invalid(
                "a lock is written KEYA:KEYB or KEYA:KEYB:ACCESS, with no colon inside a key",
            ));
        }
    };
    let mut trailer = SectorTrailer::new(key_a.parse()?, key_b.parse()?);
    if let Some(access) = access {
        let with_user_byte =
            |_| hex::parse_array(access).map(|[a, b, c]| [a, b, c, trailer.user_byte]);
        let [bits @ .., user_byte] = hex::parse_array::<4>(access).or_else(with_user_byte)?;
        (trailer.access, trailer.user_byte) = (AccessBits::from_bytes(bits)?, user_byte);
    }
    Ok(trailer)
}

fn apdu(job: Job, text: &str) -> Result<Job> {
    let (command, expected) = text.split_once('=').unwrap_or((text, "9000"));
    let status = |word| Ok(StatusWord(u16::from_be_bytes(hex::parse_array(word)?)));
    let expected: Vec<_> = expected.split(',').map(status).collect::<Result<_>>()?;
    let mut buffer = Zeroizing::new(vec![0; command.len()]);
    Ok(job.apdu(hex::parse(command, &mut buffer)?, &expected))
}
