//! Commands and responses of chip cards (ISO 7816-4). `Debug` never shows their bodies.
//!
//! ```
//! use card_core::apdu::{CommandApdu, Exchange, Step};
//!
//! # let mut answers = [&[0x61, 0x02][..], &[0xCA, 0xFE, 0x90, 0x00]].into_iter();
//! # let mut transmit = |_: Vec<u8>| answers.next().unwrap();
//! let select = CommandApdu::parse(&[0x00, 0xA4, 0x00, 0x00, 0x02, 0x3F, 0x00])?;
//! let mut exchange = Exchange::new(select);
//! let mut body = Vec::<u8>::new();
//! let status = loop {
//!     let response = transmit(exchange.command().bytes().collect());
//!     match exchange.handle_response(response)? {
//!         Step::More(part) => body.extend(part),
//!         Step::Done(last) => {
//!             body.extend(last.data);
//!             break last.status;
//!         }
//!     }
//! };
//! assert!(status.is_success() && body == [0xCA, 0xFE]);
//! # Ok::<(), card_core::apdu::ApduError>(())
//! ```

mod command;
mod exchange;
mod response;

pub use command::CommandApdu;
pub use exchange::{Exchange, Step};
pub use response::{ResponseApdu, StatusWord};

/// Why bytes are not an APDU, or an exchange was given up.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ApduError {
    /// A command has only this many bytes.
    #[error("an APDU needs 4 header bytes (CLA INS P1 P2), not {0}")]
    ShortHeader(usize),
    /// The length field disagrees with what follows it.
    #[error("the APDU's Lc announces {announced} data bytes, but {found} bytes follow it")]
    LengthMismatch {
        /// What Lc says.
        announced: usize,
        /// How many bytes follow Lc, any Le included.
        found: usize,
    },
    /// The data has this many bytes.
    #[error("an APDU carries at most 65535 data bytes, not {0}")]
    DataTooLong(usize),
    /// This many response bytes were asked for.
    #[error("an APDU asks for 1 to 65536 response bytes, not {0}")]
    BadLe(usize),
    /// A response has fewer than two bytes.
    #[error("the card's response has no status word")]
    NoStatusWord,
    /// The card keeps announcing more data.
    #[error("the card's response does not end")]
    Endless,
}
