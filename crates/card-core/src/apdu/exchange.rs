//! Following a card's 61xx and 6Cxx to the whole response.

use core::fmt;

use super::command::{MAX_EXTENDED_LE, short_le};
use super::{ApduError, CommandApdu, ResponseApdu};

const GET_RESPONSE: u8 = 0xC0;

/// One command and the follow-ups that its card asks for.
///
/// Send [`command`](Self::command), pass the answer to [`handle_response`](Self::handle_response),
/// and repeat until that says [`Step::Done`]. 61xx leads to GET RESPONSE on the same logical channel.
/// 6Cxx means that the card did not run the command, which is then sent once more with the right Le.
#[derive(Debug, Clone)]
pub struct Exchange<'a> {
    command: CommandApdu<'a>,
    le_corrected: bool,
    parts: usize,
    received: usize,
}

/// What a response means for an [`Exchange`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Step<'r> {
    /// Keep this part of the data, which may be empty, and send the next command.
    More(&'r [u8]),
    /// The last part of the data, and the status of the whole.
    Done(ResponseApdu<'r>),
}

impl<'a> Exchange<'a> {
    /// The most GET RESPONSE commands sent. The data is limited too, to 65536 bytes.
    pub const MAX_PARTS: usize = 1024;

    /// Starts with `command`.
    pub const fn new(command: CommandApdu<'a>) -> Self {
        Self {
            command,
            le_corrected: false,
            parts: 0,
            received: 0,
        }
    }

    /// What to send now.
    pub const fn command(&self) -> CommandApdu<'a> {
        self.command
    }

    /// Takes the card's answer to [`command`](Self::command), status word included.
    pub fn handle_response<'r>(&mut self, bytes: &'r [u8]) -> Result<Step<'r>, ApduError> {
        let response = ResponseApdu::parse(bytes)?;
        let received = self.received.saturating_add(response.data.len());
        let only_sends_data = self.command.le().is_none() && !self.command.data().is_empty();
        match response.status.to_bytes() {
            _ if received > MAX_EXTENDED_LE => Err(ApduError::Endless),
            [0x61, _] if self.parts == Self::MAX_PARTS => Err(ApduError::Endless),
            [0x61, waiting] => {
                let [cla, ..] = self.command.header();
                let next = CommandApdu::new(get_response_class(cla), GET_RESPONSE, 0, 0);
                let command = next.with_le(short_le(waiting))?;
                *self = Self {
                    command,
                    le_corrected: false,
                    parts: self.parts + 1,
                    received,
                };
                Ok(Step::More(response.data))
            }
            [0x6C, le] if !self.le_corrected && !only_sends_data => {
                self.command = self.command.with_le(short_le(le))?;
                self.le_corrected = true;
                Ok(Step::More(&[]))
            }
            _ => Ok(Step::Done(response)),
        }
    }
}

/// The interindustry class on the command's channel, without chaining or secure messaging.
const fn get_response_class(cla: u8) -> u8 {
    match cla {
        // GSM SIMs take no class but their own.
        0xA0 => cla,
        0xFF => 0,
        // Channels 4 to 19.
        _ if cla & 0x40 != 0 => cla & 0x4F,
        _ => cla & 0x03,
    }
}

impl fmt::Debug for Step<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::More(part) => write!(f, "More({} bytes)", part.len()),
            Self::Done(response) => write!(f, "Done({response:?})"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::vec::Vec;

    fn next(exchange: &Exchange<'_>) -> Vec<u8> {
        exchange.command().bytes().collect()
    }

    #[test]
    fn get_response_keeps_the_channel() {
        for (cla, expected) in [
            (0x00, 0x00),
            (0x83, 0x03),
            (0x1E, 0x02),
            (0xE5, 0x45),
            (0xA0, 0xA0),
        ] {
            let mut exchange = Exchange::new(CommandApdu::new(cla, 0xCA, 1, 2));
            assert_eq!(
                exchange.handle_response(&[9, 0x61, 0x00]),
                Ok(Step::More(&[9]))
            );
            assert_eq!(next(&exchange), [expected, 0xC0, 0, 0, 0]);
        }
    }

    #[test]
    fn wrong_le_and_more_data_come_together() {
        let mut exchange = Exchange::new(CommandApdu::parse(&[0, 0xB0, 0, 0, 0]).unwrap());
        for (response, expected) in [
            ([0x6C, 8], [0, 0xB0, 0, 0, 8]),
            ([0x61, 8], [0, 0xC0, 0, 0, 8]),
            ([0x6C, 4], [0, 0xC0, 0, 0, 4]),
        ] {
            assert_eq!(exchange.handle_response(&response), Ok(Step::More(&[])));
            assert_eq!(next(&exchange), expected);
        }
        assert!(matches!(
            exchange.handle_response(&[0x6C, 2]),
            Ok(Step::Done(_))
        ));
    }

    #[test]
    fn a_command_without_le_is_not_sent_again() {
        let mut exchange = Exchange::new(CommandApdu::parse(&[0, 0x20, 0, 0, 1, 7]).unwrap());
        assert!(matches!(
            exchange.handle_response(&[0x6C, 2]),
            Ok(Step::Done(_))
        ));
    }

    #[test]
    fn a_card_that_never_ends_meets_a_limit() {
        for (part, accepted) in [(0, 1024), (256, 256)] {
            let response = [&[0; 256][..part], &[0x61, 0]].concat();
            let mut exchange = Exchange::new(CommandApdu::new(0, 0xCA, 0, 0));
            let steps = (0..2000).take_while(|_| exchange.handle_response(&response).is_ok());
            assert_eq!(steps.count(), accepted);
        }
    }
}
