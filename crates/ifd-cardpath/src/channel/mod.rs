//! One reader as pcscd sees it: its slots, its return codes, and its loss and return.

mod connection;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::time::Duration;

use cardpath::card_core::Cause;
use cardpath::card_core::apdu::CommandApdu;
use cardpath::{CardPlace, Error, ErrorKind, Outcome, Reader, Result, Sam, Slot};

use crate::abi::*;
use crate::control;
use crate::source::Source;
use connection::Connection;

/// By number. A slot keeps its number whatever else is fitted.
pub(crate) const SLOTS: [Slot; 6] = [
    Slot::Chip,
    Slot::Contactless,
    Slot::Sam(Sam::One),
    Slot::Sam(Sam::Two),
    Slot::Sam(Sam::Three),
    Slot::Sam(Sam::Four),
];
const CARD_SLOTS: usize = 2;

/// The code that PC/SC part 10 leaves a driver to choose for its one feature here.
const GET_PROPERTIES: u32 = control::ACCEPT + 99;
const MOST_APDU_DATA: u32 = 65_535;
const DEFAULT_WAIT_SECONDS: u8 = 30;
/// How often a slot says "absent" before it shows the next card, so that no application takes that
/// for the last one. Once is too few: pcscd also asks before a power action, and tells nobody.
const ABSENCES: u8 = 2;

pub(crate) struct Channel {
    source: Source,
    /// `None` while the reader is lost.
    connection: Option<Connection>,
    slots: &'static [Slot],
    automatic_entry: bool,
    shown: HashMap<Slot, Shown>,
    /// Keeps a fault that each poll meets from filling the log.
    last_logged: String,
}

/// What pcscd was last told of a slot.
enum Shown {
    Present,
    /// The card has gone, and so many polls have yet to say so.
    Leaving(u8),
}

impl Channel {
    pub(crate) fn open(mut source: Source) -> Result<Self> {
        let connection = Connection::new((source.open)()?)?;
        let last_sam = SLOTS.iter().rposition(|&slot| connection.holds(slot));
        Ok(Self {
            source,
            connection: Some(connection),
            slots: &SLOTS[..last_sam.map_or(CARD_SLOTS, |last| last + 1)],
            automatic_entry: true,
            shown: HashMap::new(),
            last_logged: String::new(),
        })
    }

    pub(crate) fn slots(&self) -> &[Slot] {
        self.slots
    }

    pub(crate) fn close(self) {
        if let Some(Err(error)) = self.connection.map(Connection::close) {
            crate::log(error);
        }
    }

    /// Lets go of the device. The next call tries to open it again.
    pub(crate) fn disconnect(&mut self) {
        self.connection = None;
        self.note_departures();
    }

    pub(crate) fn is_present(&mut self, slot: Slot) -> Reply<bool> {
        let automatic_entry = self.automatic_entry;
        let holds = self.run(IFD_COMMUNICATION_ERROR, |connection| {
            connection
                .poll(automatic_entry)
                .map(|()| connection.holds(slot))
        })?;
        match self.shown.get_mut(&slot) {
            Some(Shown::Leaving(left @ 1..)) => {
                *left -= 1;
                return Ok(false);
            }
            _ if holds => self.shown.insert(slot, Shown::Present),
            _ => None,
        };
        Ok(holds)
    }

    /// Returns the ATR, which is empty after a power-down.
    pub(crate) fn power(&mut self, slot: Slot, action: Dword) -> Reply<Vec<u8>> {
        if !matches!(action, IFD_POWER_UP | IFD_POWER_DOWN | IFD_RESET) {
            return Err(IFD_NOT_SUPPORTED);
        }
        self.run(IFD_ERROR_POWER_ACTION, |connection| match action {
            IFD_POWER_DOWN => connection.power_down(slot).map(|()| Vec::new()),
            _ => connection.power_up(slot, action == IFD_RESET),
        })
    }

    pub(crate) fn transmit(&mut self, slot: Slot, apdu: &[u8]) -> Reply<Vec<u8>> {
        if let Some(Shown::Leaving(_)) = self.shown.get(&slot) {
            return Err(IFD_ICC_NOT_PRESENT);
        }
        self.run(IFD_COMMUNICATION_ERROR, |connection| {
            connection.transmit(slot, apdu)
        })
    }

    pub(crate) fn control(&mut self, code: Dword, data: &[u8]) -> Reply<Vec<u8>> {
        let code = u32::try_from(code).or(Err(IFD_ERROR_NOT_SUPPORTED))?;
        let mut act = |action: &dyn Fn(&mut Connection) -> Result<()>| {
            self.run(IFD_COMMUNICATION_ERROR, action)
                .map(|()| Vec::new())
        };
        match (code, data) {
            (control::ACCEPT, [] | [1..=u8::MAX]) => {
                let seconds = data.first().copied().unwrap_or(DEFAULT_WAIT_SECONDS);
                act(&|connection| connection.accept(Duration::from_secs(seconds.into())))
            }
            (control::EJECT, []) => act(&|connection| connection.send_out(Reader::eject)),
            (control::CAPTURE, []) => act(&|connection| connection.send_out(capture)),
            (control::AUTOMATIC_ENTRY, &[on @ (0 | 1)]) => {
                let reply = act(&|connection| connection.poll(on == 1))?;
                self.automatic_entry = on == 1;
                Ok(reply)
            }
            (control::POSITION, []) => Ok(vec![match self
                .run(IFD_COMMUNICATION_ERROR, Connection::look)?
            {
                CardPlace::None => 0,
                CardPlace::Exit => 1,
                CardPlace::Inside => 2,
                _ => 3,
            }]),
            (control::ACCEPT..=control::AUTOMATIC_ENTRY, _) => {
                crate::log(format_args!(
                    "control code {code:#X} does not take this data"
                ));
                Err(IFD_COMMUNICATION_ERROR)
            }
            (CM_IOCTL_GET_FEATURE_REQUEST, _) => Ok(tlv(
                FEATURE_GET_TLV_PROPERTIES,
                GET_PROPERTIES.to_be_bytes(),
            )),
            // Without this, OpenSC takes a reader to be for short APDUs only.
            (GET_PROPERTIES, _) => Ok(tlv(
                PCSCv2_PART10_PROPERTY_dwMaxAPDUDataSize,
                MOST_APDU_DATA.to_le_bytes(),
            )),
            _ => Err(IFD_ERROR_NOT_SUPPORTED),
        }
    }

    pub(crate) fn capability(&mut self, slot: Slot, tag: Dword) -> Reply<Vec<u8>> {
        Ok(match tag {
            TAG_IFD_ATR | SCARD_ATTR_ATR_STRING => {
                let atr = self
                    .connection
                    .as_ref()
                    .and_then(|connection| connection.atr(slot));
                atr.unwrap_or_default().to_vec()
            }
            TAG_IFD_SLOTS_NUMBER => self.slots.len().to_le_bytes()[..1].to_vec(),
            TAG_IFD_SIMULTANEOUS_ACCESS => vec![PCSCLITE_MAX_READERS_CONTEXTS],
            TAG_IFD_THREAD_SAFE => vec![1],
            TAG_IFD_SLOT_THREAD_SAFE => vec![0],
            SCARD_ATTR_VENDOR_NAME => b"Creator\0".to_vec(),
            SCARD_ATTR_VENDOR_IFD_SERIAL_NO => {
                let number = self.run(IFD_COMMUNICATION_ERROR, Connection::serial_number)?;
                (number.ok_or(IFD_ERROR_TAG)? + "\0").into_bytes()
            }
            SCARD_ATTR_MAXINPUT => u32::try_from(CommandApdu::MAX_LEN)
                .unwrap_or(u32::MAX)
                .to_ne_bytes()
                .to_vec(),
            _ => return Err(IFD_ERROR_TAG),
        })
    }

    /// Runs `call` once. A refusal becomes `refused`; an unknown outcome never does.
    fn run<T>(
        &mut self,
        refused: ResponseCode,
        call: impl FnOnce(&mut Connection) -> Result<T>,
    ) -> Reply<T> {
        let result = match &mut self.connection {
            Some(connection) => call(connection),
            None => (self.source.open)()
                .and_then(Connection::new)
                .and_then(|connection| call(self.connection.insert(connection))),
        };
        self.note_departures();
        let error = match result {
            Ok(value) => {
                self.last_logged.clear();
                return Ok(value);
            }
            Err(error) => error,
        };
        self.log(&error);
        if let ErrorKind::Link(Cause::Transport(_)) = error.kind() {
            self.disconnect();
        }
        Err(match error.outcome() {
            Outcome::Refused => refused,
            // On this code pcscd drops the reader. Only a hotplugged one would be added again.
            Outcome::NotRun if self.connection.is_none() && self.source.is_hotplugged => {
                IFD_NO_SUCH_DEVICE
            }
            _ => IFD_COMMUNICATION_ERROR,
        })
    }

    fn note_departures(&mut self) {
        let departed = self
            .connection
            .as_mut()
            .map_or(SLOTS.to_vec(), Connection::take_departed);
        for slot in departed {
            if let Some(shown @ Shown::Present) = self.shown.get_mut(&slot) {
                *shown = Shown::Leaving(ABSENCES);
            }
        }
    }

    fn log(&mut self, error: &Error) {
        let message = error.to_string();
        if message != self.last_logged {
            crate::log(&message);
            self.last_logged = message;
        }
    }
}

fn tlv(tag: u8, value: [u8; 4]) -> Vec<u8> {
    [&[tag, 4][..], &value].concat()
}

fn capture(reader: &mut Reader) -> Result<()> {
    reader.capture()?;
    if reader.capture_alert() {
        crate::log("the capture count is over its limit; empty the bin");
    }
    Ok(())
}

pub(crate) fn set_protocol(slot: Slot, protocol: Dword) -> Reply<()> {
    match (protocol, slot) {
        // Its made-up ATR offers both, and they mean the same.
        (SCARD_PROTOCOL_T0 | SCARD_PROTOCOL_T1, Slot::Contactless) => Ok(()),
        // The reader has chosen already. On this code pcscd goes by the ATR's default.
        (SCARD_PROTOCOL_T0 | SCARD_PROTOCOL_T1, _) => Err(IFD_NOT_SUPPORTED),
        _ => Err(IFD_PROTOCOL_NOT_SUPPORTED),
    }
}
