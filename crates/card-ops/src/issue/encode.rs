//! Putting a job's content on the card that is in the machine.

use card_core::AsyncTransport;
use card_core::mifare::Uid;

use super::hooks::Progress;
use super::{Hooks, Job, Step, Written};
use crate::error::Reason;
use crate::features::with_feature;
use crate::{Dispenser, Error, Permanence, Result, mifare};

impl<T: AsyncTransport> Dispenser<T> {
    /// Writes, verifies and locks what `job` holds, on the card that is in the machine. It is for
    /// a card that goes to the bin if this fails, as in [`Hooks::personalize`]: whatever the
    /// outcome, the card may then be encoded in part.
    pub async fn encode(&mut self, job: &Job) -> Result<()> {
        job.check(self.model())?;
        let hooks = &mut Progress(|_| {});
        self.write_content(job, hooks, &mut None).await?;
        self.lock_sectors(job, hooks).await
    }

    pub(super) async fn write_content(
        &mut self,
        job: &Job,
        hooks: &mut impl Hooks<T>,
        uid: &mut Option<Uid>,
    ) -> Result<()> {
        if job.erase {
            self.stop_if_cancelled()?;
            with_feature!("print", self.erase())?;
            hooks.step(Step::Erased);
        }
        for data in &job.tracks {
            self.stop_if_cancelled()?;
            let is_verified = self.write_new_track(data, None).await?;
            hooks.step(Written::Track(data.track()).step(is_verified));
        }
        if job.read_uid {
            *uid = Some(self.uid().await?);
        }
        let mut open = None;
        for (block, data) in job.blocks.iter() {
            self.stop_if_cancelled()?;
            let sector = block.sector();
            let is_open = open.replace(sector) == Some(sector);
            let auth = job.auth_for(sector);
            let is_verified = mifare::write_new_block(self, *block, data, auth, is_open).await?;
            hooks.step(Written::Block(*block).step(is_verified));
        }
        if job.apdus().next().is_some() {
            with_feature!("apdus", self.send_apdus(job))?;
            hooks.step(Step::ApdusSent);
        }
        if let Some(text) = &job.text {
            self.stop_if_cancelled()?;
            with_feature!("print", self.print_on_blank(text))?;
            hooks.step(Step::Printed);
        }
        Ok(())
    }

    async fn send_apdus(&mut self, job: &Job) -> Result<()> {
        self.reset_chip().await?;
        let mut number = 0;
        for (apdu, expected) in job.apdus() {
            self.stop_if_cancelled()?;
            number += 1;
            let status = match *self.transmit_into(apdu, &mut [0; 258]).await? {
                [.., high, low] => [high, low],
                _ => [0; 2],
            };
            if !expected.contains(&status) && (!expected.is_empty() || status != [0x90, 0]) {
                let reason = Reason::Numbered(
                    "the chip's answer to APDU {} is not the one expected",
                    number,
                );
                return Err(Error::bad_card(
                    reason,
                    "check the APDU, and the cards in the stacker",
                )
                .with_hex_code(&status));
            }
        }
        Ok(())
    }

    pub(super) async fn lock_sectors(
        &mut self,
        job: &Job,
        hooks: &mut impl Hooks<T>,
    ) -> Result<()> {
        for (sector, trailer) in job.locks.iter() {
            self.stop_if_cancelled()?;
            // The job has seen to access bits that lock themselves.
            let auth = job.auth_for(*sector);
            let is_verified = with_feature!(
                "locks",
                mifare::write_trailer(self, *sector, trailer, auth, Permanence::Allow)
            )?;
            hooks.step(Written::Keys(*sector).step(is_verified));
        }
        Ok(())
    }
}
