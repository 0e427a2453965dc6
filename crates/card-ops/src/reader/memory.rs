//! Contact memory cards: SLE4442, SLE4428 and I2C.

use card_core::AsyncTransport;
use card_core::{Data, Outcome, PayloadError};
use crt310_proto::command::{
    ActivateI2c, ActivateSle, DeactivateSle, MemoryKind, ProtectSle4428, ProtectSle4442, ReadI2c,
    ReadSle4428, ReadSle4428Protection, ReadSle4442, ReadSle4442Protection, WriteI2c, WriteSle4428,
    WriteSle4442,
};

use super::{Reader, SecurityCode};
use crate::error::Reason;
use crate::error::refusal::if_offered;
use crate::settle::{Finding, settle};
use crate::{Error, ErrorKind, Permanence, Result};

/// An SLE4442 can protect only its first bytes.
const SLE4442_PROTECTABLE: usize = 32;

impl<T: AsyncTransport> Reader<T> {
    /// Fills `buffer` from a memory card, page by page.
    pub async fn read_memory_into(
        &mut self,
        kind: MemoryKind,
        address: u16,
        buffer: &mut [u8],
    ) -> Result<()> {
        let pieces = kind.pieces(address, buffer.len())?;
        self.open_memory(kind).await?;
        for (at, length) in pieces {
            let piece = self.read_piece(kind, at, length).await?;
            buffer[(at - address).into()..][..piece.len()].copy_from_slice(&piece);
        }
        Ok(())
    }

    /// Writes to a memory card page by page, and reads each back. An SLE card needs its `code`, and
    /// is powered down afterwards, which locks it again.
    pub async fn write_memory(
        &mut self,
        kind: MemoryKind,
        address: u16,
        data: &[u8],
        code: Option<&SecurityCode>,
    ) -> Result<()> {
        let result = self.write_pieces(kind, address, data, code).await;
        self.lock_again(kind, result).await
    }

    /// Powers down an SLE card that may have been unlocked on the way to `result`.
    pub(super) async fn lock_again(&mut self, kind: MemoryKind, result: Result<()>) -> Result<()> {
        let is_untouched = result
            .as_ref()
            .is_err_and(|error| error.kind() == ErrorKind::Invalid);
        if kind.addressing().is_none() && !is_untouched {
            // The change stands whatever comes of this, and a move powers the card down too.
            let _ = self.ask(&DeactivateSle).await;
        }
        result
    }

    async fn write_pieces(
        &mut self,
        kind: MemoryKind,
        address: u16,
        data: &[u8],
        code: Option<&SecurityCode>,
    ) -> Result<()> {
        let pieces = kind.pieces(address, data.len())?;
        match code {
            Some(code) => self.verify_code(kind, code).await.map(drop)?,
            None if kind.addressing().is_some() => self.open_memory(kind).await?,
            None => {
                let reason = Reason::OfMemory("writing to an {} needs its security code", kind);
                return Err(Error::bad_input(reason));
            }
        }
        for (at, length) in pieces {
            let piece = &data[(at - address).into()..][..length.into()];
            let written = async {
                let before = if_offered(self.read_piece(kind, at, length).await)?;
                settle! {
                    check: "the bytes may be partly old and partly new; read them to see",
                    run: self.write_piece(kind, at, piece).await.map_err(doubt_status),
                    confirm: {
                        let now = self.read_piece(kind, at, length).await?;
                        Ok(Finding::of_write(*now == *piece, before.as_ref().map(|before| *before == now)))
                    },
                }
            };
            written
                .await
                .map_err(|error| after_pieces(at - address, error))?;
        }
        Ok(())
    }

    async fn write_piece(&mut self, kind: MemoryKind, address: u16, piece: &[u8]) -> Result<()> {
        let data = Data::new(piece)?;
        match kind {
            MemoryKind::Sle4442 => self.change_card(&WriteSle4442 { address, data }).await,
            MemoryKind::Sle4428 => {
                let write = WriteSle4428::new(address, data)?;
                self.change_card(&write).await
            }
            _ => self.change_card(&WriteI2c { address, data }).await,
        }
    }

    /// Protects bytes of an SLE card from writing, for good; so it needs [`Permanence::Allow`].
    /// `content` is what they hold now. An SLE4442 protects only its first 32 bytes.
    pub async fn protect_memory(
        &mut self,
        kind: MemoryKind,
        address: u16,
        content: &[u8],
        code: &SecurityCode,
        permanence: Permanence,
    ) -> Result<()> {
        kind.pieces(address, content.len()).map(drop)?;
        if kind == MemoryKind::Sle4442 && usize::from(address) + content.len() > SLE4442_PROTECTABLE
        {
            return Err(Error::bad_input(
                "an sle4442 protects only its first 32 bytes",
            ));
        }
        if permanence == Permanence::Refuse {
            return Err(Error::bad_input(
                "protection can never be undone; that needs an explicit request (--permanent)",
            ));
        }
        let result = self.protect_pieces(kind, address, content, code).await;
        self.lock_again(kind, result).await
    }

    async fn protect_pieces(
        &mut self,
        kind: MemoryKind,
        address: u16,
        content: &[u8],
        code: &SecurityCode,
    ) -> Result<()> {
        self.verify_code(kind, code).await?;
        for (at, length) in kind.pieces(address, content.len())? {
            let piece = &content[(at - address).into()..][..length.into()];
            let protected = async {
                let before = if_offered(self.count_protected(kind, at, piece.len()).await)?;
                settle! {
                    check: "some of the bytes may be protected for good and others not; protect them again",
                    run: self.protect_piece(kind, at, piece).await.map_err(doubt_status),
                    confirm: {
                        let now = self.count_protected(kind, at, piece.len()).await?;
                        Ok(Finding::of_write(now == piece.len(), Some(now == before.unwrap_or(0))))
                    },
                }
            };
            protected
                .await
                .map_err(|error| after_pieces(at - address, error))?;
        }
        Ok(())
    }

    async fn protect_piece(&mut self, kind: MemoryKind, address: u16, piece: &[u8]) -> Result<()> {
        if kind == MemoryKind::Sle4442 {
            let protect = ProtectSle4442::permanently(address, Data::new(piece)?);
            return self.change_card(&protect).await;
        }
        let protect = ProtectSle4428::permanently(address, Data::new(piece)?);
        self.change_card(&protect).await
    }

    /// Powers the card afresh, and checks an SLE's kind, since the other's commands would harm it.
    pub(super) async fn open_memory(&mut self, kind: MemoryKind) -> Result<()> {
        self.set_contacts().await?;
        if let Some(addressing) = kind.addressing() {
            return self
                .ask(&ActivateI2c {
                    low_voltage: false,
                    addressing,
                })
                .await
                .map_err(Error::before_running);
        }
        let atr = self
            .ask(&ActivateSle)
            .await
            .map_err(Error::before_running)?;
        if atr.starts_with(if kind == MemoryKind::Sle4442 {
            &[0xA2, 0x13]
        } else {
            &[0x92, 0x23]
        }) {
            return Ok(());
        }
        Err(Error::bad_card(
            Reason::OfMemory("the card is no {}", kind),
            "check the kind of card",
        ))
    }

    pub(super) async fn read_piece(
        &mut self,
        kind: MemoryKind,
        address: u16,
        length: u16,
    ) -> Result<Data<1024>> {
        let data = match kind {
            MemoryKind::Sle4442 => self.ask(&ReadSle4442 { address, length }).await,
            MemoryKind::Sle4428 => self.ask(&ReadSle4428 { address, length }).await,
            _ => self.ask(&ReadI2c { address, length }).await,
        };
        exactly(length, data?)
    }

    async fn count_protected(
        &mut self,
        kind: MemoryKind,
        address: u16,
        length: usize,
    ) -> Result<usize> {
        let bits = match kind {
            MemoryKind::Sle4442 => exactly(
                4,
                self.ask(&ReadSle4442Protection {
                    address: 0,
                    length: 4,
                })
                .await?,
            ),
            _ => exactly(
                128,
                self.ask(&ReadSle4428Protection {
                    address: 0,
                    length: 128,
                })
                .await?,
            ),
        }?;
        Ok((usize::from(address)..)
            .take(length)
            .filter(|at| bits[at / 8] >> (at % 8) & 1 == 0)
            .count())
    }
}

/// The manual lists no status words, so none shows that a write did not begin.
pub(super) fn doubt_status(error: Error) -> Error {
    match error.kind() {
        ErrorKind::Card => error.with_outcome(Outcome::Unknown),
        _ => error,
    }
}

/// The error of a change that had `done` bytes behind it. Once one is done, no failure means
/// "nothing changed".
fn after_pieces(done: u16, error: Error) -> Error {
    match done {
        0 => error,
        _ => error
            .after_earlier_steps()
            .with_remedy("the first pages are done and the rest may not be; read the card to see"),
    }
}

pub(super) fn exactly(length: u16, data: Data<1024>) -> Result<Data<1024>> {
    if data.len() == length.into() {
        return Ok(data);
    }
    Err(Error::bad_reply(
        Outcome::NotRun,
        PayloadError::new("as many bytes as were asked for"),
    ))
}
