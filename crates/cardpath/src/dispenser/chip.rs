//! The contact chip.

use card_core::atr::Atr;
use kyt_proto::command::{LengthPrefix, Position, ResetChip, Transmit};

use super::Dispenser;
use crate::refusal::doubt_lost_answer;
use crate::{Result, chip};

impl Dispenser {
    /// Moves the card to the contacts, and resets its chip.
    pub fn reset_chip(&mut self) -> Result<Atr> {
        self.prepare(&ResetChip, Position::Chip)?;
        self.execute(&ResetChip)
    }

    /// Sends a short APDU to a chip that has been [reset](Self::reset_chip), follows 61xx and
    /// 6Cxx, and returns the whole response with its status word.
    ///
    /// Nothing shows whether an APDU ran, so an unknown outcome stays unknown.
    pub fn transmit(&mut self, apdu: &[u8]) -> Result<Vec<u8>> {
        chip::whole_response(apdu, |apdu| {
            let command = Transmit::new(apdu)?.with_prefix(self.length_prefix);
            Ok(self
                .execute(&command)
                .map_err(doubt_lost_answer)?
                .as_bytes()
                .to_vec())
        })
    }

    /// Says whether this machine puts a length before a chip's response.
    pub fn set_length_prefix(&mut self, prefix: LengthPrefix) {
        self.length_prefix = prefix;
    }
}
