//! Magnetic stripe tracks (ISO 7811).
//!
//! [`TrackData`] is text that a track can hold; [`TrackReading`] is whatever a device read.
//! Neither shows its content in `Debug`.
//!
//! ```
//! use card_core::track::{Track, TrackData};
//!
//! let data = TrackData::new(Track::Two, ";1234=2512?")?;
//! assert_eq!(data.as_str(), "1234=2512");
//! # Ok::<(), card_core::track::TrackError>(())
//! ```

use core::fmt;

/// One of a stripe's three tracks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "kebab-case")
)]
pub enum Track {
    /// Up to 76 characters: capitals, digits and punctuation.
    One = 1,
    /// Up to 37 characters: digits and `=`.
    Two = 2,
    /// Up to 104 characters: digits and `=`.
    Three = 3,
}

const END_SENTINEL: char = '?';

impl Track {
    /// The three tracks in order.
    pub const ALL: [Self; 3] = [Self::One, Self::Two, Self::Three];

    /// The track with this number.
    pub const fn new(number: u8) -> Result<Self, TrackError> {
        match number {
            1 => Ok(Self::One),
            2 => Ok(Self::Two),
            3 => Ok(Self::Three),
            _ => Err(TrackError::NoSuchTrack(number)),
        }
    }

    /// 1, 2 or 3.
    pub const fn number(self) -> u8 {
        self as u8
    }

    /// 0, 1 or 2: the track's place in [`Track::ALL`].
    pub const fn index(self) -> usize {
        self as usize - 1
    }

    /// How many characters fit between the sentinels.
    pub const fn capacity(self) -> usize {
        match self {
            Self::One => 76,
            Self::Two => 37,
            Self::Three => 104,
        }
    }

    /// Whether `character` can stand between this track's sentinels.
    pub const fn holds(self, character: char) -> bool {
        let encodable = match self {
            Self::One => matches!(character, ' '..='_'),
            Self::Two | Self::Three => matches!(character, '0'..='?'),
        };
        encodable && character != self.start_sentinel() && character != END_SENTINEL
    }

    const fn start_sentinel(self) -> char {
        match self {
            Self::One => '%',
            Self::Two | Self::Three => ';',
        }
    }

    /// The check character of `text`, which is all that follows the start sentinel.
    fn lrc(self, text: &[u8]) -> u8 {
        let zero = if self == Self::One { b' ' } else { b'0' };
        let bits = |byte: u8| byte.wrapping_sub(zero);
        let start = bits(self.start_sentinel() as u8);
        let sum = text.iter().fold(start, |sum, &byte| sum ^ bits(byte));
        sum.wrapping_add(zero)
    }

    const fn alphabet(self) -> &'static str {
        match self {
            Self::One => "capitals, digits, spaces and punctuation other than % and ?",
            Self::Two | Self::Three => "digits and = : < >",
        }
    }
}

impl fmt::Display for Track {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "track {}", self.number())
    }
}

/// Why text cannot go on a track.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TrackError {
    /// The number is not 1, 2 or 3.
    #[error("there is no track {0}; tracks are 1, 2 and 3")]
    NoSuchTrack(u8),
    /// There is nothing between the sentinels.
    #[error("the data for {0} is empty")]
    Empty(Track),
    /// The first character that the track cannot hold.
    #[error("{track} cannot hold {character:?} at position {position}; it takes {}", track.alphabet())]
    BadCharacter {
        /// The track.
        track: Track,
        /// The character.
        character: char,
        /// Where it stands in the text as given, counting from 1.
        position: usize,
    },
    /// There are too many characters.
    #[error("{track} holds at most {limit} characters, not {len}")]
    TooLong {
        /// The track.
        track: Track,
        /// How many there are, without sentinels.
        len: usize,
        /// How many fit.
        limit: usize,
    },
    /// The text stands between the sentinels of another track.
    #[error("the data for {track} has the sentinels of {}; give it to that track, or leave them out", match start { '%' => "track 1", ';' => "track 2 or 3", _ => "track 3" })]
    OtherSentinels {
        /// The track that it was given for.
        track: Track,
        /// Its start sentinel.
        start: char,
    },
    /// The text is a swipe of several tracks.
    #[error("the data for {0} is a whole swipe of several tracks; give each track by itself")]
    SeveralTracks(Track),
    /// The character after the end sentinel is not the LRC of what stands before it.
    #[error(
        "the LRC after the end sentinel does not fit the data for {0}; check the data, or leave the LRC out"
    )]
    BadLrc(Track),
}

/// Text that its track can hold, without sentinels. Never empty.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct TrackData {
    track: Track,
    text: heapless::String<{ Track::Three.capacity() }>,
}

impl TrackData {
    /// Checks `text`, with or without its sentinels (`%…?` on track 1, `;…?` on the others).
    ///
    /// It may be as a swipe reader types it: with `+` or `#` before track 3, and with its LRC or a
    /// line ending after the end sentinel. White space outside the sentinels is ignored, and another
    /// track's sentinels are refused.
    pub fn new(track: Track, text: &str) -> Result<Self, TrackError> {
        let bytes = text.as_bytes();
        let end = bytes.iter().position(|&byte| byte == b'?');
        let is_start = |byte: &u8| matches!(byte, b'%' | b';' | b'+' | b'#');
        let (data, after) = bytes.split_at(end.map_or(bytes.len(), |end| end + 1));
        let after = after.trim_ascii_end();
        let marked = end.map_or(data, |_| data.trim_ascii_start());
        if after.len() > 2 && after.iter().take(4).any(is_start) {
            return Err(TrackError::SeveralTracks(track));
        }
        let skipped = match (marked.first().copied().filter(is_start), track) {
            (Some(b'%'), Track::One)
            | (Some(b';'), Track::Two)
            | (Some(b';' | b'+' | b'#'), Track::Three) => data.len() - marked.len() + 1,
            // Without an end sentinel, these are characters that track 1 can hold.
            (Some(start), _) if end.is_some() => {
                let start = start.into();
                return Err(TrackError::OtherSentinels { track, start });
            }
            _ => 0,
        };
        let end = match (end, after) {
            (Some(end), []) => end,
            (Some(end), &[lrc]) if lrc == track.lrc(&data[skipped..]) => end,
            (_, [_]) if skipped > 0 => return Err(TrackError::BadLrc(track)),
            _ => bytes.len(),
        };
        Self::from_body(track, text.get(skipped..end).unwrap_or(text), 1 + skipped)
    }

    fn from_body(track: Track, body: &str, first_position: usize) -> Result<Self, TrackError> {
        let mut characters = body.chars().zip(first_position..);
        if let Some((character, position)) = characters.find(|&(c, _)| !track.holds(c)) {
            return Err(TrackError::BadCharacter {
                track,
                character,
                position,
            });
        }
        let (len, limit) = (body.len(), track.capacity());
        match body.try_into() {
            Ok(_) if len == 0 => Err(TrackError::Empty(track)),
            Ok(text) if len <= limit => Ok(Self { track, text }),
            _ => Err(TrackError::TooLong { track, len, limit }),
        }
    }

    /// Checks bytes from the wire, with or without the track's own sentinels.
    pub fn from_bytes(track: Track, bytes: &[u8]) -> Result<Self, TrackError> {
        let text = str::from_utf8(bytes).map_err(|error| TrackError::BadCharacter {
            track,
            character: char::REPLACEMENT_CHARACTER,
            position: error.valid_up_to() + 1,
        })?;
        let rest = text.strip_prefix(track.start_sentinel()).unwrap_or(text);
        let body = rest.strip_suffix(END_SENTINEL).unwrap_or(rest);
        Self::from_body(track, body, 1 + text.len() - rest.len())
    }

    /// The track that this is for.
    pub const fn track(&self) -> Track {
        self.track
    }

    /// The text, without sentinels.
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// The text as ASCII, without sentinels.
    pub fn as_bytes(&self) -> &[u8] {
        self.text.as_bytes()
    }
}

impl fmt::Debug for TrackData {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "TrackData({}, {} characters)",
            self.track,
            self.text.len()
        )
    }
}

/// What a device read from a track, which need not follow ISO 7811.
///
/// `Display` gives the content, with anything but printable ASCII written as `\xNN`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct TrackReading {
    track: Track,
    bytes: heapless::Vec<u8, { Self::MAX_LEN }>,
}

impl TrackReading {
    /// The longest reading. A full-length card at 210 bits an inch holds about 140 characters.
    pub const MAX_LEN: usize = 256;

    /// Keeps `bytes` as they are. Fails only past [`TrackReading::MAX_LEN`].
    pub fn new(track: Track, bytes: &[u8]) -> Result<Self, TrackError> {
        let too_long = TrackError::TooLong {
            track,
            len: bytes.len(),
            limit: Self::MAX_LEN,
        };
        let bytes = bytes.try_into().map_err(|_| too_long)?;
        Ok(Self { track, bytes })
    }

    /// The track that was read.
    pub const fn track(&self) -> Track {
        self.track
    }

    /// The bytes as the device gave them.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The reading as regular track data, or what is irregular about it.
    pub fn to_data(&self) -> Result<TrackData, TrackError> {
        TrackData::from_bytes(self.track, &self.bytes)
    }

    /// Whether this is `data`, with or without sentinels.
    pub fn matches(&self, data: &TrackData) -> bool {
        self.to_data().as_ref() == Ok(data)
    }
}

impl From<&TrackData> for TrackReading {
    fn from(data: &TrackData) -> Self {
        Self {
            track: data.track,
            bytes: data.as_bytes().iter().copied().collect(),
        }
    }
}

impl fmt::Display for TrackReading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.bytes.iter().try_for_each(|&byte| match byte {
            b' '..=b'~' => write!(f, "{}", char::from(byte)),
            _ => write!(f, "\\x{byte:02X}"),
        })
    }
}

impl fmt::Debug for TrackReading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "TrackReading({}, {} bytes)",
            self.track,
            self.bytes.len()
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::{format, string::ToString};

    #[test]
    fn sentinels_are_never_doubled() {
        for text in ["B42^DOE/J ", "%B42^DOE/J ?", "%B42^DOE/J ", "B42^DOE/J ?"] {
            assert_eq!(
                TrackData::new(Track::One, text).unwrap().as_str(),
                "B42^DOE/J "
            );
        }
        assert_eq!(
            TrackData::new(Track::Three, ";1=2?").unwrap().as_str(),
            "1=2"
        );
        assert_eq!(
            TrackData::new(Track::Two, ";?"),
            Err(TrackError::Empty(Track::Two))
        );
    }

    #[test]
    fn a_swipe_is_taken_as_a_reader_types_it() {
        // B ^ 1 ^ 2 ^ F is 7, and 05 ^ 11 ^ 12 ^ 1F is 19, which track 1 writes as 9.
        for (track, text) in [
            (Track::One, "%12?9"),
            (Track::Two, ";12?\r\n"),
            (Track::Two, ";12?7\r"),
            (Track::Two, " ;12? "),
            (Track::Two, "\t;12?7 "),
            (Track::Three, "+12?7"),
            (Track::Three, "#12?\n"),
        ] {
            assert_eq!(TrackData::new(track, text).unwrap().as_str(), "12");
        }
        assert_eq!(TrackData::new(Track::One, "#12").unwrap().as_str(), "#12");
        for (track, text, words) in [
            (Track::One, ";123=25?", "sentinels of track 2 or 3"),
            (Track::One, " ;123=25?", "sentinels of track 2 or 3"),
            (Track::One, "+12?\n", "sentinels of track 3"),
            (Track::Two, "%12?", "sentinels of track 1"),
            (Track::One, "%B12^A?;12=25?", "several tracks"),
            (Track::Two, "%B12^A?\r\n;12=25?\r\n", "several tracks"),
            (Track::Two, ";12?7+34?", "several tracks"),
            (Track::Two, ";12?8", "LRC"),
        ] {
            let message = TrackData::new(track, text).unwrap_err().to_string();
            assert!(message.contains(words), "{text}: {message}");
        }
    }

    #[test]
    fn the_first_bad_character_is_named() {
        for (track, text, character, position) in [
            (Track::Two, ";12A4B?", 'A', 4),
            (Track::Two, ";;1?", ';', 2),
            (Track::Three, "1?2", '?', 2),
            (Track::One, "Doe", 'o', 2),
            (Track::One, "A%", '%', 2),
            (Track::One, "AÉ", 'É', 2),
            (Track::One, "A\0", '\0', 2),
        ] {
            let expected = TrackError::BadCharacter {
                track,
                character,
                position,
            };
            assert_eq!(TrackData::new(track, text), Err(expected));
        }
    }

    #[test]
    fn each_track_has_its_length() {
        for (track, limit) in Track::ALL.into_iter().zip([76, 37, 104]) {
            assert!(TrackData::new(track, &format!("{}?", "1".repeat(limit))).is_ok());
            let len = limit + 1;
            let expected = TrackError::TooLong { track, len, limit };
            assert_eq!(TrackData::new(track, &"1".repeat(len)), Err(expected));
        }
    }

    #[test]
    fn an_irregular_reading_is_kept_and_shown_safely() {
        let reading = TrackReading::new(Track::Two, b"12\x1b[\xff").unwrap();
        assert_eq!(reading.as_bytes(), b"12\x1b[\xff");
        assert_eq!(reading.to_string(), r"12\x1B[\xFF");
        assert!(reading.to_data().is_err());
        assert!(TrackReading::new(Track::Two, &[0; 257]).is_err());
    }

    #[test]
    fn readings_match_their_data_and_debug_hides_both() {
        let data = TrackData::new(Track::Two, "987").unwrap();
        let reading = TrackReading::new(Track::Two, b";987?").unwrap();
        assert!(reading.matches(&data));
        assert!(
            !TrackReading::new(Track::Three, b"987")
                .unwrap()
                .matches(&data)
        );
        assert!(!format!("{data:?}{reading:?}").contains("987"));
    }
}
