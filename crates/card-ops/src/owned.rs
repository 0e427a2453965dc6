//! The methods that allocate their results.

use alloc::string::{String, ToString};
use alloc::vec;
use alloc::vec::Vec;

use card_core::AsyncTransport;
use card_core::mifare::{Block, BlockData, Sector};
use crt310_proto::chain::MAX_RESPONSE_LEN;
use crt310_proto::command::{self as crt310, MemoryKind};
use kyt_proto::command as kyt;

use crate::error::refusal::unless_refused;
use crate::{Auth, Dispenser, Model, Reader, Result, Slot};

/// A device's identity. Its texts are the device's own, with unprintable bytes escaped.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Info {
    /// The model that it is driven as.
    pub model: Model,
    /// The name that it gives itself.
    pub name: String,
    /// Its firmware version.
    pub firmware: String,
    /// Its serial number, if it reports one.
    pub serial_number: Option<String>,
}

macro_rules! on_both {
    () => {
        /// As [`read_sector_into`](Self::read_sector_into), with each block's number.
        pub async fn read_sector(
            &mut self,
            sector: Sector,
            auth: &Auth,
        ) -> Result<Vec<(Block, BlockData)>> {
            let mut buffer = [BlockData::default(); 15];
            let blocks = self.read_sector_into(sector, auth, &mut buffer).await?;
            Ok(sector.data_blocks().zip(blocks.iter().copied()).collect())
        }
    };
}

impl<T: AsyncTransport> Dispenser<T> {
    on_both!();

    /// Reads the machine's name and firmware version.
    pub async fn info(&mut self) -> Result<Info> {
        let name = self.ask(&kyt::ReadModel).await?.to_string();
        let firmware = self.ask(&kyt::ReadVersion).await?.to_string();
        Ok(Info {
            model: self.model().into(),
            name,
            firmware,
            serial_number: None,
        })
    }

    /// As [`transmit_into`](Self::transmit_into), for a response of any length.
    pub async fn transmit(&mut self, apdu: &[u8]) -> Result<Vec<u8>> {
        let mut buffer = vec![0; MAX_RESPONSE_LEN];
        Ok(self.transmit_into(apdu, &mut buffer).await?.to_vec())
    }

    /// As [`transmit_repeatable_into`](Self::transmit_repeatable_into), for a response of any length.
    pub async fn transmit_repeatable(&mut self, apdu: &[u8]) -> Result<Vec<u8>> {
        let mut buffer = vec![0; MAX_RESPONSE_LEN];
        Ok(self
            .transmit_repeatable_into(apdu, &mut buffer)
            .await?
            .to_vec())
    }
}

impl<T: AsyncTransport> Reader<T> {
    on_both!();

    /// Reads the reader's product type, firmware version and serial number.
    pub async fn info(&mut self) -> Result<Info> {
        let of = crt310::Version::Firmware;
        let firmware = self.ask(&crt310::ReadVersion { of }).await?.to_string();
        // Relatives of this model may lack the other two commands.
        let name = unless_refused(self.ask(&crt310::ReadProductType).await)?;
        let name = name.unwrap_or_default().to_string();
        let serial_number = unless_refused(self.ask(&crt310::ReadSerialNumber).await)?;
        Ok(Info {
            model: Model::Crt310,
            name,
            firmware,
            serial_number: serial_number.map(|number| number.to_string()),
        })
    }

    /// [`transmit_to`](Self::transmit_to) the card's contact chip.
    pub async fn transmit(&mut self, apdu: &[u8]) -> Result<Vec<u8>> {
        self.transmit_to(Slot::Chip, apdu).await
    }

    /// As [`transmit_into`](Self::transmit_into), for a response of any length.
    pub async fn transmit_to(&mut self, slot: Slot, apdu: &[u8]) -> Result<Vec<u8>> {
        let mut buffer = vec![0; MAX_RESPONSE_LEN];
        Ok(self.transmit_into(slot, apdu, &mut buffer).await?.to_vec())
    }

    /// [`transmit_repeatable_to`](Self::transmit_repeatable_to) the card's contact chip.
    pub async fn transmit_repeatable(&mut self, apdu: &[u8]) -> Result<Vec<u8>> {
        self.transmit_repeatable_to(Slot::Chip, apdu).await
    }

    /// As [`transmit_repeatable_into`](Self::transmit_repeatable_into), for a response of any length.
    pub async fn transmit_repeatable_to(&mut self, slot: Slot, apdu: &[u8]) -> Result<Vec<u8>> {
        let mut buffer = vec![0; MAX_RESPONSE_LEN];
        Ok(self
            .transmit_repeatable_into(slot, apdu, &mut buffer)
            .await?
            .to_vec())
    }

    /// As [`transmit_verbatim_into`](Self::transmit_verbatim_into), for a response of any length.
    pub async fn transmit_verbatim(&mut self, slot: Slot, apdu: &[u8]) -> Result<Vec<u8>> {
        let mut buffer = vec![0; MAX_RESPONSE_LEN];
        Ok(self
            .transmit_verbatim_into(slot, apdu, &mut buffer)
            .await?
            .to_vec())
    }

    /// As [`read_memory_into`](Self::read_memory_into), for `length` bytes.
    pub async fn read_memory(
        &mut self,
        kind: MemoryKind,
        address: u16,
        length: usize,
    ) -> Result<Vec<u8>> {
        // The length is checked before that much is allocated.
        kind.pieces(address, length).map(drop)?;
        let mut bytes = vec![0; length];
        self.read_memory_into(kind, address, &mut bytes).await?;
        Ok(bytes)
    }
}
