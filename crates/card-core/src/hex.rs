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
use core::ops::Range;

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
/// White space, `:`, `-`, `,`, `;`, `_`, brackets and quotes may stand between bytes, but not inside
/// one. A byte may be written `04`, `0x04`, `0x4`, `\x04`, `$04`, `&H04` or `04h`. In a quoted string
/// with `\x` escapes, such as Python's `b'\x02C1'`, other characters stand for themselves.
pub fn parse<'b>(text: &str, buffer: &'b mut [u8]) -> Result<&'b [u8], HexError> {
    let limit = buffer.len();
    let string = escaped_string(text);
    let (mut rest, mut len) = (string.clone().unwrap_or(0..text.len()), 0);
    while !rest.is_empty() {
        let ahead = &text[rest.clone()];
        let next = match string {
            Some(_) => string_byte(ahead.as_bytes()),
            None => spelt_byte(ahead),
        };
        let (byte, taken) = next.map_err(|offset| fault(text, rest.start + offset))?;
        if let Some(byte) = byte {
            *buffer.get_mut(len).ok_or(HexError::TooLong { limit })? = byte;
            len += 1;
        }
        rest.start += taken;
    }
    Ok(&buffer[..len])
}

/// A byte, or none for a separator, and the length of its spelling; or else where the fault is.
type Step = Result<(Option<u8>, usize), usize>;

fn spelt_byte(text: &str) -> Step {
    let bytes = text.as_bytes();
    let start = match bytes {
        [b'(', b'b', b'y', b't', b'e', b')', ..] => return Ok((None, 6)),
        [b'0' | b'\\', b'x' | b'X', ..] | [b'&', b'h' | b'H', ..] => 2,
        // An assembler wants a leading digit, as in 0F2h.
        [b'$', ..] | [b'0', b'A'..=b'F' | b'a'..=b'f', _, b'h' | b'H', ..] => 1,
        _ => 0,
    };
    let separator = |at: usize| text[at..].chars().next().filter(|&c| is_separator(c));
    let Some(high) = digit(bytes, start) else {
        return match separator(0) {
            Some(separator) => Ok((None, separator.len_utf8())),
            None if bytes[0] == b'0' => Ok((None, start)),
            None => Err(0),
        };
    };
    let (byte, end) = match digit(bytes, start + 1) {
        Some(low) => (high << 4 | low, start + 2),
        None if start + 1 < bytes.len() && separator(start + 1).is_none() => return Err(start + 1),
        None if start > 0 => (high, start + 1),
        None => return Err(start),
    };
    let suffix = match bytes[end..] {
        // After an escape, a digit may be meant as a character.
        _ if bytes[0] == b'\\' && digit(bytes, end).is_some() => return Err(end),
        [b'u', b'8', ..] if start > 0 => 2,
        [b'u' | b'U', ..] if start > 0 => 1,
        [b'h' | b'H', ..] => 1,
        _ => 0,
    };
    Ok((Some(byte), end + suffix))
}

/// What lies between the quotes, if `text` is one string with escapes.
fn escaped_string(text: &str) -> Option<Range<usize>> {
    let (mut trimmed, mut end) = (text.trim(), text.trim_end().len());
    if let Some(inner) = trimmed.strip_prefix("bytearray(") {
        (trimmed, end) = (inner.strip_suffix(')')?, end - 1);
    }
    let quoted = trimmed.strip_prefix('b').unwrap_or(trimmed);
    match quoted.as_bytes() {
        [open @ (b'"' | b'\''), .., close] if open == close && quoted.contains("\\x") => {
            Some(end - quoted.len() + 1..end - 1)
        }
        _ => None,
    }
}

fn string_byte(text: &[u8]) -> Step {
    let (byte, length) = match text[0] {
        b'\\' => unescape(text).ok_or(0_usize)?,
        own @ b' '..=b'~' if !matches!(own, b'"' | b'\'') => (own, 1),
        _ => return Err(0),
    };
    Ok((Some(byte), length))
}

/// The byte that the C escape at the start of `text` stands for, and the escape's length.
#[doc(hidden)]
pub fn unescape(text: &[u8]) -> Option<(u8, usize)> {
    match *text.strip_prefix(b"\\")?.first()? {
        b'x' | b'X' => Some((digit(text, 2)? << 4 | digit(text, 3)?, 4)),
        b'0'..=b'7' => {
            let digits = (1..4).map_while(|at| digit(text, at).filter(|&digit| digit < 8));
            let (value, length) = digits.fold((0, 1), |(value, length), digit| {
                (value * 8 + u16::from(digit), length + 1)
            });
            Some((value.try_into().ok()?, length))
        }
        own @ (b'\\' | b'"' | b'\'') => Some((own, 2)),
        letter => {
            let mut named = b"abtnvfr".iter().zip(7..);
            Some((named.find(|(name, _)| **name == letter)?.1, 2))
        }
    }
}

fn fault(text: &str, at: usize) -> HexError {
    let position = text[..at].chars().count() + 1;
    match text[at..].chars().next() {
        Some(character) if !character.is_ascii_hexdigit() => HexError::BadCharacter {
            character,
            position,
        },
        _ => HexError::LoneDigit { position },
    }
}

/// Parses exactly `N` bytes, by the rules of [`parse`].
pub fn parse_array<const N: usize>(text: &str) -> Result<[u8; N], HexError> {
    let mut bytes = [0; N];
    match parse(text, &mut bytes)?.len() {
        found if found < N => Err(HexError::TooShort { expected: N, found }),
        _ => Ok(bytes),
    }
}

fn digit(text: &[u8], at: usize) -> Option<u8> {
    u8::try_from(char::from(*text.get(at)?).to_digit(16)?).ok()
}

fn is_separator(character: char) -> bool {
    character.is_whitespace() || ":-,;_()[]{}<>\"'\u{feff}".contains(character)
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
    fn bytes_pasted_from_code_read_alike() {
        for text in [
            "[04][F2]",
            "{0x4, 0xF2};",
            "[0x04u8, 0xf2]",
            "(byte)0x04, (byte) 0xF2",
            "<04 f2>",
            "'04F2'",
            "0x040xF2",
            "04h 0F2h",
            "$04 &HF2",
            r"\x04\xF2",
            r"\x4 \xF2",
            r" b'\x04\xf2' ",
            r"bytearray(b'\x04\xf2')",
        ] {
            assert_eq!(parse_array(text), Ok([0x04, 0xF2]), "{text}");
        }
        assert_eq!(parse_array(r"b'\x04 A:\n'"), Ok(*b"\x04 A:\n"));
        for text in [r"\x04AB", "0x4F2", "[4, 242]", r"'\x04\q'", "$é", "0aéh"] {
            assert!(parse(text, &mut [0; 9]).is_err(), "{text}");
        }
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
