//! The security code of an SLE4442 or SLE4428.

use card_core::AsyncTransport;
use card_core::internal::Replied;
use card_core::{Data, Outcome};
use crt310_proto::command::{
    ChangeSle4428Code, ChangeSle4442Code, MemoryKind, ReadSle4442Security, VerifySle4428,
    VerifySle4442,
};

use super::Reader;
use super::memory::{doubt_status, exactly};
use crate::error::Reason;
use crate::settle::{Finding, settle};
use crate::{Error, ErrorKind, Permanence, Result};

const CHECK_TRIES: &str = "a try may be spent, even if the code is right; read the tries left, and be sure of the code before you present one again";
const CHECK_CODE: &str = "the card may have the old code, the new one, or the first bytes of the new with the rest of the old; each wrong guess spends a try, so read the tries left, and try the new one first";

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

    /// Decides whether it is presented to a card that a wrong code may lock: one with one try
    /// left, or one whose tries cannot be read.
    #[must_use]
    pub fn last_try(mut self, permanence: Permanence) -> Self {
        self.last_try = permanence;
        self
    }

    /// Its bytes, once [`check`](Self::check) has shown that they are `N`.
    fn data<const N: usize>(&self) -> Data<N> {
        Data::truncated(&self.bytes)
    }

    fn check(&self, kind: MemoryKind) -> Result<()> {
        (self.bytes.len() == code_len(kind)?)
            .then_some(())
            .ok_or_else(wrong_length)
    }
}

fn wrong_length() -> Error {
    Error::bad_input("the security code of an sle4442 has 3 bytes, and that of an sle4428 has 2")
}

fn code_len(kind: MemoryKind) -> Result<usize> {
    match kind {
        MemoryKind::Sle4442 => Ok(3),
        MemoryKind::Sle4428 => Ok(2),
        _ => Err(Error::bad_input(Reason::OfMemory(
            "a {} has no security code and no protection",
            kind,
        ))),
    }
}

/// What an SLE card shows of its security. The code reads as zeros until it is verified.
struct Security {
    /// `None` for a counter of zero: the card is locked, or the reader hides the counter too.
    tries: Option<u32>,
    code: Data<3>,
}

impl Security {
    fn shows_code(&self) -> bool {
        self.code.iter().any(|&byte| byte != 0)
    }

    /// Whether the card is seen to have accepted `code`. A code of zeros cannot be seen.
    fn shows(&self, code: &SecurityCode) -> bool {
        self.shows_code() && self.code == code.bytes
    }
}

impl<T: AsyncTransport> Reader<T> {
    /// How many wrong codes in a row would lock an SLE card. Asking spends none.
    ///
    /// `None` if the counter reads as zero. The card is then locked, or else the reader hides the
    /// counter until the code is verified, as its manual says it does for an SLE4442.
    pub async fn tries_left(&mut self, kind: MemoryKind) -> Result<Option<u32>> {
        code_len(kind)?;
        self.open_memory(kind).await?;
        Ok(self.security(kind).await?.tries)
    }

    /// Presents an SLE card's code once, and returns the tries left. It succeeds only if the card
    /// then shows that code. A wrong code is an error of kind [`ErrorKind::WrongCode`]. If the
    /// reader fails part way, the outcome is unknown, and a try may be spent on the right code too.
    ///
    /// The card stays unlocked until it is powered down, as by `DeactivateSle` or a move.
    ///
    /// A try that may be the last is spent only if the code [allows](SecurityCode::last_try) that.
    pub async fn verify_code(&mut self, kind: MemoryKind, code: &SecurityCode) -> Result<u32> {
        code.check(kind)?;
        let before = self.tries_left(kind).await?;
        if before.is_none_or(|tries| tries == 1) && code.last_try == Permanence::Refuse {
            return Err(Error::bad_card(
                match before {
                    None => {
                        "the card is locked, or its count of tries cannot be read, so the code was not presented"
                    }
                    Some(_) => "the card has 1 try left, so the code was not presented",
                },
                "a wrong code may lock the card for good; the last try needs an explicit request (--last-try)",
            ));
        }
        let refusal = match self.present(kind, code, before).await {
            Err(error) if error.outcome() != Outcome::Refused => return Err(error),
            presented => presented.err(),
        };
        // The card's memory decides, since the manual gives no status word for a wrong code.
        let unread = |error: Error| error.unknown(CHECK_TRIES);
        let after = self.security(kind).await.map_err(unread)?;
        match (after.tries, refusal) {
            (Some(tries), _) if after.shows(code) => Ok(tries),
            (Some(_), _) if after.tries < before => Err(wrong_code(after.tries)),
            (Some(tries), None) if after.code == code.bytes => Ok(tries),
            (Some(_), None) => Err(Error::new(
                Outcome::Unknown,
                ErrorKind::Card,
                "the card does not show whether it accepted the code",
            )
            .with_remedy(CHECK_TRIES)),
            (Some(_), Some(error)) => Err(error),
            (None, Some(error)) if matches!(error.kind(), ErrorKind::Crt310(_)) => Err(error),
            (None, _) => Err(wrong_code(before.map(|tries| tries - 1))),
        }
    }

    async fn present(
        &mut self,
        kind: MemoryKind,
        code: &SecurityCode,
        before: Option<u32>,
    ) -> Result<()> {
        settle! {
            check: CHECK_TRIES,
            run: match kind {
                MemoryKind::Sle4442 => self.change_card(&VerifySle4442 { code: code.data() }).await,
                _ => self.change_card(&VerifySle4428 { code: code.data() }).await,
            },
            look: |result| {
                let now = self.security(kind).await?;
                let late = self.session.link.late_status();
                let was_cut = result.as_ref().is_err_and(|error| error.code().is_some())
                    || late.is_some_and(|(code, _)| code.to_bytes()[0] == b'N');
                Ok(match (before, now.tries) {
                    // With the counter hidden, a wrong code leaves no mark.
                    (None, None) => Finding::Unclear,
                    // The card spends a try before it compares, so a cut spends one on any code.
                    _ if was_cut && now.tries < before && !now.shows(code) => Finding::Unclear,
                    _ => Finding::ran_if(now.tries != before || now.shows_code()),
                })
            },
        }
    }

    /// Replaces an SLE card's security code. After an unknown outcome the card may have the old
    /// code, the new one, or the first bytes of the new with the rest of the old.
    pub async fn change_code(
        &mut self,
        kind: MemoryKind,
        old: &SecurityCode,
        new: &SecurityCode,
    ) -> Result<()> {
        new.check(kind)?;
        let result = self.replace_code(kind, old, new).await;
        self.lock_again(kind, result).await
    }

    async fn replace_code(
        &mut self,
        kind: MemoryKind,
        old: &SecurityCode,
        new: &SecurityCode,
    ) -> Result<()> {
        self.verify_code(kind, old).await?;
        settle! {
            check: CHECK_CODE,
            run: match kind {
                MemoryKind::Sle4442 => self.change_card(&ChangeSle4442Code { code: new.data() }).await,
                _ => self.change_card(&ChangeSle4428Code { code: new.data() }).await,
            }
            .map_err(doubt_status),
            confirm: |result| {
                let now = self.security(kind).await?;
                // Zeros are also what a card shows once it has lost its power.
                Ok(if now.shows_code() {
                    // The code is written a byte at a time. While it shows, it can be written again.
                    Finding::of_write(now.code == new.bytes, Some(now.code == old.bytes))
                } else if result.is_ok() && new.bytes.iter().all(|&byte| byte == 0) {
                    Finding::Ran
                } else {
                    Finding::Unclear
                })
            },
        }
    }

    async fn security(&mut self, kind: MemoryKind) -> Result<Security> {
        let (bytes, counter_bits) = if kind == MemoryKind::Sle4442 {
            let read = ReadSle4442Security {
                address: 0,
                length: 4,
            };
            (exactly(read.length, self.ask(&read).await?)?, 0x07)
        } else {
            (self.read_piece(kind, kind.capacity(), 3).await?, 0xFF)
        };
        Ok(Security {
            tries: Some((bytes[0] & counter_bits).count_ones()).filter(|&tries| tries > 0),
            code: Data::new(&bytes[1..])?,
        })
    }
}

fn wrong_code(tries_left: Option<u32>) -> Error {
    let reason = match tries_left {
        None => "the security code was not accepted, and the card is locked, or its count of tries cannot be read".into(),
        Some(1) => "the security code was not accepted, and the card has 1 try left".into(),
        Some(count) => Reason::Numbered("the security code was not accepted, and the card has {} tries left", count),
    };
    Error::new(
        Outcome::Refused,
        ErrorKind::WrongCode { tries_left },
        reason,
    )
    .with_remedy("find the right code; do not guess")
}
