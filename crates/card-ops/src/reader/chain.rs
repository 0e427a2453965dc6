//! Sending one APDU to a reader, in as many parts as it takes.

use card_core::apdu::{CommandApdu, ResponseApdu};
use card_core::internal::Replied;
use card_core::{AsyncTransport, Cause, Failure, Outcome};
use crt310_proto::chain::{Chain, MAX_RESPONSE_LEN};
use crt310_proto::command::{ApduStep, MAX_COMMAND_PART, MAX_RESPONSE_PART, ReceivePart};

use super::{Reader, Slot};
use crate::chip::{CHECK_CHIP, Chip, TRIES, is_line_fault};
use crate::error::refusal::doubt;
use crate::{Error, ErrorKind, Result};

/// How far a chain has got.
#[derive(Default)]
struct Progress {
    /// The steps that went well.
    steps: u32,
    /// Whether a part of the APDU was sent again after a NAK.
    resent_part: bool,
    /// Whether a request for a part of the response was.
    resent_request: bool,
}

impl Progress {
    /// Whether `response` shows that no step ran twice, as one may if its NAK was forged. `le` is
    /// the most data that the APDU allows in it.
    fn is_proved_by(&self, response: &[u8], le: Option<usize>) -> bool {
        // A part too many makes an APDU longer than its Lc says, and no chip accepts that.
        let is_accepted = ResponseApdu::parse(response).is_ok_and(|response| {
            let [first, _] = response.status.to_bytes();
            matches!(first, 0x90 | 0x61)
        });
        // A request too many skips a whole part, for which a full response has no room.
        let data = response.len().saturating_sub(2);
        let is_full = le.is_some_and(|le| data + MAX_RESPONSE_PART > le);
        (is_accepted || !self.resent_part) && (is_full || !self.resent_request)
    }
}

impl<T: AsyncTransport> Reader<T> {
    /// Returns the length of the response, whose data the APDU limits to `le`.
    pub(super) async fn send_chain(
        &mut self,
        slot: Slot,
        mut chain: Chain<'_>,
        le: Option<usize>,
    ) -> Result<usize> {
        if self.broken_chains & slot.bit() != 0 {
            // The reader would join this APDU to what is left of that one.
            return Err(Error::bad_card(
                "an earlier APDU broke off",
                "reset the chip",
            ));
        }
        self.select(slot).await?;
        // If this is dropped, the chain may be anywhere.
        self.broken_chains |= slot.bit();
        let is_long = !chain.reaches_card();
        let mut progress = Progress::default();
        let result = self.run_chain(&mut chain, &mut progress).await;
        let is_broken = result.as_ref().is_err_and(|error| {
            progress.steps > 0 || is_long && error.outcome() != Outcome::Refused
        });
        if !is_broken {
            self.broken_chains &= !slot.bit();
        }
        result.map_err(|error| match error.outcome() {
            Outcome::NotRun if is_broken => {
                error.with_remedy("reset the chip, then send the APDU again")
            }
            _ => error,
        })?;
        let response = chain.response().unwrap_or_default();
        if !progress.is_proved_by(response, le) {
            return Err(Error::from(Failure::Unknown(Cause::Rejected)).with_remedy(CHECK_CHIP));
        }
        Ok(response.len())
    }

    async fn run_chain(&mut self, chain: &mut Chain<'_>, progress: &mut Progress) -> Result<()> {
        while let Some(command) = chain.command() {
            let has_run = chain.has_run();
            let reaches_card = chain.reaches_card();
            let naks_before = self.session.link.believed_naks();
            let step = self.ask(&command).await.and_then(|part| {
                let broken = |error| Error::new(Outcome::Unknown, ErrorKind::Card, error);
                chain.handle_reply(&part).map_err(broken)
            });
            let was_resent = self.session.link.believed_naks() != naks_before;
            progress.resent_part |= was_resent && !reaches_card;
            progress.resent_request |= was_resent && has_run;
            let Err(error) = step.map_err(doubt) else {
                progress.steps += 1;
                continue;
            };
            // A reader refuses a last part that comes again, when the first copy has run.
            let is_second_refusal = was_resent && progress.steps > 0 && error.code().is_some();
            let is_in_doubt = error.outcome() == Outcome::Unknown || is_second_refusal;
            return Err(if has_run || reaches_card && is_in_doubt {
                error.unknown(CHECK_CHIP)
            } else {
                error.before_running()
            });
        }
        Ok(())
    }

    /// Fetches and drops what is left of a response, and says whether its end was reached.
    async fn discard_response(&mut self, slot: Slot) -> bool {
        let interface = slot.interface();
        let mut faults = 0;
        for _ in 0..MAX_RESPONSE_LEN / MAX_RESPONSE_PART + usize::from(TRIES) {
            match self.ask(&ReceivePart { interface }).await {
                Ok(part) if part.step == ApduStep::ReceiveMore => {}
                Ok(_) => return true,
                Err(error) if is_line_fault(&error) && faults < TRIES => faults += 1,
                // A reader that holds no response refuses.
                Err(error) => return error.outcome() == Outcome::Refused,
            }
        }
        false
    }
}

impl<T: AsyncTransport> Chip for (&mut Reader<T>, Slot) {
    async fn send(&mut self, apdu: CommandApdu<'_>, buffer: &mut [u8]) -> Result<usize> {
        let (reader, slot) = self;
        let chain = Chain::for_apdu(slot.interface(), apdu, buffer);
        reader.send_chain(*slot, chain, apdu.le()).await
    }

    async fn start_over(&mut self, apdu: &[u8]) -> bool {
        let (reader, slot) = self;
        // A reader may take no new APDU until the last response has been fetched whole.
        let is_clear = apdu.len() <= MAX_COMMAND_PART && reader.discard_response(*slot).await;
        if is_clear {
            reader.broken_chains &= !slot.bit();
        }
        is_clear
    }
}
