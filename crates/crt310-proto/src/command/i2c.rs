//! I2C memory cards.

use super::Data;
use super::field::{Counted, Length, Word};

commands! {
    /// CS0: powers the card. The contacts must be set.
    ActivateI2c("activate I2C card", [b"CS0"], Idempotent, STANDARD, Neither) -> ();
    .data {
        /// Whether the supply is 3 V and not 5 V.
        low_voltage: bool,
        /// How the card is addressed.
        addressing: Addressing,
    }

    /// CS1: powers the card down.
    DeactivateI2c("deactivate I2C card", [b"CS1"], Idempotent, STANDARD, Neither) -> ();

    /// CS2: reads a status byte whose layout the manual does not give.
    ReadI2cStatus("read I2C card status", [b"CS2"], ReadOnly, STANDARD, Neither) -> Data<1024>;

    /// CS3: reads within one page; [`MemoryKind::pieces`](super::MemoryKind::pieces) finds them.
    ReadI2c("read I2C card", [b"CS3"], ReadOnly, STANDARD, Reply) -> Data<1024>;
    .prefix b"\x00\xB0"
    .data {
        /// The first address.
        address: u16 as Word<{ u16::MAX }>,
        /// How many bytes, from 1.
        length: u16 as Length,
    }

    /// CS3: writes within one page.
    WriteI2c("write I2C card", [b"CS3"], Once, STANDARD, Command) -> ();
    .prefix b"\x00\xD0"
    .data {
        /// The first address.
        address: u16 as Word<{ u16::MAX }>,
        /// The bytes.
        data: Data<256> as Counted,
    }
}

choice! {
    /// The size of an I2C card's word address.
    Addressing {
        /// One byte: up to the 24C16.
        OneByte = b'1',
        /// Two bytes: from the 24C32.
        TwoBytes = b'2',
    }
}
