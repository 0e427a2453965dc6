//! The thermal printer of the CIP-1000.

use card_core::{AsyncTransport, Cause, Outcome};
use kyt_proto::command::{Erase, Position, Print, PrintText};

use super::{Action, Dispenser, Place};
use crate::error::refusal::doubt;
use crate::session::Mode;
use crate::settle::{Finding, settle};
use crate::{ErrorKind, Result};

const CHECK_FACE: &str = "look at the card's face";

impl<T: AsyncTransport> Dispenser<T> {
    /// Prints on the card. No sensor sees print, so an unknown outcome stays unknown.
    pub async fn print(&mut self, text: &PrintText) -> Result<()> {
        self.pass_printer(&Print { text: text.clone() }).await
    }

    /// Erases what is printed on the card.
    pub async fn erase(&mut self) -> Result<()> {
        settle! {
            check: CHECK_FACE,
            run: self.pass_printer(&Erase).await,
            // Erasing a blank card does no harm, so a machine that answers is simply asked again.
            look: { self.sensors().await.map(|_| Finding::Partly) },
        }
    }

    /// Prints on a new card, which erasing makes blank again if the outcome is unknown.
    pub(crate) async fn print_on_blank(&mut self, text: &PrintText) -> Result<()> {
        settle! {
            check: CHECK_FACE,
            run: self.print(text).await,
            look: |result| {
                if result.as_ref().is_err_and(|error| error.code().is_none()) {
                    self.erase().await?;
                }
                Ok(Finding::DidNotRun)
            },
        }
    }

    async fn pass_printer(&mut self, command: &dyn Action) -> Result<()> {
        self.check(command)?;
        self.bring_to(Position::Printer).await?;
        // The manual does not say where a pass leaves the card.
        self.place = Place::Unknown;
        let mut result = self.act(command, Mode::Plain).await;
        let is_late = result.as_ref().is_err_and(|error| {
            // If the ACK went wrong, a machine at work is only seen to ignore the probes.
            let is_unanswered = matches!(
                error.kind(),
                ErrorKind::Link(Cause::TimedOut | Cause::Busy | Cause::Silent | Cause::Garbled)
            );
            is_unanswered && error.outcome() == Outcome::Unknown
        });
        // The manual gives no time for a pass. A status read is answered once it is over.
        if is_late && self.sensors().await.is_ok() {
            self.hear_late_reply(command.spec_of(), &mut result);
        }
        result.map_err(doubt)
    }
}
