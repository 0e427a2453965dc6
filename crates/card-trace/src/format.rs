//! The trace file's lines. Version 1 is frozen: any addition is a new version.
//!
//! ```text
//! cardpath-trace 1 masked
//! 0.000000 > 01 00 00 04 02 4D 33 31 02 03 48
//! 0.002000 < 06
//! 0.054000 < 01 00 00 08 02 4D 33 31 00 00 01 ** ** 03 **
//! 0.100000 < noise 3
//! 0.200000 baud 9600
//! 0.300000 < error disconnected
//! ```

use std::fmt;
use std::io::Read;
use std::ops::ControlFlow;
use std::time::Duration;

use card_core::hex::{self, Hex};
use card_core::{Code, Frame, TransportError};

use crate::Result;
use crate::input::{Line, Lines, at_line, seconds};
use crate::wire::{self, Direction, Event, Explainer, Kind, Origin, Piece, Protocol, Time};

const MAGIC: &str = "cardpath-trace";
const VERSION: u64 = 1;
/// The most bytes on a line. A longer read or write takes several.
pub(crate) const MAX_BYTES: usize = 4096;
/// Both protocols end a frame with two bytes.
const TRAILER_LEN: usize = 2;

/// One line after the first.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Entry {
    pub(crate) line: u64,
    pub(crate) time: Duration,
    pub(crate) what: What,
}

#[derive(Clone, PartialEq, Eq)]
pub(crate) enum What {
    Bytes(Direction, Vec<u8>),
    /// A frame's first bytes; the rest of its payload and its checksum are masked.
    Masked(Direction, Vec<u8>),
    /// So many bytes, none of which is shown.
    Damage(Direction, Damage, u64),
    Failure(Direction, TransportError),
    Baud(u32, Option<TransportError>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Damage {
    Noise,
    BadChecksum,
    BadEnd,
    CutShort,
}

impl Damage {
    const ALL: [Self; 4] = [Self::Noise, Self::BadChecksum, Self::BadEnd, Self::CutShort];

    const fn word(self) -> &'static str {
        match self {
            Self::Noise => "noise",
            Self::BadChecksum => "bad-checksum",
            Self::BadEnd => "bad-end",
            Self::CutShort => "cut-short",
        }
    }
}

pub(crate) fn first_line(masked: bool) -> String {
    format!(
        "{MAGIC} {VERSION} {}\n",
        if masked { "masked" } else { "unmasked" }
    )
}

/// If `line` opens a trace: whether that is masked.
pub(crate) fn header(line: &Line) -> Option<Result<bool>> {
    let rest = String::from_utf8_lossy(
        line.text
            .trim_ascii_start()
            .strip_prefix(MAGIC.as_bytes())?,
    );
    let mut words = rest.split_whitespace();
    Some(match (words.next()?.parse().ok()?, words.next()) {
        (VERSION, Some("masked")) => Ok(true),
        (VERSION, Some("unmasked")) => Ok(false),
        (0..=VERSION, _) => Err(at_line(
            line.number,
            format_args!("a trace starts with \"{MAGIC} {VERSION}\" and masked or unmasked"),
        )),
        (newer, _) => Err(at_line(
            line.number,
            format_args!(
                "this trace has version {newer}, and this cardpath reads version {VERSION}; update cardpath"
            ),
        )),
    })
}

/// Reads the lines after the first. A last line that a crash cut short is left out.
pub(crate) fn entries(
    lines: &mut Lines<impl Read>,
    mut sink: impl FnMut(Entry) -> ControlFlow<()>,
) -> Result<()> {
    while let Some(line) = lines.next()? {
        if line.continued {
            return Err(at_line(
                line.number,
                "this is too long for a line of a trace",
            ));
        }
        let text = String::from_utf8_lossy(&line.text);
        let text = text
            .split('#')
            .next()
            .unwrap_or_default()
            .trim_matches(|letter: char| letter.is_whitespace() || letter == '\x1A');
        if text.is_empty() {
            continue;
        }
        // Traces that were joined end to end.
        if let Some(header) = header(line) {
            header?;
            continue;
        }
        match parse(text) {
            Some((time, what)) if line.ended || what.is_whole() => {
                if sink(Entry {
                    line: line.number,
                    time,
                    what,
                })
                .is_break()
                {
                    break;
                }
            }
            _ if !line.ended => {}
            _ => {
                return Err(at_line(
                    line.number,
                    "this is no line of a trace, which has a time, > or <, and bytes in hex",
                ));
            }
        }
    }
    Ok(())
}

fn parse(text: &str) -> Option<(Duration, What)> {
    let words: Vec<&str> = text.split_whitespace().collect();
    let (time, way, rest) = (
        seconds(words.first()?.as_bytes())?,
        *words.get(1)?,
        words.get(2..)?,
    );
    let direction = match (way, rest) {
        (">", _) => Direction::ToDevice,
        ("<", _) => Direction::ToHost,
        ("baud", [rate]) => return Some((time, What::Baud(rate.parse().ok()?, None))),
        ("baud", [rate, error @ ..]) => {
            return Some((
                time,
                What::Baud(rate.parse().ok()?, Some(parse_error(error)?)),
            ));
        }
        _ => return None,
    };
    let damage = Damage::ALL
        .into_iter()
        .find(|damage| Some(&damage.word()) == rest.first());
    let what = match (rest, damage) {
        (["error", ..], _) => What::Failure(direction, parse_error(rest)?),
        ([_, length], Some(damage)) => What::Damage(direction, damage, length.parse().ok()?),
        _ => {
            let shown = rest.iter().take_while(|&&word| word != "**");
            let bytes: Vec<u8> = shown
                .map(|word| hex::parse_array(word).ok().map(|[byte]| byte))
                .collect::<Option<_>>()?;
            if bytes.len() == rest.len() {
                (!bytes.is_empty()).then_some(What::Bytes(direction, bytes))?
            } else {
                let (protocol, length) = wire::header(&bytes)?;
                let fits = length == rest.len()
                    && (protocol.header_len() + 3..length - TRAILER_LEN).contains(&bytes.len());
                fits.then_some(What::Masked(direction, bytes))?
            }
        }
    };
    Some((time, what))
}

fn parse_error(words: &[&str]) -> Option<TransportError> {
    Some(match words {
        ["error", "disconnected"] => TransportError::Disconnected,
        ["error", "unsupported"] => TransportError::Unsupported,
        ["error", "io"] => TransportError::Io(None),
        ["error", "io", code] => TransportError::Io(Some(code.parse().ok()?)),
        ["error", "other"] => TransportError::Other("the recorded transport failed"),
        _ => return None,
    })
}

fn write_error(error: TransportError, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    match error {
        TransportError::Disconnected => f.write_str(" error disconnected"),
        TransportError::Unsupported => f.write_str(" error unsupported"),
        TransportError::Io(None) => f.write_str(" error io"),
        TransportError::Io(Some(code)) => write!(f, " error io {code}"),
        _ => f.write_str(" error other"),
    }
}

impl What {
    /// Whether a line that lacks its ending lacks nothing else.
    fn is_whole(&self) -> bool {
        match self {
            Self::Bytes(_, bytes) => {
                bytes.len() == crt310_proto::hid::REPORT_LEN
                    || wire::lone_control(bytes).is_some()
                    || wire::frame(bytes).is_some_and(|(_, rest)| rest.is_empty())
            }
            Self::Masked(..) => true,
            _ => false,
        }
    }
}

impl fmt::Display for What {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bytes(direction, bytes) => write!(f, "{direction} {:#}", Hex(bytes)),
            Self::Masked(direction, shown) => {
                let (protocol, length) = wire::header(shown).ok_or(fmt::Error)?;
                let trailer = if protocol == Protocol::Kyt {
                    " 03 **"
                } else {
                    " ** **"
                };
                write!(
                    f,
                    "{direction} {:#}{}{trailer}",
                    Hex(shown),
                    " **".repeat(length - TRAILER_LEN - shown.len())
                )
            }
            Self::Damage(direction, damage, length) => {
                write!(f, "{direction} {} {length}", damage.word())
            }
            Self::Failure(direction, error) => {
                write!(f, "{direction}").and_then(|()| write_error(*error, f))
            }
            Self::Baud(rate, error) => {
                write!(f, "baud {rate}")?;
                error.map_or(Ok(()), |error| write_error(error, f))
            }
        }
    }
}

impl Entry {
    pub(crate) fn origin(&self) -> Origin {
        let direction = match self.what {
            What::Bytes(direction, _)
            | What::Masked(direction, _)
            | What::Damage(direction, ..)
            | What::Failure(direction, _) => Some(direction),
            What::Baud(..) => None,
        };
        Origin {
            direction,
            time: Some(Time::Elapsed(self.time)),
            line: Some(self.line),
            usb: None,
        }
    }

    /// Explains an entry that holds one whole piece, as each of a masked trace does.
    pub(crate) fn explain(&self, explainer: &mut Explainer) -> Option<Event> {
        match &self.what {
            What::Bytes(_, bytes) => {
                let piece = match wire::lone_control(bytes) {
                    Some(control) => Piece::Control(control),
                    None => Piece::Frame(wire::header(bytes)?.0, wire::frame(bytes)?.0, bytes),
                };
                Some(explainer.explain(self.origin(), piece))
            }
            What::Masked(_, shown) => {
                let (protocol, length) = wire::header(shown)?;
                let mut bytes = shown.clone();
                // 01 is valid in most fields, so the command can still be named.
                bytes.resize(length - TRAILER_LEN, 1);
                let (&code, payload) = bytes[protocol.header_len()..].split_first_chunk()?;
                let frame = Frame::new(Code::new(code), payload);
                Some(explainer.frame(
                    self.origin(),
                    protocol,
                    frame,
                    length,
                    bytes.len() - shown.len(),
                ))
            }
            &What::Damage(_, Damage::Noise, length) => {
                Some(Event::new(Kind::Noise, self.origin(), length))
            }
            &What::Damage(_, damage, length) => {
                let mut event = Event::new(Kind::BadFrame, self.origin(), length);
                event.details = format!("{}, masked", damage.word().replace('-', " "));
                Some(event)
            }
            What::Failure(..) | What::Baud(..) => None,
        }
    }
}
