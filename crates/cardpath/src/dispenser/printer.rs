//! The thermal printer of the CIP-1000.

use kyt_proto::command::{Erase, Position, Print, PrintText};

use super::Dispenser;
use crate::Result;
use crate::session::Mode;
use crate::settle::{Finding, settle};

const CHECK_FACE: &str = "look at the card's face";

impl Dispenser {
    /// Prints on the card. No sensor sees print, so an unknown outcome stays unknown.
    pub fn print(&mut self, text: &PrintText) -> Result<()> {
        let command = Print { text: text.clone() };
        self.prepare(&command, Position::Printer)?;
        self.run(&command, Mode::Plain)
    }

    /// Erases what is printed on the card.
    pub fn erase(&mut self) -> Result<()> {
        self.prepare(&Erase, Position::Printer)?;
        // Erasing a blank card does no harm, so a machine that answers is simply asked again.
        let erase = |machine: &mut Self| machine.run(&Erase, Mode::Plain);
        settle(self, CHECK_FACE, erase, |machine| {
            erase(machine).map(Finding::Ran)
        })
    }

    /// Prints on a new card, which erasing makes blank again if the outcome is unknown.
    pub(super) fn print_on_blank(&mut self, text: &PrintText) -> Result<()> {
        settle(
            self,
            CHECK_FACE,
            |machine| machine.print(text),
            |machine| machine.erase().map(|()| Finding::DidNotRun),
        )
    }
}
