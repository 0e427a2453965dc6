//! The single steps of an APDU exchange. [`Chain`](crate::chain::Chain) puts them together.

use card_core::{Code, Writer};

use super::answer::Answer;
use super::field::{Rest, Written};
use super::{Data, Socket};
use crate::Reply;

/// The most bytes of a command APDU in one exchange.
pub const MAX_COMMAND_PART: usize = 261;
/// The most bytes of a response in one exchange.
pub const MAX_RESPONSE_PART: usize = 258;

commands! {
    /// CI9, CII, CZ4: sends a whole APDU, by whichever protocol the card speaks.
    Transmit("transmit APDU", [b"CI9", b"CII", b"CZ4"], Once, STANDARD, Both) -> ApduPart;
    .by {
        /// Where it goes.
        interface: Interface,
    }
    .data {
        /// The APDU.
        data: Data<MAX_COMMAND_PART> as Rest<4>,
    }

    /// CI3, CIC: sends a whole APDU by T=0.
    TransmitT0("transmit APDU by T=0", [b"CI3", b"CIC"], Once, STANDARD, Both) -> ApduPart;
    .by {
        /// Which chip.
        socket: Socket,
    }
    .data {
        /// The APDU.
        data: Data<MAX_COMMAND_PART> as Rest<4>,
    }

    /// CI4, CID: sends a whole APDU by T=1.
    TransmitT1("transmit APDU by T=1", [b"CI4", b"CID"], Once, STANDARD, Both) -> ApduPart;
    .by {
        /// Which chip.
        socket: Socket,
    }
    .data {
        /// The APDU.
        data: Data<MAX_COMMAND_PART> as Rest<4>,
    }

    /// CI5, CIE, CZ5: sends a part of a long APDU, other than the last. Not for T=0.
    TransmitPart("transmit APDU part", [b"CI5", b"CIE", b"CZ5"], Once, STANDARD, Both) -> ApduPart;
    .by {
        /// Where it goes.
        interface: Interface,
    }
    .data {
        /// The part.
        data: Data<MAX_COMMAND_PART> as Rest<1>,
    }

    /// CI6, CIF, CZ6: sends the last part of a long APDU.
    TransmitLast("transmit last APDU part", [b"CI6", b"CIF", b"CZ6"], Once, STANDARD, Both) -> ApduPart;
    .by {
        /// Where it goes.
        interface: Interface,
    }
    .data {
        /// The part.
        data: Data<MAX_COMMAND_PART> as Rest<1>,
    }

    /// CI7, CIG, CZ7: fetches the next part of a long response.
    ReceivePart("receive response part", [b"CI7", b"CIG", b"CZ7"], Once, STANDARD, Reply) -> ApduPart;
    .by {
        /// Where it comes from.
        interface: Interface,
    }
}

choice! {
    /// Where an APDU goes.
    Interface {
        /// The card's contact chip.
        Chip,
        /// The selected SAM.
        Sam,
        /// A contactless card.
        Contactless,
    }
}

choice! {
    /// What follows a step of an APDU exchange.
    #[derive(Default)]
    ApduStep {
        /// Nothing: the response is complete.
        #[default]
        Done,
        /// The reader waits for the next part of the command.
        SendMore,
        /// The reader holds more of the response.
        ReceiveMore,
        /// The card gave up, and is deactivated.
        Aborted,
    }
}

/// The reply to one step of an APDU exchange.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct ApduPart {
    /// What follows.
    pub step: ApduStep,
    /// A part of the response.
    pub data: Data<MAX_RESPONSE_PART>,
}

// The step takes the place of the parameter. A SAM's are a chip's plus 10h.
impl Answer for ApduPart {
    const EXPECTED: &str = "a step and at most 258 bytes";

    fn parse(data: &[u8], reply: Reply<'_>) -> Option<Self> {
        let step = match reply.code().to_bytes()[2] & 0x0F {
            0x3 | 0x4 | 0x6 | 0x9 => ApduStep::Done,
            0x5 => ApduStep::ReceiveMore,
            0x7 => ApduStep::SendMore,
            0xF => ApduStep::Aborted,
            _ => return None,
        };
        Some(Self {
            step,
            data: Data::new(data).ok()?,
        })
    }

    fn write(&self, _: Code, out: &mut Writer<'_>) -> Written {
        out.put(&self.data)
    }

    fn echo(&self, command: Code) -> Code {
        let [kind, cm, pm] = command.to_bytes();
        let step = match (self.step, pm & 0x0F) {
            (ApduStep::Done, 0x3) => 0x3,
            (ApduStep::Done, 0x7) => 0x6,
            (ApduStep::Done, _) => 0x4,
            (ApduStep::ReceiveMore, _) => 0x5,
            (ApduStep::SendMore, _) => 0x7,
            (ApduStep::Aborted, _) => 0xF,
        };
        Code::new([kind, cm, pm & 0xF0 | step])
    }
}
