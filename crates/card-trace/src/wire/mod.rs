//! What decoding, tracing and logging share: cutting traffic into pieces, explaining them, and
//! masking them.

mod effect;
mod event;
mod explain;
mod mask;
mod relative;
mod split;

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use card_core::{Control, Frame, FrameError};
use crt310_proto::hid::REPORT_LEN;

pub(crate) use effect::{Effect, effect};
pub use event::{Event, Kind, Refusal};
pub(crate) use explain::Explainer;
pub(crate) use mask::shown_len;
pub use relative::relative;
pub(crate) use split::{Piece, Shape, Splitter};

use crate::{Error, Model, Result};

/// A wire protocol. It parses from and prints as `kyt` or `crt310`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Protocol {
    /// That of the KYTronics machines.
    Kyt,
    /// That of the CRT-310, over USB or a serial port.
    Crt310,
}

impl Protocol {
    /// The protocol whose frames start with `byte`.
    pub(crate) const fn starting_with(byte: u8) -> Option<Self> {
        match byte {
            0x01 => Some(Self::Kyt),
            0xF2 => Some(Self::Crt310),
            _ => None,
        }
    }

    pub(crate) fn parse(self, bytes: &[u8]) -> Result<(Frame<'_>, &[u8]), FrameError> {
        match self {
            Self::Kyt => kyt_proto::frame::parse(bytes),
            Self::Crt310 => crt310_proto::frame::parse(bytes),
        }
    }

    pub(crate) const fn header_len(self) -> usize {
        match self {
            Self::Kyt => 5,
            Self::Crt310 => 3,
        }
    }

    /// The length of the whole frame, if `bytes` start with a valid header.
    pub(crate) fn frame_len(self, bytes: &[u8]) -> Option<usize> {
        let header = bytes.get(..self.header_len())?;
        match self.parse(header) {
            Err(FrameError::Incomplete { needed }) => Some(header.len() + needed),
            _ => None,
        }
    }
}

impl From<Model> for Protocol {
    fn from(model: Model) -> Self {
        match model {
            Model::Kyt(_) => Self::Kyt,
            _ => Self::Crt310,
        }
    }
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Kyt => "kyt",
            Self::Crt310 => "crt310",
        })
    }
}

impl FromStr for Protocol {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match &*text.trim().to_ascii_lowercase().replace('-', "") {
            "kyt" => Ok(Self::Kyt),
            "crt310" => Ok(Self::Crt310),
            _ => Err(Error::invalid("the protocols are kyt and crt310")),
        }
    }
}

/// Which way bytes went. It prints as `>` or `<`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Direction {
    /// From the host to the device.
    ToDevice,
    /// From the device to the host.
    ToHost,
}

impl Direction {
    pub(crate) const fn reversed(self) -> Self {
        match self {
            Self::ToDevice => Self::ToHost,
            Self::ToHost => Self::ToDevice,
        }
    }
}

impl fmt::Display for Direction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::ToDevice => ">",
            Self::ToHost => "<",
        })
    }
}

/// A time that a capture gives.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Time {
    /// Since some start. It prints as seconds.
    Elapsed(Duration),
    /// Since midnight. It prints as a clock does.
    OfDay(Duration),
}

impl Time {
    /// The time since the start, or since midnight.
    pub const fn as_duration(self) -> Duration {
        let (Self::Elapsed(duration) | Self::OfDay(duration)) = self;
        duration
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let seconds = self.as_duration().as_secs();
        match self {
            Self::Elapsed(time) => write!(f, "{seconds}.{:06}", time.subsec_micros()),
            Self::OfDay(time) => {
                let (hour, minute, second) = (seconds / 3600, seconds / 60 % 60, seconds % 60);
                let millis = time.subsec_millis();
                write!(f, "{hour:02}:{minute:02}:{second:02}.{millis:03}")
            }
        }
    }
}

/// A device in a USB capture. It prints as Wireshark shows it: the bus, a dot and the address.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct UsbDevice {
    pub(crate) bus: u8,
    pub(crate) address: u8,
}

impl fmt::Display for UsbDevice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.bus, self.address)
    }
}

/// What a capture says about some bytes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Origin {
    pub(crate) direction: Option<Direction>,
    pub(crate) time: Option<Time>,
    pub(crate) line: Option<u64>,
    /// The device and its endpoint.
    pub(crate) usb: Option<(UsbDevice, u8)>,
}

impl Origin {
    /// 0 to the device, 1 to the host, and 2 for unmarked bytes.
    pub(crate) const fn side(self) -> usize {
        match self.direction {
            Some(Direction::ToDevice) => 0,
            Some(Direction::ToHost) => 1,
            None => 2,
        }
    }
}

/// The protocol and the length of the frame whose header starts `bytes`.
pub fn header(bytes: &[u8]) -> Option<(Protocol, usize)> {
    let protocol = Protocol::starting_with(*bytes.first()?)?;
    Some((protocol, protocol.frame_len(bytes)?))
}

/// The valid frame that starts `bytes`, and what follows it.
pub fn frame(bytes: &[u8]) -> Option<(Frame<'_>, &[u8])> {
    header(bytes)?.0.parse(bytes).ok()
}

/// The length of the frame that starts `bytes` and checks out, be it a relative's.
pub(crate) fn checked_len(bytes: &[u8]) -> Option<usize> {
    let own = frame(bytes).map(|(_, rest)| bytes.len() - rest.len());
    own.or_else(|| Some(relative(bytes).ok()?.length))
}

/// Whether a frame checks out anywhere in `bytes`.
pub(crate) fn has_frame(bytes: &[u8]) -> bool {
    memchr::memchr3_iter(0x01, 0x02, 0xF2, bytes).any(|at| checked_len(&bytes[at..]).is_some())
}

/// The control character of either protocol that starts `bytes`.
pub(crate) const fn control(bytes: &[u8]) -> Option<Control> {
    match bytes {
        [0x06, ..] => Some(Control::Ack),
        [0x15, ..] => Some(Control::Nak),
        [0x05, ..] => Some(Control::Enq),
        [0x18, ..] => Some(Control::Can),
        [0x10, 0x04, ..] => Some(Control::DleEot),
        _ => None,
    }
}

/// Whether `byte` is what reports are padded with.
pub(crate) const fn is_blank(byte: u8) -> bool {
    matches!(byte, 0x00 | 0xFF)
}

/// The control character that `bytes` are, bare or as a padded report.
pub(crate) fn lone_control(bytes: &[u8]) -> Option<Control> {
    let report = match bytes {
        [0, report @ ..] if report.len() == REPORT_LEN => report,
        _ => bytes,
    };
    let control = control(report)?;
    let rest = &report[control.as_bytes().len()..];
    let padded = report.len() == REPORT_LEN && rest.iter().all(|&byte| is_blank(byte));
    (rest.is_empty() || padded).then_some(control)
}
