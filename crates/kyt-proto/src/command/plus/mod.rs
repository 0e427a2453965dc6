//! MIFARE Plus, on the CIM-1000. The machine does the AES; keys and data cross the line in clear.
//!
//! The machine answers positively whenever the card answered at all, so each reply is a `Result`
//! whose error is the card's own status byte.

#[cfg(test)]
mod tests;
mod types;
mod write;

use card_core::{PayloadError, RequestError, Writer};

pub use types::{
    Address, AesKey, Blocks, CardStatus, Mac, Protection, ReadData, ReadProtection, ValueChange,
};
pub use write::{Write, WritePerso};

use super::declare::{Custom, ReplyLayout, command};
use super::field::{Field, Payload, in_range, require};
use crate::Model;

command! {
    /// E02: ends personalization. The card leaves level 0 for good.
    CommitPerso {
        explicit: (),
    } -> Result<(), CardStatus>;
    b"E02", "Plus commit perso", Once, SLOW,
    card_data: Neither, models: [Cim1000];
}

impl CommitPerso {
    /// Asks for the step, which cannot be undone.
    pub const fn permanently() -> Self {
        Self { explicit: () }
    }
}

command! {
    /// E03: raises the card's security level for good. The manual gives no layout.
    SwitchLevel {
        data: Payload,
    } -> Payload;
    b"E03", "Plus switch level", Once, SLOW,
    card_data: Both, models: [Cim1000];
}

impl SwitchLevel {
    /// Asks for the step, which cannot be undone, with `data` sent as it is.
    pub const fn permanently(data: Payload) -> Self {
        Self { data }
    }

    /// The command's data.
    pub const fn data(&self) -> &Payload {
        &self.data
    }
}

command! {
    /// E04: level 1: has the card prove that it knows its level 1 key.
    AuthenticateLevel1 {
        /// The key.
        pub key: AesKey,
    } -> Result<(), CardStatus>;
    b"E04", "Plus level 1 authentication", Once, SLOW,
    card_data: Command, models: [Cim1000];
}

command! {
    /// E05: level 2: authenticates, after which the Classic commands work.
    AuthenticateLevel2 {
        /// The key's address.
        pub address: Address,
        /// The key.
        pub key: AesKey,
    } -> Result<(), CardStatus>;
    b"E05", "Plus level 2 authentication", Once, SLOW,
    card_data: Command, models: [Cim1000];
}

command! {
    /// E10: level 3: starts a session.
    AuthenticateFirst {
        /// The key's address.
        pub address: Address,
        /// The key.
        pub key: AesKey,
    } -> Result<(), CardStatus>;
    b"E10", "Plus first authentication", Once, SLOW,
    card_data: Command, models: [Cim1000];
}

command! {
    /// E11: level 3: changes to another key within a session.
    AuthenticateFollowing {
        /// The key's address.
        pub address: Address,
        /// The key.
        pub key: AesKey,
    } -> Result<(), CardStatus>;
    b"E11", "Plus following authentication", Once, SLOW,
    card_data: Command, models: [Cim1000];
}

command! {
    /// E12: level 3: ends the session.
    ResetAuthentication -> Result<(), CardStatus>;
    b"E12", "Plus reset authentication", Once, SLOW,
    card_data: Neither, models: [Cim1000];
}

command! {
    /// E13: level 3: reads blocks.
    Read {
        /// How the exchange with the card is protected.
        pub protection: ReadProtection,
        /// The first block.
        pub address: Address,
        /// How many blocks: 1 to 8.
        pub count: u8,
    } -> Result<ReadData, CardStatus> as Custom;
    b"E13", "Plus read", ReadOnly, SLOW,
    card_data: Reply, models: [Cim1000];
    check: |read| in_range("the number of blocks to read", read.count, 1..=8);
}

command! {
    /// E15: level 3: adds to a value.
    Increment {
        /// The blocks and the amount.
        pub change: ValueChange,
    } -> Result<Option<Mac>, CardStatus>;
    b"E15", "Plus increment", Once, SLOW,
    card_data: Command, models: [Cim1000];
}

command! {
    /// E16: level 3: subtracts from a value.
    Decrement {
        /// The blocks and the amount.
        pub change: ValueChange,
    } -> Result<Option<Mac>, CardStatus>;
    b"E16", "Plus decrement", Once, SLOW,
    card_data: Command, models: [Cim1000];
}

command! {
    /// E17: level 3: stores the card's transfer buffer in a block.
    Transfer {
        /// Whether the card signs its reply.
        pub reply_mac: bool,
        /// The block.
        pub target: Address,
    } -> Result<Option<Mac>, CardStatus>;
    b"E17", "Plus transfer", Once, SLOW,
    card_data: Neither, models: [Cim1000];
}

command! {
    /// E18: level 3: copies a value block to the card's transfer buffer.
    Restore {
        /// Whether the card signs its reply.
        pub reply_mac: bool,
        /// The block.
        pub source: Address,
    } -> Result<Option<Mac>, CardStatus>;
    b"E18", "Plus restore", Once, SLOW,
    card_data: Neither, models: [Cim1000];
}

command! {
    /// E20: runs the proximity check. The manual gives no layout.
    ProximityCheck {
        /// Sent as it is.
        pub data: Payload,
    } -> Payload;
    b"E20", "Plus proximity check", Once, SLOW,
    card_data: Both, models: [Cim1000];
}

type ReadReply = Result<ReadData, CardStatus>;

fn answers(read: &Read, reply: &ReadReply) -> bool {
    !reply
        .as_ref()
        .is_ok_and(|data| data.blocks.iter().len() != usize::from(read.count))
}

impl ReplyLayout<Read, ReadReply> for Custom {
    fn take(
        command: Option<&Read>,
        model: Model,
        mut data: &[u8],
    ) -> Result<ReadReply, PayloadError> {
        let reply = ReadReply::take(model, &mut data)?;
        let matches = command.is_none_or(|read| answers(read, &reply));
        matches
            .then_some(reply)
            .ok_or(PayloadError::new("as many blocks as were asked for"))
    }

    fn put(
        command: &Read,
        model: Model,
        reply: &ReadReply,
        out: &mut Writer<'_>,
    ) -> Result<(), RequestError> {
        require(
            answers(command, reply),
            "the reply has another number of blocks",
        )?;
        reply.put(model, out)
    }
}
