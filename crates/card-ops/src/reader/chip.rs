//! Chips that take APDUs: the card's, the SAMs, and contactless ones.

use card_core::AsyncTransport;
use card_core::apdu::CommandApdu;
use card_core::atr::Atr;
use crt310_proto::chain::Chain;
use crt310_proto::command::{
    ActivateChip, ActivateContactless, Activation, ContactlessCard, DeactivateChip,
    DeactivateContactless, Interface, ReadSensors, Sam, SelectSam, Sensors, SetContacts, Socket,
    WarmReset,
};

use super::Reader;
use crate::chip::{check_buffer, repeated_response, whole_response};
use crate::session::Mode;
use crate::settle::{Finding, settle};
use crate::{Error, Result};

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

impl<T: AsyncTransport> Reader<T> {
    /// Sets the voltages and rules for later resets. The default is ISO 7816-3 at any voltage.
    pub fn set_activation(&mut self, activation: Activation) {
        self.activation = activation;
    }

    /// Sets the contacts on the card, and powers and resets its chip.
    pub async fn reset_chip(&mut self) -> Result<Atr> {
        self.set_contacts().await?;
        self.activate(
            Slot::Chip,
            &ActivateChip {
                socket: Socket::Card,
                mode: self.activation,
            },
        )
        .await
    }

    /// Powers and resets a SAM.
    pub async fn reset_sam(&mut self, sam: Sam) -> Result<Atr> {
        self.activate(
            Slot::Sam(sam),
            &ActivateChip {
                socket: Socket::Sam,
                mode: self.activation,
            },
        )
        .await
    }

    /// Activates a contactless card: for APDUs if it takes them, and otherwise as MIFARE.
    pub async fn reset_contactless(&mut self) -> Result<ContactlessCard> {
        self.activate(Slot::Contactless, &ActivateContactless::ANY)
            .await
    }

    /// Resets the card's chip or a SAM without cutting its power.
    pub async fn warm_reset(&mut self, slot: Slot) -> Result<Atr> {
        let socket = slot
            .socket()
            .ok_or_else(|| Error::bad_input("a contactless card has no warm reset"))?;
        self.activate(slot, &WarmReset { socket }).await
    }

    /// Powers a chip down.
    pub async fn deactivate(&mut self, slot: Slot) -> Result<()> {
        self.select(slot).await?;
        match slot.socket() {
            Some(socket) => self.ask(&DeactivateChip { socket }).await,
            None => self.ask(&DeactivateContactless).await,
        }
    }

    /// Sends a short or extended APDU to a chip that has been reset, follows 61xx and 6Cxx, and
    /// returns the part of `buffer` that holds the whole response with its status word.
    ///
    /// Nothing shows whether an APDU ran, so an unknown outcome stays unknown. A response that
    /// does not fit ends in one too.
    pub async fn transmit_into<'a>(
        &mut self,
        slot: Slot,
        apdu: &[u8],
        buffer: &'a mut [u8],
    ) -> Result<&'a [u8]> {
        whole_response(&mut (self, slot), apdu, buffer).await
    }

    /// As [`transmit_into`](Self::transmit_into), for an APDU that does no harm if it runs twice,
    /// such as a SELECT or a READ BINARY. After a fault of the line it is sent again.
    ///
    /// That is not possible for an APDU of over 261 bytes, since only a reset of the chip clears
    /// the parts that the reader already has.
    pub async fn transmit_repeatable_into<'a>(
        &mut self,
        slot: Slot,
        apdu: &[u8],
        buffer: &'a mut [u8],
    ) -> Result<&'a [u8]> {
        repeated_response(&mut (self, slot), apdu, buffer).await
    }

    /// As [`transmit_into`](Self::transmit_into), but checks only the APDU's length, and leaves
    /// 61xx and 6Cxx to the caller, as PC/SC does.
    pub async fn transmit_verbatim_into<'a>(
        &mut self,
        slot: Slot,
        apdu: &[u8],
        buffer: &'a mut [u8],
    ) -> Result<&'a [u8]> {
        check_buffer(buffer)?;
        let chain = Chain::new(slot.interface(), apdu, buffer).map_err(Error::bad_input)?;
        let le = CommandApdu::parse(apdu).ok().and_then(|apdu| apdu.le());
        let length = self.send_chain(slot, chain, le).await?;
        Ok(&buffer[..length])
    }

    /// Lowers the contacts on the card, unless they are there. That moves the card, which ends a
    /// contactless session: call it first if both interfaces are to be used side by side.
    pub async fn set_contacts(&mut self) -> Result<()> {
        if self.are_contacts_set().await? {
            return Ok(());
        }
        let set = SetContacts { afresh: false };
        let result = settle! {
            check: "try again",
            run: self.run_on_card(&set, Mode::Motor).await.map(drop),
            look: { self.are_contacts_set().await.map(Finding::ran_if) },
        };
        result.map_err(Error::before_running)
    }

    async fn are_contacts_set(&mut self) -> Result<bool> {
        let status = self.ask(&ReadSensors).await?;
        Ok(status.sensors.contains(Sensors::CONTACTS_SET))
    }

    async fn activate<C: crt310_proto::Command + Sync>(
        &mut self,
        slot: Slot,
        command: &C,
    ) -> Result<C::Reply> {
        self.select(slot).await?;
        let answer = match slot {
            Slot::Sam(_) => self.ask(command).await,
            _ => self.run_on_card(command, Mode::Plain).await,
        }?;
        self.broken_chains &= !slot.bit();
        Ok(answer)
    }

    pub(super) async fn select(&mut self, slot: Slot) -> Result<()> {
        if let Slot::Sam(sam) = slot
            && self.selected_sam != Some(sam)
        {
            self.selected_sam = None;
            self.ask(&SelectSam { sam })
                .await
                .map_err(Error::before_running)?;
            self.selected_sam = Some(sam);
        }
        Ok(())
    }
}

impl Slot {
    pub(super) const fn bit(self) -> u8 {
        match self {
            Self::Chip => 1,
            Self::Contactless => 2,
            Self::Sam(sam) => 4 << sam as u8,
        }
    }

    pub(super) fn interface(self) -> Interface {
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
