//! The `SCardControl` codes. They work on any slot, and with `SCARD_SHARE_DIRECT` on an empty one.
//!
//! A move returns no data. If it fails, [`POSITION`] tells where the card is.

/// `SCARD_CTL_CODE(3100)`: waits for a card and takes it in, also one left in the gate. An optional
/// byte gives the wait in seconds, 1 to 255; the default is 30. A card already inside is a success.
pub const ACCEPT: u32 = 0x4200_0000 + 3100;

/// `SCARD_CTL_CODE(3101)`: puts the card in the gate, for the customer to take.
pub const EJECT: u32 = ACCEPT + 1;

/// `SCARD_CTL_CODE(3102)`: drops the card out of the rear, also from the gate.
pub const CAPTURE: u32 = ACCEPT + 2;

/// `SCARD_CTL_CODE(3103)`: returns one byte: 0 for no card, 1 in the gate, 2 inside, 3 jammed or
/// somewhere else.
pub const POSITION: u32 = ACCEPT + 3;

/// `SCARD_CTL_CODE(3104)`: takes one byte. With 1, the default, an empty reader takes in any card
/// that is offered; with 0, only [`ACCEPT`] does.
pub const AUTOMATIC_ENTRY: u32 = ACCEPT + 4;
