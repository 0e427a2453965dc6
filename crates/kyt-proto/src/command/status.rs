//! Status reads.

use core::time::Duration;

use card_core::{Code, PayloadError, Repeat, RequestError, Spec, Writer};

use super::Command;
use crate::Model;

bitflags::bitflags! {
    /// The sensors along the card path that see a card.
    #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
    pub struct Sensors: u8 {
        const _ = !0;
    }
}

/// C16: reads the sensors along the card path.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ReadSensors;

impl Command for ReadSensors {
    type Reply = Sensors;

    fn spec(&self) -> Spec {
        Spec::new(
            Code::new(*b"C16"),
            "read sensors",
            Repeat::ReadOnly,
            Duration::from_secs(2),
        )
    }

    fn write_data(&self, _: Model, _: &mut Writer<'_>) -> Result<(), RequestError> {
        Ok(())
    }

    fn parse_reply_data(&self, _: Model, data: &[u8]) -> Result<Sensors, PayloadError> {
        let bits = data.first().ok_or(PayloadError::new("a sensor byte"))?;
        Ok(Sensors::from_bits_retain(*bits))
    }

    fn write_reply_data(
        &self,
        _: Model,
        reply: &Sensors,
        out: &mut Writer<'_>,
    ) -> Result<(), RequestError> {
        out.put(&[reply.bits()])
    }
}
