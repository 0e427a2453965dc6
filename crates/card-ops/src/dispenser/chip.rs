//! The contact chip.

use card_core::AsyncTransport;
use card_core::apdu::{ApduError, CommandApdu};
use card_core::atr::Atr;
use kyt_proto::command::{LengthPrefix, Position, ResetChip, Response, Transmit};

use super::Dispenser;
use crate::Result;
use crate::chip::{Chip, bad_response, repeated_response, whole_response};
use crate::error::refusal::doubt;
use crate::session::Mode;

impl<T: AsyncTransport> Dispenser<T> {
    /// Moves the card to the contacts, and resets its chip.
    pub async fn reset_chip(&mut self) -> Result<Atr> {
        self.check(&ResetChip)?;
        self.bring_to(Position::Chip).await?;
        self.ask(&ResetChip).await
    }

    /// Sends a short APDU to a chip that has been [reset](Self::reset_chip), follows 61xx and
    /// 6Cxx, and returns the part of `buffer` that holds the whole response with its status word.
    ///
    /// Nothing shows whether an APDU ran, so an unknown outcome stays unknown. A response that
    /// does not fit ends in one too.
    pub async fn transmit_into<'a>(
        &mut self,
        apdu: &[u8],
        buffer: &'a mut [u8],
    ) -> Result<&'a [u8]> {
        whole_response(self, apdu, buffer).await
    }

    /// As [`transmit_into`](Self::transmit_into), for an APDU that does no harm if it runs twice,
    /// such as a SELECT or a READ BINARY. After a fault of the line it is sent again.
    pub async fn transmit_repeatable_into<'a>(
        &mut self,
        apdu: &[u8],
        buffer: &'a mut [u8],
    ) -> Result<&'a [u8]> {
        repeated_response(self, apdu, buffer).await
    }

    /// Says whether this machine puts a length before a chip's response.
    pub fn set_length_prefix(&mut self, prefix: LengthPrefix) {
        self.habits.length_prefix = prefix;
    }
}

impl<T: AsyncTransport> Chip for Dispenser<T> {
    async fn send(&mut self, apdu: CommandApdu<'_>, buffer: &mut [u8]) -> Result<usize> {
        let command = Transmit::new(apdu)?.with_prefix(self.habits.length_prefix);
        let copy = |response: Response| {
            let room = buffer.get_mut(..response.as_bytes().len());
            room.ok_or_else(|| bad_response(ApduError::Endless))?
                .copy_from_slice(response.as_bytes());
            Ok(response.as_bytes().len())
        };
        self.run_keeping(&command, Mode::Plain, copy)
            .await
            .map_err(doubt)
    }
}
