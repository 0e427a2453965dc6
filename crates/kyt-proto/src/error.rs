//! The error codes in a machine's replies.

use core::fmt;

/// A reply that is not its command's result.
pub type ReplyError = card_core::ReplyError<ErrorCode>;

impl From<ErrorCode> for ReplyError {
    fn from(code: ErrorCode) -> Self {
        Self::Refused(code)
    }
}

/// The status of a negative reply. A code that no manual lists keeps its number.
///
/// `Display` gives the number, the meaning and the remedy.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ErrorCode(u16);

macro_rules! codes {
    ($($name:ident = $number:literal, $meaning:literal, $remedy:literal;)+) => {
        impl ErrorCode {
            $(#[doc = concat!(stringify!($number), ": ", $meaning, ".")] pub const $name: Self = Self($number);)+

            /// Every code that the manuals list.
            pub const ALL: &[Self] = &[$(Self::$name),+];

            const fn explanation(self) -> Option<(&'static str, &'static str)> {
                match self.0 {
                    $($number => Some(($meaning, $remedy)),)+
                    _ => None,
                }
            }
        }
    };
}

codes! {
    UNKNOWN_COMMAND = 0x2001, "the machine does not know this command", "check the model and the command's code";
    UNAVAILABLE_COMMAND = 0x2002, "this machine is not equipped for the command", "check which modules and options it has";
    BAD_DATA = 0x2003, "the machine does not accept the command's data", "check the data's layout and ranges";
    JAM = 0x2004, "a card is jammed", "open the machine and remove the card";
    NO_CARD = 0x2005, "there is no card in the machine", "dispense or insert a card first";
    CARD_PRESENT = 0x2006, "a card is already in the machine", "eject or capture it first";
    BUSY = 0x2007, "the machine is still working", "wait for it to finish";
    CLOCK = 0x2008, "the clock, or the time given for it, is not valid", "set the clock again";
    TWO_CARDS = 0x2009, "more than one card is in the card path", "remove the cards, and check the stacker's thickness setting";
    BAD_CARD = 0x200B, "the card cannot be used", "try another card";
    DISPENSER = 0x2100, "the dispenser unit is not usable", "restart the machine, and replace the unit if this persists";
    DISPENSER_LINK = 0x2101, "the controller cannot reach the dispenser unit", "check the unit's cable and restart the machine";
    STACKER_EMPTY = 0x2104, "the stacker is empty", "load cards into the stacker";
    MAG_MODULE = 0x2200, "the magnetic module is not usable", "check that one is fitted, or replace it";
    MAG_LINK = 0x2201, "the controller cannot reach the magnetic module", "check the module's cable and restart the machine";
    MAG_WRITE = 0x2202, "the stripe could not be written", "check the card's stripe and orientation, and clean the head";
    MAG_READ = 0x2203, "the stripe could not be read", "check the card's stripe and orientation, and clean the head";
    CHIP_CONTACT = 0x2204, "no chip answers at the contacts", "check that the card has a chip and is at the chip position";
    CHIP_COMMAND = 0x2205, "the exchange with the chip failed", "reset the chip, and check that it knows the command";
    TRACK_BLANK = 0x2209, "the track is blank", "write the track first, or read another";
    RF_MODULE = 0x2300, "the RF module is not usable", "check that one is fitted, or replace it";
    RF_LINK = 0x2301, "the controller cannot reach the RF module", "check the module's connector";
    RF_AUTHENTICATION = 0x2302, "the card rejected the key", "give the right key for the sector, and check whether it is key A or B";
    RF_WRITE = 0x2303, "the block could not be written", "check the access bits, and that the card is at the antenna";
    RF_READ = 0x2304, "the block could not be read", "check the access bits, and that the card is at the antenna";
    RF_NO_CARD = 0x2305, "no contactless card answers", "move a MIFARE card to the RF position";
    RF_VALUE = 0x2306, "the value could not be changed", "check that the block is a value block, and its access bits";
    RF_COMMAND = 0x2371, "the ISO 14443-4 exchange failed", "check the card's type, and that it is at the antenna";
    FLASH = 0x2400, "the controller's flash memory has failed", "replace the main board";
    PRINT = 0x2600, "the printer could not print", "check the card's position, and replace the printer if this persists";
    ERASE = 0x2601, "the printer could not erase", "check the card's position, and replace the printer if this persists";
    SOLENOID = 0x2602, "the printer's solenoid did not move", "have the solenoid and its sensor checked";
    PRINTER_HOT = 0x2603, "the print head is too hot", "let the machine cool down";
}

impl ErrorCode {
    /// The code with this number.
    pub const fn new(number: u16) -> Self {
        Self(number)
    }

    /// Its number.
    pub const fn number(self) -> u16 {
        self.0
    }

    /// What went wrong; `None` for a code that no manual lists.
    pub fn meaning(self) -> Option<&'static str> {
        self.explanation().map(|(meaning, _)| meaning)
    }

    /// What to do about it; `None` for a code that no manual lists.
    pub fn remedy(self) -> Option<&'static str> {
        self.explanation().map(|(_, remedy)| remedy)
    }
}

impl fmt::Display for ErrorCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.explanation() {
            Some((meaning, remedy)) => write!(f, "error {:04X}: {meaning}; {remedy}", self.0),
            None => write!(f, "error {:04X}, which no manual lists", self.0),
        }
    }
}

impl fmt::Debug for ErrorCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ErrorCode({:04X})", self.0)
    }
}

impl core::error::Error for ErrorCode {}

#[cfg(test)]
mod tests {
    use super::*;
    use std::string::ToString;

    #[test]
    fn every_listed_code_is_explained_and_others_keep_their_number() {
        let listed = [
            0x2001..=0x2009,
            0x200B..=0x200B,
            0x2100..=0x2101,
            0x2104..=0x2104,
            0x2200..=0x2205,
            0x2209..=0x2209,
            0x2300..=0x2306,
            0x2371..=0x2371,
            0x2400..=0x2400,
            0x2600..=0x2603,
        ];
        let explained = (0..=u16::MAX).filter(|&number| ErrorCode(number).remedy().is_some());
        assert!(explained.eq(listed.into_iter().flatten()));
        assert_eq!(
            ErrorCode(0x2104).to_string(),
            "error 2104: the stacker is empty; load cards into the stacker"
        );
        assert_eq!(
            ErrorCode(0x2ABC).to_string(),
            "error 2ABC, which no manual lists"
        );
    }
}
