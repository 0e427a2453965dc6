//! Contact memory cards: SLE4442, SLE4428 and I2C.

use card_core::{Outcome, PayloadError};
use crt310_proto::command::{
    ActivateI2c, ActivateSle, ChangeSle4428Code, ChangeSle4442Code, Data, MemoryKind,
    ProtectSle4428, ProtectSle4442, ReadI2c, ReadSle4428, ReadSle4428Protection, ReadSle4442,
    ReadSle4442Protection, ReadSle4442Security, VerifySle4428, VerifySle4442, WriteI2c,
    WriteSle4428, WriteSle4442,
};

use super::Reader;
use crate::session::Mode;
use crate::settle::{Finding, settle};
use crate::{Error, ErrorKind, Permanence, Result};

/// An SLE4442 can protect only its first bytes.
const SLE4442_PROTECTABLE: usize = 32;

/// The code that lets an SLE card be written. `Debug` hides it, and dropping wipes it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SecurityCode {
    bytes: Data<3>,
    last_try: Permanence,
}

impl SecurityCode {
    /// A code of three bytes for an SLE4442, or of two for an SLE4428.
    pub fn new(bytes: &[u8]) -> Result<Self> {
        let bytes = Data::new(bytes)
            .ok()
            .filter(|bytes| bytes.len() >= 2)
            .ok_or_else(wrong_length)?;
        Ok(Self {
            bytes,
            last_try: Permanence::Refuse,
        })
    }

    /// Decides whether it is presented to a card with one try left, which a wrong code locks.
    #[must_use]
    pub fn last_try(mut self, permanence: Permanence) -> Self {
        self.last_try = permanence;
        self
    }

    fn check(&self, kind: MemoryKind) -> Result<()> {
        (self.bytes.len() == code_len(kind)?)
            .then_some(())
            .ok_or_else(wrong_length)
    }
}

fn wrong_length() -> Error {
    Error::invalid("the security code of an sle4442 has 3 bytes, and that of an sle4428 has 2")
}

fn code_len(kind: MemoryKind) -> Result<usize> {
    match kind {
        MemoryKind::Sle4442 => Ok(3),
        MemoryKind::Sle4428 => Ok(2),
        _ => Err(Error::invalid(format_args!(
            "a {kind} has no security code and no protection"
        ))),
    }
}

/// What an SLE card shows of its security. The code reads as zeros until it is verified.
struct Security {
    tries: u32,
    code: Data<3>,
}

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
                        reader.change_card(&WriteSle4428 { address, data })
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
                    MemoryKind::Sle4442 => reader.change_card(&ProtectSle4442 {
                        address,
                        data: Data::new(piece)?,
                    }),
                    _ => reader.change_card(&ProtectSle4428 {
                        address,
                        data: Data::new(piece)?,
                    }),
                },
                |reader| {
                    reader
                        .is_protected(kind, address, piece.len())
                        .map(Finding::ran_if)
                },
            )
        })
    }

    /// How many wrong codes in a row would lock an SLE card. Asking spends none.
    pub fn tries_left(&mut self, kind: MemoryKind) -> Result<u32> {
        code_len(kind)?;
        self.open_memory(kind)?;
        Ok(self.security(kind)?.tries)
    }

    /// Presents an SLE card's code once, and returns the tries left. A wrong code is an error of
    /// kind [`ErrorKind::WrongCode`]. The last try is spent only if the code allows that.
    pub fn verify_code(&mut self, kind: MemoryKind, code: &SecurityCode) -> Result<u32> {
        code.check(kind)?;
        let before = self.tries_left(kind)?;
        if before <= 1 && code.last_try == Permanence::Refuse {
            let reason = format_args!(
                "the card has {}, so the code was not presented",
                tries(before)
            );
            return Err(Error::bad_card(
                reason,
                "a wrong code would lock the card for good; the last try needs an explicit request",
            ));
        }
        let presented = settle(
            self,
            "read how many tries are left before you present a code again",
            |reader| match kind {
                MemoryKind::Sle4442 => reader.change_card(&VerifySle4442 {
                    code: code.bytes.clone(),
                }),
                _ => reader.change_card(&VerifySle4428 {
                    code: Data::new(&code.bytes)?,
                }),
            },
            |reader| {
                let now = reader.security(kind)?;
                Ok(Finding::ran_if(
                    now.tries != before || now.code.iter().any(|&byte| byte != 0),
                ))
            },
        );
        if presented
            .as_ref()
            .is_err_and(|error| error.outcome() != Outcome::Refused)
        {
            return presented.map(|()| before);
        }
        // The card's counter decides, since the manual gives no status word for a wrong code.
        let unread = |error: Error| error.with_outcome(Outcome::Unknown);
        let tries_left = self.security(kind).map_err(unread)?.tries;
        if tries_left < before {
            let reason = format_args!(
                "the security code is wrong, and the card has {}",
                tries(tries_left)
            );
            return Err(Error::new(
                Outcome::Refused,
                ErrorKind::WrongCode { tries_left },
                reason,
            )
            .with_remedy("find the right code; do not guess"));
        }
        presented.map(|()| tries_left)
    }

    /// Replaces an SLE card's security code.
    pub fn change_code(
        &mut self,
        kind: MemoryKind,
        old: &SecurityCode,
        new: &SecurityCode,
    ) -> Result<()> {
        new.check(kind)?;
        self.verify_code(kind, old)?;
        settle(
            self,
            "the card has either code; try the new one first, and mind the tries left",
            |reader| match kind {
                MemoryKind::Sle4442 => reader.change_card(&ChangeSle4442Code {
                    code: new.bytes.clone(),
                }),
                _ => reader.change_card(&ChangeSle4428Code {
                    code: Data::new(&new.bytes)?,
                }),
            },
            |reader| Ok(Finding::ran_if(reader.security(kind)?.code == new.bytes)),
        )
    }

    /// Powers the card afresh, and checks an SLE's kind, since the other's commands would harm it.
    fn open_memory(&mut self, kind: MemoryKind) -> Result<()> {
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

    fn read_piece(&mut self, kind: MemoryKind, address: u16, length: u16) -> Result<Data<1024>> {
        let data = match kind {
            MemoryKind::Sle4442 => self.execute(&ReadSle4442 { address, length }),
            MemoryKind::Sle4428 => self.execute(&ReadSle4428 { address, length }),
            _ => self.execute(&ReadI2c { address, length }),
        };
        exactly(length, data?)
    }

    fn security(&mut self, kind: MemoryKind) -> Result<Security> {
        let (bytes, counter_bits) = match kind {
            MemoryKind::Sle4442 => (
                exactly(
                    4,
                    self.execute(&ReadSle4442Security {
                        address: 0,
                        length: 4,
                    })?,
                )?,
                0x07,
            ),
            _ => (self.read_piece(kind, kind.capacity(), 3)?, 0xFF),
        };
        Ok(Security {
            tries: (bytes[0] & counter_bits).count_ones(),
            code: Data::new(&bytes[1..])?,
        })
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
        change(address, &data[done..end]).map_err(|error| match (done, error.outcome()) {
            (0, _) => error,
            (_, outcome) => error
                .with_outcome(if outcome == Outcome::Refused {
                    outcome
                } else {
                    Outcome::Unknown
                })
                .with_remedy(
                    "the first pages are done and the rest may not be; read the card to see",
                ),
        })?;
        done = end;
    }
    Ok(())
}

fn exactly(length: u16, data: Data<1024>) -> Result<Data<1024>> {
    if data.len() == length.into() {
        return Ok(data);
    }
    Err(Error::bad_reply(
        Outcome::NotRun,
        PayloadError::new("as many bytes as were asked for"),
    ))
}

fn tries(count: u32) -> String {
    match count {
        1 => "1 try left".to_owned(),
        _ => format!("{count} tries left"),
    }
}
