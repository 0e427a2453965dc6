//! Finding the machine's line speed, and changing it.

use std::time::Duration;

use card_core::{Outcome, Transport, TransportError, drive};
use kyt_proto::command::{BaudRate, ReadVersion, SetBaudRate};

use super::Dispenser;
use crate::impatient::Impatient;
use crate::session::Mode;
use crate::settle::{Finding, settle};
use crate::{Error, ErrorKind, Result};

/// Enough for a few status exchanges at 9600 baud.
const TRY_TIME: Duration = Duration::from_millis(700);

impl Dispenser {
    /// The line's speed, once the machine has answered at it. `None` if the transport was given
    /// to [`new`](Self::new) and its speed has not been changed since.
    pub fn baud_rate(&mut self) -> Result<Option<u32>> {
        self.execute(&ReadVersion)?;
        Ok(self.baud_rate)
    }

    /// Changes the machine's speed, and follows it there. If the transport has no speed to
    /// change, following is the caller's job.
    pub fn set_baud_rate(&mut self, rate: BaudRate) -> Result<()> {
        let speed = rate.bits_per_second();
        let silent = || {
            Error::new(
                Outcome::Unknown,
                ErrorKind::Link(card_core::Cause::Silent),
                "the machine does not answer at the new speed",
            )
        };
        settle(
            self,
            "open the machine again without a speed, so that its speed is found",
            |machine| {
                machine.run(&SetBaudRate { rate }, Mode::Settled)?;
                match machine.answers_at(speed) {
                    Ok(true) | Err(TransportError::Unsupported) => Ok(()),
                    _ => Err(silent()),
                }
            },
            |machine| {
                // A machine that still awaits the host's ACK changes speed during the search.
                let found = (0..3).find_map(|_| machine.find_baud_rate(Some(speed)));
                Ok(found.map_or(Finding::Unclear, |found| Finding::ran_if(found == speed)))
            },
        )
    }

    /// Tries each speed, `likely` first and the present one last, and stays at the one that gets
    /// an answer.
    pub(super) fn find_baud_rate(&mut self, likely: Option<u32>) -> Option<u32> {
        let present = self.baud_rate;
        let mut speeds: Vec<u32> = BaudRate::ALL
            .iter()
            .map(|rate| rate.bits_per_second())
            .collect();
        speeds.sort_by_key(|&speed| (Some(speed) != likely, Some(speed) == present));
        speeds
            .into_iter()
            .find(|&speed| self.answers_at(speed) == Ok(true))
    }

    fn answers_at(&mut self, speed: u32) -> Result<bool, TransportError> {
        let (host, transport) = (&mut self.session.link, &mut *self.session.transport);
        transport.set_baud_rate(speed)?;
        self.baud_rate = Some(speed);
        tracing::info!("trying {speed} baud");
        let mut brief = Impatient::strict(transport, TRY_TIME);
        Ok(host.start(brief.now(), &ReadVersion).is_ok() && drive(host, &mut brief).is_ok())
    }
}
