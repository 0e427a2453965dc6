//! Contact memory cards: SLE4442, SLE4428 and I2C.

use card_core::{Data, Outcome, PayloadError};
use crt310_proto::command::{
    ActivateI2c, ActivateSle, MemoryKind, ProtectSle4428, ProtectSle4442, ReadI2c, ReadSle4428,
    ReadSle4428Protection, ReadSle4442, ReadSle4442Protection, WriteI2c, WriteSle4428,
    WriteSle4442,
};

use super::{Reader, SecurityCode};
use crate::session::Mode;
use crate::settle::{Finding, settle};
use crate::{Error, Permanence, Result};

/// An SLE4442 can protect only its first bytes.
const SLE4442_PROTECTABLE: usize = 32;

impl Reader {
    /// Reads `length` bytes of a memory card, page by page.
    pub fn read_memory(
        &mut self,
        kind: MemoryKind,
        address: u16,
        length: usize,
    ) -> Result<Vec<u8>> {
        let pieces = kind.pieces(address, length)?;
        self.open_memory(kind)?;
        let mut bytes = Vec::with_capacity(length);
        for (address, length) in pieces {
            bytes.extend_from_slice(&self.read_piece(kind, address, length)?);
        }
        Ok(bytes)
    }

    /// Writes to a memory card, page by page. An SLE card needs its `code`.
    pub fn write_memory(
        &mut self,
        kind: MemoryKind,
        address: u16,
        data: &[u8],
        code: Option<&SecurityCode>,
    ) -> Result<()> {
        let pieces = kind.pieces(address, data.len())?;
        match code {
            Some(code) => self.verify_code(kind, code).map(drop)?,
            None if kind.addressing().is_some() => self.open_memory(kind)?,
            None => {
                return Err(Error::invalid(format_args!(
                    "writing to an {kind} needs its security code"
                )));
            }
        }
        each_piece(pieces, data, |address, piece| {
            let (data, length) = (Data::new(piece)?, u16::try_from(piece.len()).unwrap_or(0));
            settle(
                self,
                "read the bytes to see whether they were written",
                |reader| match (kind, data.clone()) {
                    (MemoryKind::Sle4442, data) => {
                        reader.change_card(&WriteSle4442 { address, data })
                    }
                    (MemoryKind::Sle4428, data) => {
                        reader.change_card(&WriteSle4428::new(address, data)?)
                    }
                    (_, data) => reader.change_card(&WriteI2c { address, data }),
                },
                |reader| {
                    Ok(Finding::ran_if(
                        *reader.read_piece(kind, address, length)? == *piece,
                    ))
                },
            )
        })
    }

    /// Protects bytes of an SLE card from writing, for good; so it needs [`Permanence::Allow`].
    /// `content` is what they hold now. An SLE4442 protects only its first 32 bytes.
    pub fn protect_memory(
        &mut self,
        kind: MemoryKind,
        address: u16,
        content: &[u8],
        code: &SecurityCode,
        permanence: Permanence,
    ) -> Result<()> {
        let pieces = kind.pieces(address, content.len())?;
        if kind == MemoryKind::Sle4442 && usize::from(address) + content.len() > SLE4442_PROTECTABLE
        {
            return Err(Error::invalid(
                "an sle4442 protects only its first 32 bytes",
            ));
        }
        if permanence == Permanence::Refuse {
            return Err(Error::invalid(
                "protection can never be undone; that needs an explicit request",
            ));
        }
        self.verify_code(kind, code)?;
        each_piece(pieces, content, |address, piece| {
            settle(
                self,
                "read the protection bits to see whether they were set",
                |reader| match kind {
                    MemoryKind::Sle4442 => {
                        reader.change_card(&ProtectSle4442::permanently(address, Data::new(piece)?))
                    }
                    _ => {
                        reader.change_card(&ProtectSle4428::permanently(address, Data::new(piece)?))
                    }
                },
                |reader| {
                    reader
                        .is_protected(kind, address, piece.len())
                        .map(Finding::ran_if)
                },
            )
        })
    }

    /// Powers the card afresh, and checks an SLE's kind, since the other's commands would harm it.
    pub(super) fn open_memory(&mut self, kind: MemoryKind) -> Result<()> {
        self.set_contacts()?;
        if let Some(addressing) = kind.addressing() {
            return self
                .run(
                    &ActivateI2c {
                        low_voltage: false,
                        addressing,
                    },
                    Mode::Plain,
                )
                .map_err(Error::before_running);
        }
        let atr = self
            .run(&ActivateSle, Mode::Plain)
            .map_err(Error::before_running)?;
        if atr.starts_with(if kind == MemoryKind::Sle4442 {
            &[0xA2, 0x13]
        } else {
            &[0x92, 0x23]
        }) {
            return Ok(());
        }
        Err(Error::bad_card(
            format_args!("the card is no {kind}"),
            "check the kind of card",
        ))
    }

    pub(super) fn read_piece(
        &mut self,
        kind: MemoryKind,
        address: u16,
        length: u16,
    ) -> Result<Data<1024>> {
        let data = match kind {
            MemoryKind::Sle4442 => self.execute(&ReadSle4442 { address, length }),
            MemoryKind::Sle4428 => self.execute(&ReadSle4428 { address, length }),
            _ => self.execute(&ReadI2c { address, length }),
        };
        exactly(length, data?)
    }

    fn is_protected(&mut self, kind: MemoryKind, address: u16, length: usize) -> Result<bool> {
        let bits = match kind {
            MemoryKind::Sle4442 => exactly(
                4,
                self.execute(&ReadSle4442Protection {
                    address: 0,
                    length: 4,
                })?,
            ),
            _ => exactly(
                128,
                self.execute(&ReadSle4428Protection {
                    address: 0,
                    length: 128,
                })?,
            ),
        }?;
        Ok((usize::from(address)..)
            .take(length)
            .all(|at| bits[at / 8] >> (at % 8) & 1 == 0))
    }
}

/// Changes each piece of `data` in turn. Once one is done, no failure means "nothing changed".
fn each_piece(
    pieces: impl Iterator<Item = (u16, u16)>,
    data: &[u8],
    mut change: impl FnMut(u16, &[u8]) -> Result<()>,
) -> Result<()> {
    let mut done = 0;
    for (address, length) in pieces {
        let end = done + usize::from(length);
        change(address, &data[done..end]).map_err(|error| match done {
            0 => error,
            _ => error.after_earlier_steps().with_remedy(
                "the first pages are done and the rest may not be; read the card to see",
            ),
        })?;
        done = end;
    }
    Ok(())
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
