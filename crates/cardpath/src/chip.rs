//! One APDU and the follow-ups that its card asks for.

use card_core::Outcome;
use card_core::apdu::{CommandApdu, Exchange, Step};

use crate::{Error, ErrorKind, Result};

/// Sends `apdu` through `send`, follows 61xx and 6Cxx, and returns the data and the status word.
pub(crate) fn whole_response(
    apdu: &[u8],
    mut send: impl FnMut(CommandApdu<'_>) -> Result<Vec<u8>>,
) -> Result<Vec<u8>> {
    let mut exchange = Exchange::new(CommandApdu::parse(apdu)?);
    let mut whole = Vec::new();
    let mut response = send(exchange.command())?;
    // From here on the card has seen the command, so no failure can claim that it did not run.
    let unknown = |error: Error| error.with_outcome(Outcome::Unknown).with_remedy(CHECK_CHIP);
    loop {
        match exchange.handle_response(&response) {
            Ok(Step::More(data)) => whole.extend_from_slice(data),
            Ok(Step::Done(last)) => {
                whole.extend_from_slice(last.data);
                whole.extend(last.status.to_bytes());
                return Ok(whole);
            }
            Err(error) => {
                return Err(unknown(Error::new(
                    Outcome::Unknown,
                    ErrorKind::Card,
                    error,
                )));
            }
        }
        response = send(exchange.command()).map_err(unknown)?;
    }
}

pub(crate) const CHECK_CHIP: &str =
    "ask the chip's application for its state before you send this again";
