//! Bytes as people type and read them.
//!
//! ```
//! use card_core::hex::{self, Hex};
//!
//! let mut buffer = [0; 8];
//! let bytes = hex::parse("3b 8F80", &mut buffer)?;
//! assert_eq!(Hex(bytes).to_string(), "3B8F80");
//! assert_eq!(format!("{:#}", Hex(bytes)), "3B 8F 80");
//! # Ok::<(), hex::HexError>(())
//! ```

use core::fmt;

/// Why text is not the hex that was asked for. Positions count characters from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum HexError {
    /// A character is neither a hex digit nor a separator.
    #[error("{character:?} at position {position} is not a hex digit")]
    BadCharacter {
        /// The character.
        character: char,
        /// Where it stands.
        position: usize,
    },
    /// A digit has no partner.
    #[error("the hex digit at position {position} stands alone; each byte takes two")]
    LoneDigit {
        /// Where it stands.
        position: usize,
    },
    /// There are more bytes than fit.
    #[error("more than {limit} bytes of hex")]
    TooLong {
        /// How many bytes fit.
        limit: usize,
    },
    /// There are fewer bytes than needed.
    #[error("{expected} bytes of hex are needed, but there are only {found}")]
    TooShort {
        /// How many bytes are needed.
        expected: usize,
        /// How many there are.
        found: usize,
    },
}

/// Parses hex of either case into `buffer`, and returns the filled part.
///
/// White space, `:`, `-`, `,` and `0x` may stand between bytes, but not inside one.
pub fn parse<'b>(text: &str, buffer: &'b mut [u8]) -> Result<&'b [u8], HexError> {
    let limit = buffer.len();
    let mut len = 0;
    let mut characters = text.chars().zip(1..).peekable();
    while let Some((first, position)) = characters.next() {
        if first == '0'
            && characters
                .next_if(|(next, _)| matches!(next, 'x' | 'X'))
                .is_some()
        {
            continue;
        }
        let Some(high) = digit(first, position)? else {
            continue;
        };
        let second = characters.next().map_or(Ok(None), |(c, at)| digit(c, at))?;
        let low = second.ok_or(HexError::LoneDigit { position })?;
        *buffer.get_mut(len).ok_or(HexError::TooLong { limit })? = high << 4 | low;
        len += 1;
    }
    Ok(&buffer[..len])
}

/// Parses exactly `N` bytes, by the rules of [`parse`].
pub fn parse_array<const N: usize>(text: &str) -> Result<[u8; N], HexError> {
    let mut bytes = [0; N];
    match parse(text, &mut bytes)?.len() {
        found if found < N => Err(HexError::TooShort { expected: N, found }),
        _ => Ok(bytes),
    }
}

/// A digit's value, or `None` for a separator.
fn digit(character: char, position: usize) -> Result<Option<u8>, HexError> {
    match character.to_digit(16) {
        Some(value) => Ok(u8::try_from(value).ok()),
        None if character.is_whitespace() || matches!(character, ':' | '-' | ',' | '\u{feff}') => {
            Ok(None)
        }
        None => Err(HexError::BadCharacter {
            character,
            position,
        }),
    }
}

/// Shows bytes as upper-case hex: run together with `{}`, spaced with `{:#}`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Hex<'a>(pub &'a [u8]);

impl fmt::Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, byte) in self.0.iter().enumerate() {
            let gap = if index > 0 && f.alternate() { " " } else { "" };
            write!(f, "{gap}{byte:02X}")?;
        }
        Ok(())
    }
}

impl fmt::Debug for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::string::ToString;

    #[test]
    fn spellings_read_alike() {
        for text in ["0aFf", " 0A ff\r\n", "0a:ff", "0A-FF", "\u{feff}0a\u{a0}ff"] {
            assert_eq!(parse_array(text), Ok([0x0A, 0xFF]), "{text:?}");
        }
        assert_eq!(parse_array("0x0A, 0XFF"), Ok([0x0A, 0xFF]));
    }

    #[test]
    fn errors_name_the_place() {
        let message = |text| parse_array::<2>(text).unwrap_err().to_string();
        assert_eq!(message("00 1g"), "'g' at position 5 is not a hex digit");
        assert_eq!(
            message("\x1b"),
            r"'\u{1b}' at position 1 is not a hex digit"
        );
        assert_eq!(
            parse_array::<2>("0 a"),
            Err(HexError::LoneDigit { position: 1 })
        );
        assert_eq!(
            parse_array::<2>("00a"),
            Err(HexError::LoneDigit { position: 3 })
        );
        assert_eq!(message("000000"), "more than 2 bytes of hex");
        assert_eq!(
            message("00"),
            "2 bytes of hex are needed, but there are only 1"
        );
    }
}
