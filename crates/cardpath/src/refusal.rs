//! What a device's refusals say about the outcome.

use card_core::{Outcome, PayloadError, ReplyError};
use crt310_proto::{ErrorCode, MifareStatus, Refusal};
use kyt_proto::ErrorCode as Kyt;

use crate::{Error, ErrorKind};

impl From<Kyt> for Error {
    fn from(code: Kyt) -> Self {
        Self::refused(
            ErrorKind::Kyt(code),
            format!("{:04X}", code.number()),
            code.meaning(),
            code.remedy(),
        )
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        let kind = match refusal {
            Refusal::Reader(code) => ErrorKind::Crt310(code),
            Refusal::Mifare(status) => ErrorKind::Mifare(status),
            _ => ErrorKind::Card,
        };
        Self::refused(
            kind,
            refusal.code().to_string(),
            refusal.meaning(),
            refusal.remedy(),
        )
    }
}

/// Adds its reply's data to a refusal.
pub(crate) fn keep_data(
    error: ReplyError<impl Into<Error>>,
    data: Result<&[u8], PayloadError>,
) -> ReplyError<Error> {
    match error {
        ReplyError::Refused(code) => {
            ReplyError::Refused(code.into().with_data(data.unwrap_or_default()))
        }
        ReplyError::Malformed(error) => ReplyError::Malformed(error),
    }
}

/// For a command that changes a card: an error that may mean that the card's answer never
/// reached the device leaves the outcome unknown.
pub(crate) fn doubt_lost_answer(error: Error) -> Error {
    let is_lost = match error.kind() {
        ErrorKind::Mifare(status) => !status.is_definite(),
        ErrorKind::Crt310(code) => {
            matches!(
                code,
                ErrorCode::CHIP_POWER
                    | ErrorCode::CHIP_SILENT
                    | ErrorCode::CHIP_GARBLED
                    | ErrorCode::POWER_DOWN
            )
        }
        ErrorKind::Kyt(code) => matches!(
            code,
            Kyt::RF_LINK | Kyt::RF_WRITE | Kyt::RF_VALUE | Kyt::CHIP_COMMAND
        ),
        _ => false,
    };
    if is_lost {
        error.with_outcome(Outcome::Unknown)
    } else {
        error
    }
}

/// Whether the card answered, and did not take the key.
pub(crate) fn is_wrong_key(error: &Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::Kyt(Kyt::RF_AUTHENTICATION)
            | ErrorKind::Mifare(MifareStatus::AUTHENTICATION_FAILED)
    )
}
