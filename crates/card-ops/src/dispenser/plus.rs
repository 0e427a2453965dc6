//! MIFARE Plus cards, on the CIM-1000.

use card_core::mifare::{Block, BlockData, KeyType, Sector};
use card_core::{AsyncTransport, Outcome, PayloadError, RequestError, Spec, Writer};
use kyt_proto::command::Position;
use kyt_proto::command::plus::{
    Address, AesKey, AuthenticateFirst, AuthenticateLevel1, AuthenticateLevel2, Blocks, CardStatus,
    CommitPerso, Decrement, Increment, Protection, Read, ReadProtection, ValueChange, Write,
    WritePerso,
};
use kyt_proto::{Command, ErrorCode, Model, Reply, ReplyError};

use super::{Dispenser, apart};
use crate::error::refusal::doubt;
use crate::mifare::Change;
use crate::session::Mode;
use crate::settle::{Finding, repeat, settle};
use crate::{Auth, Error, ErrorKind, Permanence, Result};

/// The AES key of the sector that is being worked on.
pub(super) type PlusKey = (KeyType, AesKey);

/// What a card that has left level 0 says to personalization.
const WRONG_LEVEL: CardStatus = CardStatus(0x0B);

const CHECK_PERSO: &str = "the keys and blocks may be partly written, and nothing is committed; personalize the card again, which does no harm";
const CHECK_COMMIT: &str = "the card may be committed; if it still takes personalization, it is not, and should be personalized again";

impl<T: AsyncTransport> Dispenser<T> {
    /// Writes keys and blocks to a MIFARE Plus card at level 0. With [`Permanence::Allow`] it then
    /// commits them, and the card leaves that level for good.
    ///
    /// A card commits only once it has its master key, its configuration key and its level 3
    /// switch key. After an unknown outcome a key may be partly written, so personalize the card
    /// again before it is committed.
    pub async fn personalize_plus(
        &mut self,
        content: &[(Address, BlockData)],
        commit: Permanence,
    ) -> Result<()> {
        let write = |&(address, data): &(Address, BlockData)| -> Result<WritePerso> {
            Ok(WritePerso::new(address, Blocks::new(data.as_bytes())?)?)
        };
        let Some(first) = content.first() else {
            return Err(Error::bad_input(
                "there is nothing to write; give a key or a block",
            ));
        };
        for entry in content {
            self.check(&write(entry)?)?;
        }
        self.bring_to(Position::Rf).await?;
        let is_plus = self.answers_as_plus().await?;
        let judge = |error: Error| match error.kind() {
            // It did not take the command before either, so nothing was cut short.
            ErrorKind::Kyt(ErrorCode::RF_COMMAND) if !is_plus => error,
            _ => doubt(error),
        };
        for (index, entry) in content.iter().enumerate() {
            let written = repeat!(self.run_plus(&write(entry)?).await.map_err(judge));
            written.map_err(|error| {
                if index == 0 && error.outcome() != Outcome::Unknown {
                    error
                } else {
                    error.unknown(CHECK_PERSO)
                }
            })?;
        }
        if commit == Permanence::Refuse {
            return Ok(());
        }
        let committed = settle! {
            check: CHECK_COMMIT,
            run: self.run_plus(&CommitPerso::permanently()).await.map_err(doubt),
            // Only a card at level 0 takes a write that it took before.
            look: {
                match self.run_plus(&write(first)?).await {
                    Err(error) if error.kind() == ErrorKind::Plus(WRONG_LEVEL) => Ok(Finding::Ran),
                    written => written.map(|()| Finding::DidNotRun),
                }
            },
        };
        committed.map_err(|error| error.unknown(CHECK_COMMIT))
    }

    /// Whether the card may be a MIFARE Plus, which answers even a read that it refuses. It is an
    /// error if no card answers at all.
    async fn answers_as_plus(&mut self) -> Result<bool> {
        let read = whole_read(Block::MANUFACTURER);
        match self.run_keeping(&read, Mode::Plain, |_| Ok(())).await {
            Ok(()) => Ok(true),
            Err(error) => match error.kind() {
                ErrorKind::Kyt(ErrorCode::RF_COMMAND) => Ok(false),
                ErrorKind::Kyt(ErrorCode::RF_NO_CARD) | ErrorKind::Link(_) => Err(error),
                _ => Ok(true),
            },
        }
    }

    /// Has a MIFARE Plus card at security `level` 1 to 3 prove that it holds the AES key of `auth`
    /// at `address`. At level 2, that lets the Classic operations through. At level 3, operations
    /// with [`Auth::plus`] authenticate by themselves.
    ///
    /// The keys that raise a card's level are refused, since that cannot be undone.
    pub async fn authenticate_plus(
        &mut self,
        level: u8,
        address: Address,
        auth: &Auth,
    ) -> Result<()> {
        let Some(key) = auth.aes.clone() else {
            return Err(Error::bad_input(
                "a MIFARE Plus card needs an AES key, written aes-a:HEX",
            ));
        };
        if matches!(
            address,
            Address::LEVEL_2_SWITCH_KEY | Address::LEVEL_3_SWITCH_KEY
        ) {
            return Err(Error::bad_input(
                "this key would raise the card's level for good",
            ));
        }
        match (level, address) {
            (1, Address::LEVEL_1_KEY) => self.prove(&AuthenticateLevel1 { key }).await,
            (1, _) => Err(Error::bad_input("level 1 has only the key at address 9004")),
            (2, _) => self.prove(&AuthenticateLevel2 { address, key }).await,
            (3, _) => self.prove(&AuthenticateFirst { address, key }).await,
            _ => Err(Error::bad_input("the security level must be 1, 2 or 3")),
        }
    }

    async fn prove(
        &mut self,
        command: &(impl Command<Reply = Result<(), CardStatus>> + Sync),
    ) -> Result<()> {
        self.check(command)?;
        self.bring_to(Position::Rf).await?;
        settle! {
            check: "try again",
            run: self.run_plus(command).await,
            // A second proof does no harm.
            look: { Ok(Finding::DidNotRun) },
        }
    }

    /// Each command starts a session of its own, since reading the UID may end the last.
    async fn start_session(&mut self, sector: Sector, key: &PlusKey) -> Result<()> {
        let (address, key) = (Address::sector_key(sector, key.0), key.1.clone());
        self.prove(&AuthenticateFirst { address, key }).await
    }

    pub(super) async fn read_plus(&mut self, block: Block, key: &PlusKey) -> Result<BlockData> {
        self.start_session(block.sector(), key).await?;
        let read = whole_read(block);
        self.run_keeping(&read, Mode::Settled, |answer| match &answer {
            // The reply was checked to hold one.
            Ok(data) => Ok(data.blocks.iter().next().unwrap_or_default()),
            Err(status) => Err(refusal(&read, *status)),
        })
        .await
    }

    pub(super) async fn write_plus(
        &mut self,
        block: Block,
        data: &BlockData,
        key: &PlusKey,
    ) -> Result<()> {
        self.start_session(block.sector(), key).await?;
        let spec = apart(|| whole_write(block, data).map(|write| write.spec()))?;
        let write = WriteOne { spec, block, data };
        self.run_plus(&write).await.map(drop).map_err(doubt)
    }

    pub(super) async fn change_plus(
        &mut self,
        block: Block,
        way: Change,
        amount: u32,
        key: &PlusKey,
    ) -> Result<()> {
        self.start_session(block.sector(), key).await?;
        // With a target, the card changes and stores the value in one step.
        let change = ValueChange {
            reply_mac: true,
            source: block.into(),
            target: Some(block.into()),
            amount: amount.into(),
        };
        let changed = match way {
            Change::Credit => self.run_plus(&Increment { change }).await,
            Change::Debit => self.run_plus(&Decrement { change }).await,
        };
        changed.map(drop).map_err(doubt)
    }

    async fn run_plus<R>(
        &mut self,
        command: &(impl Command<Reply = Result<R, CardStatus>> + Sync),
    ) -> Result<R> {
        let answer = self.run(command, Mode::Settled).await?;
        answer.map_err(|status| refusal(command, status))
    }
}

fn refusal(command: &impl Command, status: CardStatus) -> Error {
    Error::from(status).during(command.spec().name)
}

/// Stands for a [`Write`] of one block. That is as large as a frame, so no future holds it.
struct WriteOne<'a> {
    spec: Spec,
    block: Block,
    data: &'a BlockData,
}

fn whole_read(block: Block) -> Read {
    let protection = ReadProtection {
        encrypted: true,
        reply_mac: true,
        command_mac: true,
    };
    Read {
        protection,
        address: block.into(),
        count: 1,
    }
}

fn whole_write(block: Block, data: &BlockData) -> Result<Write, RequestError> {
    let protection = Protection {
        encrypted: true,
        reply_mac: true,
    };
    Write::new(protection, block.into(), Blocks::new(data.as_bytes())?)
}

impl Command for WriteOne<'_> {
    type Reply = <Write as Command>::Reply;

    fn spec(&self) -> Spec {
        self.spec
    }

    fn write_data(&self, model: Model, out: &mut Writer<'_>) -> Result<(), RequestError> {
        whole_write(self.block, self.data)?.write_data(model, out)
    }

    fn read_reply(&self, model: Model, reply: Reply<'_>) -> Result<Self::Reply, ReplyError> {
        apart(|| match &whole_write(self.block, self.data) {
            Ok(write) => write.read_reply(model, reply),
            Err(_) => Err(PayloadError::new("no reply to a write that was not sent").into()),
        })
    }
}
