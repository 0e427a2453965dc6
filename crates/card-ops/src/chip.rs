//! One APDU and the follow-ups that its card asks for.

use card_core::apdu::{ApduError, CommandApdu, Exchange, Step};
use card_core::{Cause, Outcome};

use crate::error::Reason;
use crate::{Error, ErrorKind, Result, info};

/// How often an APDU that may repeat is sent before its fault is reported.
pub(crate) const TRIES: u8 = 8;

pub(crate) const CHECK_CHIP: &str =
    "ask the chip's application for its state before you send this again";

/// A way to one chip.
pub(crate) trait Chip {
    /// Sends `apdu`, puts the response at the start of `buffer`, and returns its length.
    async fn send(&mut self, apdu: CommandApdu<'_>, buffer: &mut [u8]) -> Result<usize>;

    /// Gets rid of what a broken exchange of `apdu` has left in the device, and says whether
    /// `apdu` can be sent again.
    async fn start_over(&mut self, _apdu: &[u8]) -> bool {
        true
    }
}

/// As [`whole_response`], and sends `apdu` again after a fault of the line.
pub(crate) async fn repeated_response<'a>(
    chip: &mut impl Chip,
    apdu: &[u8],
    buffer: &'a mut [u8],
) -> Result<&'a [u8]> {
    let mut tries = 0;
    let mut may_have_run = false;
    loop {
        let error = match whole_response(chip, apdu, buffer).await.map(<[u8]>::len) {
            Ok(length) => return Ok(&buffer[..length]),
            Err(error) => error,
        };
        tries += 1;
        if tries == TRIES || !is_line_fault(&error) || !chip.start_over(apdu).await {
            // Whatever became of the last try, an earlier one may have run.
            return Err(if may_have_run {
                error.unknown(CHECK_CHIP)
            } else {
                error
            });
        }
        may_have_run |= error.outcome() == Outcome::Unknown;
        info!("the APDU may repeat; sending it again");
    }
}

/// Whether another try may fare better. A silence has been waited out already.
pub(crate) fn is_line_fault(error: &Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::Link(Cause::Lost | Cause::Garbled | Cause::Rejected | Cause::TimedOut)
    )
}

/// Sends `apdu`, follows 61xx and 6Cxx, and returns the data and the status word.
pub(crate) async fn whole_response<'a>(
    chip: &mut impl Chip,
    apdu: &[u8],
    buffer: &'a mut [u8],
) -> Result<&'a [u8]> {
    let mut exchange = Exchange::new(CommandApdu::parse(apdu)?);
    check_buffer(buffer)?;
    let (mut start, mut end) = (0, chip.send(exchange.command(), buffer).await?);
    // From here on the card has seen the command, so no failure can claim that it did not run.
    let unknown = |error: Error| error.unknown(CHECK_CHIP);
    loop {
        match exchange.handle_response(&buffer[start..end]) {
            Ok(Step::More(data)) => start += data.len(),
            Ok(Step::Done(_)) => return Ok(&buffer[..end]),
            Err(error) => return Err(bad_response(error)),
        }
        let sent = chip.send(exchange.command(), &mut buffer[start..]).await;
        end = start + sent.map_err(unknown)?;
    }
}

pub(crate) fn check_buffer(buffer: &[u8]) -> Result<()> {
    match buffer {
        [_, _, ..] => Ok(()),
        _ => Err(Error::bad_input("the buffer has no room for a status word")),
    }
}

/// The card ran the APDU, but its response is of no use.
pub(crate) fn bad_response(error: ApduError) -> Error {
    Error::new(Outcome::Unknown, ErrorKind::Card, Reason::Apdu(error)).with_remedy(CHECK_CHIP)
}
