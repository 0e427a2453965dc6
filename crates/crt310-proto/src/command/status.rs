//! Status reads.

use core::time::Duration;

use card_core::{Code, PayloadError, Repeat, RequestError, Spec, Writer};

use super::Command;
use crate::CardPosition;

/// C10: reads the card's position.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ReadPosition;

impl Command for ReadPosition {
    type Reply = CardPosition;

    fn spec(&self) -> Spec {
        Spec::new(
            Code::new(*b"C10"),
            "read position",
            Repeat::ReadOnly,
            Duration::from_secs(20),
        )
    }

    fn write_data(&self, _: &mut Writer<'_>) -> Result<(), RequestError> {
        Ok(())
    }

    fn parse_reply_data(
        &self,
        position: CardPosition,
        _: &[u8],
    ) -> Result<CardPosition, PayloadError> {
        Ok(position)
    }
}
