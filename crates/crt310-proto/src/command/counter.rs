//! Counts of passes, captures and wear.

use card_core::{Code, Writer};

use super::answer::Answer;
use super::field::{Digits, Written, decimal, put_decimal};
use crate::Reply;

commands! {
    /// CC2: reads how many cards went in and out.
    ReadPassCount("read pass count", [b"CC2"], ReadOnly, STANDARD, Neither) -> u32;

    /// CC3: reads how many cards were captured while counting was on.
    ReadCaptureCount("read capture count", [b"CC3"], ReadOnly, STANDARD, Neither) -> u32;

    /// CC5, CC4: sets the count past which a capture raises an alert.
    SetCaptureAlert("set capture alert", [b"CC5", b"CC4"], Idempotent, STANDARD, Neither) -> ();
    .by {
        /// Whether the count starts again from zero.
        clear_count: bool,
    }
    .data {
        /// The limit, up to 999.
        limit: u16 as Digits<3>,
    }

    /// CC6: sets the count of captures to zero.
    ClearCaptureCount("clear capture count", [b"CC6"], Idempotent, STANDARD, Neither) -> ();

    /// C, A1h, 0: reads how often a part was used.
    ReadWear("read wear", [b"C\xA10"], ReadOnly, STANDARD, Neither) -> u32;
    .data {
        /// The part.
        part: WearPart,
    }

    /// C, A1h, 1: sets a part's count, as after replacing it.
    SetWear("set wear", [b"C\xA11"], Idempotent, STANDARD, Neither) -> ();
    .data {
        /// The part.
        part: WearPart,
        /// The count, of up to 8 digits.
        count: u32 as Digits<8>,
    }
}

choice! {
    /// A part that wears out.
    WearPart {
        /// The shutter.
        Shutter = b'0',
        /// The magnetic head.
        Head = b'1',
        /// The chip contacts.
        Contacts = b'2',
    }
}

impl Answer for u32 {
    const EXPECTED: &str = "a count in decimal digits";

    fn parse(data: &[u8], _: Reply<'_>) -> Option<Self> {
        decimal(data)
    }

    fn write(&self, code: Code, out: &mut Writer<'_>) -> Written {
        let width = match &code.to_bytes() {
            b"CC2" => 7,
            b"CC3" => 3,
            _ => 8,
        };
        put_decimal(*self, width, out)
    }
}
