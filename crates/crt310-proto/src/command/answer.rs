//! How replies are read and written.

use card_core::apdu::StatusWord;
use card_core::internal::encode_frame;
use card_core::{Code, PayloadError, RequestError, Writer};

use super::field::Written;
use crate::frame::Crt310;
use crate::{CardPlace, ErrorCode, MifareStatus, Refusal, Reply, ReplyError};

/// The layout of one type of reply.
pub(super) trait Answer: Sized {
    /// What the data should be, for an error.
    const EXPECTED: &str;
    /// Negative replies that carry a result all the same.
    const TOLERATED: &[ErrorCode] = &[];

    /// Parses `data`, which is `reply`'s data without a card's status.
    fn parse(data: &[u8], reply: Reply<'_>) -> Option<Self>;

    /// Writes the data of the reply to the command `code`.
    fn write(&self, code: Code, out: &mut Writer<'_>) -> Written;

    /// The status to send, for a reply that holds its own.
    fn status(&self) -> Option<Result<CardPlace, ErrorCode>> {
        None
    }

    /// The code to echo.
    fn echo(&self, command: Code) -> Code {
        command
    }
}

/// Where a positive reply carries a card's own status.
enum CardStatus {
    Absent,
    MifareByteFirst,
    MemoryWordLast,
}

impl CardStatus {
    fn of(code: Code) -> Self {
        match code.to_bytes() {
            [_, b'Z', b'3'] => Self::MifareByteFirst,
            [_, b'R', b'3' | b'4'] | [_, b'S', b'3'] => Self::MemoryWordLast,
            _ => Self::Absent,
        }
    }
}

pub(super) fn read<A: Answer>(reply: Reply<'_>) -> Result<A, ReplyError> {
    if let Some(code) = reply
        .status()
        .err()
        .filter(|code| !A::TOLERATED.contains(code))
    {
        return Err(ReplyError::Refused(code.into()));
    }
    let no_status = PayloadError::new("the card's status");
    let (refusal, data) = match CardStatus::of(reply.code()) {
        CardStatus::Absent => (None, reply.data()),
        CardStatus::MifareByteFirst => {
            let (&status, data) = reply.data().split_first().ok_or(no_status)?;
            (MifareStatus::new(status).map(Refusal::Mifare), data)
        }
        CardStatus::MemoryWordLast => {
            let (data, &status) = reply.data().split_last_chunk().ok_or(no_status)?;
            let status = StatusWord(u16::from_be_bytes(status));
            (
                (!status.is_success()).then_some(Refusal::Memory(status)),
                data,
            )
        }
    };
    match refusal {
        Some(refusal) => Err(ReplyError::Refused(refusal)),
        None => Ok(A::parse(data, reply).ok_or(PayloadError::new(A::EXPECTED))?),
    }
}

pub(super) fn encode<'a, A: Answer>(
    answer: &A,
    command: Code,
    position: CardPlace,
    buffer: &'a mut [u8],
) -> Result<&'a [u8], RequestError> {
    let head = Reply::new(
        answer.echo(command),
        answer.status().unwrap_or(Ok(position)),
        &[],
    );
    let (before, after): (&[u8], &[u8]) = match CardStatus::of(command) {
        CardStatus::Absent => (&[], &[]),
        CardStatus::MifareByteFirst => (&[0], &[]),
        CardStatus::MemoryWordLast => (&[], &StatusWord::SUCCESS.to_bytes()),
    };
    encode_frame::<Crt310>(head.code(), buffer, |out| {
        out.put(&head.status_bytes())?;
        out.put(before)?;
        answer.write(command, out)?;
        out.put(after)
    })
}

impl Refusal {
    /// Encodes the whole frame with which a reader refuses `command`, and returns its bytes.
    pub fn encode(
        self,
        command: Code,
        position: CardPlace,
        buffer: &mut [u8],
    ) -> Result<&[u8], RequestError> {
        match self {
            Self::Reader(code) => Reply::new(command, Err(code), &[]).encode(buffer),
            Self::Mifare(status) => {
                Reply::new(command, Ok(position), &[status.to_byte()]).encode(buffer)
            }
            Self::Memory(status) => {
                Reply::new(command, Ok(position), &status.to_bytes()).encode(buffer)
            }
        }
    }
}

// Data that the manual does not promise is ignored: the command has run either way.
impl Answer for () {
    const EXPECTED: &str = "a positive reply";

    fn parse(_: &[u8], _: Reply<'_>) -> Option<()> {
        Some(())
    }

    fn write(&self, _: Code, _: &mut Writer<'_>) -> Written {
        Ok(())
    }
}

impl Answer for CardPlace {
    const EXPECTED: &str = <()>::EXPECTED;

    fn parse(_: &[u8], reply: Reply<'_>) -> Option<Self> {
        reply.status().ok()
    }

    fn write(&self, _: Code, _: &mut Writer<'_>) -> Written {
        Ok(())
    }

    fn status(&self) -> Option<Result<CardPlace, ErrorCode>> {
        Some(Ok(*self))
    }
}
