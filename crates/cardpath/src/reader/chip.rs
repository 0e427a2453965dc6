//! Chips that take APDUs: the card's, the SAMs, and contactless ones.

use card_core::Outcome;
use card_core::atr::Atr;
use crt310_proto::chain::{Chain, MAX_RESPONSE_LEN};
use crt310_proto::command::{
    ActivateChip, ActivateContactless, Activation, ContactlessCard, DeactivateChip,
    DeactivateContactless, Interface, MAX_COMMAND_PART, ReadSensors, Sam, SelectSam, Sensors,
    SetContacts, Socket, WarmReset,
};
use zeroize::Zeroizing;

use super::Reader;
use crate::chip::{CHECK_CHIP, whole_response};
use crate::refusal::doubt_lost_answer;
use crate::session::Mode;
use crate::settle::{Finding, settle};
use crate::{Error, ErrorKind, Result};

/// Where a chip that takes APDUs is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Slot {
    /// Under the card's contacts.
    Chip,
    /// In a SAM socket.
    Sam(Sam),
    /// In a contactless card.
    Contactless,
}

impl Reader {
    /// Sets the voltages and rules for later resets. The default is ISO 7816-3 at any voltage.
    pub fn set_activation(&mut self, activation: Activation) {
        self.activation = activation;
    }

    /// Sets the contacts on the card, and powers and resets its chip.
    pub fn reset_chip(&mut self) -> Result<Atr> {
        self.set_contacts()?;
        self.activate(
            Slot::Chip,
            &ActivateChip {
                socket: Socket::Card,
                mode: self.activation,
            },
        )
    }

    /// Powers and resets a SAM.
    pub fn reset_sam(&mut self, sam: Sam) -> Result<Atr> {
        self.activate(
            Slot::Sam(sam),
            &ActivateChip {
                socket: Socket::Sam,
                mode: self.activation,
            },
        )
    }

    /// Activates a contactless card: for APDUs if it takes them, and otherwise as MIFARE.
    pub fn reset_contactless(&mut self) -> Result<ContactlessCard> {
        self.activate(Slot::Contactless, &ActivateContactless::ANY)
    }

    /// Resets the card's chip or a SAM without cutting its power.
    pub fn warm_reset(&mut self, slot: Slot) -> Result<Atr> {
        let socket = slot
            .socket()
            .ok_or_else(|| Error::invalid("a contactless card has no warm reset"))?;
        self.activate(slot, &WarmReset { socket })
    }

    /// Powers a chip down.
    pub fn deactivate(&mut self, slot: Slot) -> Result<()> {
        self.select(slot)?;
        match slot.socket() {
            Some(socket) => self.run(&DeactivateChip { socket }, Mode::Plain),
            None => self.run(&DeactivateContactless, Mode::Plain),
        }
    }

    /// [`transmit_to`](Self::transmit_to) the card's contact chip.
    pub fn transmit(&mut self, apdu: &[u8]) -> Result<Vec<u8>> {
        self.transmit_to(Slot::Chip, apdu)
    }

    /// Sends a short or extended APDU to a chip that has been reset, follows 61xx and 6Cxx, and
    /// returns the whole response with its status word.
    ///
    /// Nothing shows whether an APDU ran, so an unknown outcome stays unknown.
    pub fn transmit_to(&mut self, slot: Slot, apdu: &[u8]) -> Result<Vec<u8>> {
        whole_response(apdu, |apdu| {
            self.transmit_verbatim(slot, &Zeroizing::new(apdu.bytes().collect::<Vec<u8>>()))
        })
    }

    /// As [`transmit_to`](Self::transmit_to), but checks only the APDU's length, and leaves 61xx
    /// and 6Cxx to the caller, as PC/SC does.
    pub fn transmit_verbatim(&mut self, slot: Slot, apdu: &[u8]) -> Result<Vec<u8>> {
        let mut response = vec![0; MAX_RESPONSE_LEN];
        let mut chain =
            Chain::new(slot.interface(), apdu, &mut response).map_err(Error::invalid)?;
        if self.broken_chains.contains(&slot) {
            // The reader would join this APDU to what is left of that one.
            return Err(Error::bad_card(
                "an earlier long APDU broke off",
                "reset the chip",
            ));
        }
        self.select(slot)?;
        match self.run_chain(&mut chain) {
            Err(error) if apdu.len() > MAX_COMMAND_PART => {
                self.broken_chains.push(slot);
                return Err(match error.outcome() {
                    Outcome::NotRun => {
                        error.with_remedy("reset the chip, then send the APDU again")
                    }
                    _ => error,
                });
            }
            result => result?,
        }
        let length = chain.response().map_or(0, <[u8]>::len);
        response.truncate(length);
        response.shrink_to_fit();
        Ok(response)
    }

    fn run_chain(&mut self, chain: &mut Chain<'_>) -> Result<()> {
        while let Some(command) = chain.command() {
            let (has_run, reaches_card) = (chain.has_run(), chain.reaches_card());
            let step = self.run(&command, Mode::Plain).and_then(|part| {
                let broken = |error| Error::new(Outcome::Unknown, ErrorKind::Card, error);
                chain.handle_reply(&part).map_err(broken)
            });
            let Err(error) = step.map_err(doubt_lost_answer) else {
                continue;
            };
            return Err(
                if has_run || reaches_card && error.outcome() == Outcome::Unknown {
                    error.with_outcome(Outcome::Unknown).with_remedy(CHECK_CHIP)
                } else {
                    error.before_running()
                },
            );
        }
        Ok(())
    }

    /// Lowers the contacts on the card, unless they are there. That moves the card, which ends a
    /// contactless session: call it first if both interfaces are to be used side by side.
    pub fn set_contacts(&mut self) -> Result<()> {
        let are_set = |reader: &mut Self| {
            Ok::<_, Error>(
                reader
                    .execute(&ReadSensors)?
                    .sensors
                    .contains(Sensors::CONTACTS_SET),
            )
        };
        if are_set(self)? {
            return Ok(());
        }
        settle(
            self,
            "try again",
            |reader| {
                reader
                    .run_on_card(&SetContacts { afresh: false }, Mode::Settled)
                    .map(drop)
            },
            |reader| are_set(reader).map(Finding::ran_if),
        )
        .map_err(Error::before_running)
    }

    fn activate<C: crt310_proto::Command>(&mut self, slot: Slot, command: &C) -> Result<C::Reply> {
        self.select(slot)?;
        let answer = match slot {
            Slot::Sam(_) => self.run(command, Mode::Plain),
            _ => self.run_on_card(command, Mode::Plain),
        }?;
        self.broken_chains.retain(|&broken| broken != slot);
        Ok(answer)
    }

    fn select(&mut self, slot: Slot) -> Result<()> {
        if let Slot::Sam(sam) = slot
            && self.selected_sam != Some(sam)
        {
            self.selected_sam = None;
            self.run(&SelectSam { sam }, Mode::Plain)
                .map_err(Error::before_running)?;
            self.selected_sam = Some(sam);
        }
        Ok(())
    }
}

impl Slot {
    fn interface(self) -> Interface {
        match self {
            Self::Chip => Interface::Chip,
            Self::Sam(_) => Interface::Sam,
            Self::Contactless => Interface::Contactless,
        }
    }

    fn socket(self) -> Option<Socket> {
        match self {
            Self::Chip => Some(Socket::Card),
            Self::Sam(_) => Some(Socket::Sam),
            Self::Contactless => None,
        }
    }
}
