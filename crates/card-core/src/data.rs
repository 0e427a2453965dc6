//! Byte strings that need no allocator.

use core::fmt;
use core::ops::Deref;

use zeroize::Zeroize;

use crate::RequestError;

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

    /// The bytes.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// The first `N` of `bytes`, for the protocol crates, which have checked the length.
    #[doc(hidden)]
    pub fn truncated(bytes: &[u8]) -> Self {
        Self::new(&bytes[..bytes.len().min(N)]).unwrap_or_default()
    }

    /// As `truncated`, from an iterator.
    #[doc(hidden)]
    pub fn collect(bytes: impl Iterator<Item = u8>) -> Self {
        Self(bytes.take(N).collect())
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
        write!(f, "{} bytes", self.len())
    }
}

/// A name or version from a device, without its padding.
///
/// `Display` escapes all but printable ASCII, so it is safe on a terminal.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Text(Data<{ Self::MAX_LEN }>);

impl Text {
    /// The most bytes kept: all that a reply of either protocol can hold.
    pub const MAX_LEN: usize = 1024;

    /// Keeps `bytes`, less the spaces, NULs and FFs at either end.
    pub fn new(mut bytes: &[u8]) -> Result<Self, RequestError> {
        while let [0 | b' ' | 0xFF, rest @ ..] | [rest @ .., 0 | b' ' | 0xFF] = bytes {
            bytes = rest;
        }
        Data::new(bytes).map(Self)
    }

    /// The bytes, which need not be ASCII.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_bytes().escape_ascii().fmt(f)
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{self}\"")
    }
}
