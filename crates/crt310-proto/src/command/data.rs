//! Byte strings that need no allocator.

use core::fmt;
use core::ops::Deref;

use card_core::{Code, RequestError, Writer};
use zeroize::Zeroize;

use super::answer::Answer;
use super::field::Written;
use crate::Reply;

/// Up to `N` bytes that may be card data: `Debug` hides them, and dropping wipes them.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Data<const N: usize>(heapless::Vec<u8, N>);

impl<const N: usize> Data<N> {
    /// A copy of `bytes`, if they fit.
    pub fn new(bytes: &[u8]) -> Result<Self, RequestError> {
        bytes
            .try_into()
            .map(Self)
            .or(Err(RequestError::TooLong { limit: N }))
    }

    /// The first `N` of `bytes`.
    pub(crate) fn truncated(bytes: &[u8]) -> Self {
        Self::new(&bytes[..bytes.len().min(N)]).unwrap_or_default()
    }
}

impl<const N: usize> From<[u8; N]> for Data<N> {
    fn from(bytes: [u8; N]) -> Self {
        Self::truncated(&bytes)
    }
}

impl<const N: usize> Deref for Data<N> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl<const N: usize> AsRef<[u8]> for Data<N> {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl<const N: usize> Drop for Data<N> {
    fn drop(&mut self) {
        self.0.as_mut_slice().zeroize();
    }
}

impl<const N: usize> fmt::Debug for Data<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Data({} bytes)", self.len())
    }
}

impl<const N: usize> Answer for Data<N> {
    const EXPECTED: &str = "less data";

    fn parse(data: &[u8], _: Reply<'_>) -> Option<Self> {
        Self::new(data).ok()
    }

    fn write(&self, _: Code, out: &mut Writer<'_>) -> Written {
        out.put(self)
    }
}

/// A name or version from the reader: printable ASCII, so it is safe on a terminal.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Text(heapless::String<{ Self::MAX_LEN }>);

impl Text {
    /// The longest text. The manual's longest has 22 characters.
    pub const MAX_LEN: usize = 64;

    /// `bytes` without the padding around them, and with `?` for each one that is not printable.
    /// `None` if they are too many.
    pub fn new(bytes: &[u8]) -> Option<Self> {
        let is_text = |byte: &u8| !matches!(byte, 0 | b' ' | 0xFF);
        let start = bytes.iter().position(is_text).unwrap_or(0);
        let end = bytes.iter().rposition(is_text).map_or(0, |last| last + 1);
        let mut text = heapless::String::new();
        for &byte in &bytes[start..end] {
            text.push(if matches!(byte, b' '..=b'~') {
                byte.into()
            } else {
                '?'
            })
            .ok()?;
        }
        Some(Self(text))
    }

    /// The text.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

impl Answer for Text {
    const EXPECTED: &str = "at most 64 characters";

    fn parse(data: &[u8], _: Reply<'_>) -> Option<Self> {
        Self::new(data)
    }

    fn write(&self, _: Code, out: &mut Writer<'_>) -> Written {
        out.put(self.0.as_bytes())
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Text {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.0)
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for Text {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;

        impl serde::de::Visitor<'_> for Visitor {
            type Value = Text;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("at most 64 printable ASCII characters, without padding")
            }

            fn visit_str<E: serde::de::Error>(self, text: &str) -> Result<Text, E> {
                let checked = Text::new(text.as_bytes()).filter(|checked| checked.as_str() == text);
                checked.ok_or_else(|| {
                    E::invalid_value(serde::de::Unexpected::Other("other text"), &self)
                })
            }
        }

        deserializer.deserialize_str(Visitor)
    }
}
