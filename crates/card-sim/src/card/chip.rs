//! A chip with a small ISO 7816-4 file system.

use std::collections::BTreeMap;
use std::fmt;

use card_core::apdu::CommandApdu;

const MASTER_FILE: u16 = 0x3F00;
const T0_ATR: &[u8] = b"\x3B\x08cardpath";
const T1_ATR: &[u8] = b"\x3B\x88\x81\x31\xFE\x45cardpath\x9A";

const SELECT: u8 = 0xA4;
const READ_BINARY: u8 = 0xB0;
const GET_RESPONSE: u8 = 0xC0;
const UPDATE_BINARY: u8 = 0xD6;
const GET_CHALLENGE: u8 = 0x84;

const SUCCESS: u16 = 0x9000;
const MORE_DATA: u16 = 0x6100;
const END_OF_FILE: u16 = 0x6282;
const WRONG_LENGTH: u16 = 0x6700;
const NOTHING_WAITING: u16 = 0x6985;
const NO_CURRENT_FILE: u16 = 0x6986;
const NOT_FOUND: u16 = 0x6A82;
const NO_ROOM: u16 = 0x6A84;
const WRONG_OFFSET: u16 = 0x6B00;
const WRONG_LE: u16 = 0x6C00;
const UNKNOWN_INSTRUCTION: u16 = 0x6D00;
const UNKNOWN_CLASS: u16 = 0x6E00;

/// Data and a status word, or a status word alone.
type Answer = Result<(Vec<u8>, u16), u16>;

/// A chip that knows SELECT, READ BINARY, UPDATE BINARY, GET CHALLENGE and GET RESPONSE.
///
/// It starts with the master file 3F00 and two files of zeros: 0001 (256 bytes) and 0002 (65535).
/// Extended lengths work under both protocols. A T=0 chip answers 61xx when a command with data has
/// a response or a response is over 256 bytes, and 6Cxx when a short Le asks for more than there is.
#[derive(Clone)]
pub struct Chip {
    atr: Vec<u8>,
    protocol: u8,
    part_limit: usize,
    files: BTreeMap<u16, File>,
    applications: Vec<Vec<u8>>,
    selected: Option<u16>,
    waiting: (Vec<u8>, u16),
    apdus_run: u64,
}

/// `content` is stored only as far as it was written.
#[derive(Clone)]
struct File {
    size: usize,
    content: Vec<u8>,
}

impl File {
    fn read(&self, offset: usize, len: usize) -> Vec<u8> {
        let stored = self.content.iter().skip(offset).copied();
        stored.chain(std::iter::repeat(0)).take(len).collect()
    }
}

impl Chip {
    /// A chip that speaks T=0.
    pub fn t0() -> Self {
        let file = |size| File {
            size,
            content: Vec::new(),
        };
        Self {
            atr: T0_ATR.to_vec(),
            protocol: 0,
            part_limit: 256,
            files: [(1, file(256)), (2, file(65_535))].into(),
            applications: Vec::new(),
            selected: None,
            waiting: Default::default(),
            apdus_run: 0,
        }
    }

    /// A chip that speaks T=1.
    pub fn t1() -> Self {
        Self {
            atr: T1_ATR.to_vec(),
            protocol: 1,
            part_limit: usize::MAX,
            ..Self::t0()
        }
    }

    /// Replaces the ATR, regular or not. The protocol stays.
    #[must_use]
    pub fn with_atr(self, atr: &[u8]) -> Self {
        Self {
            atr: atr.to_vec(),
            ..self
        }
    }

    /// Adds or replaces a file, as long as `content`.
    #[must_use]
    pub fn with_file(mut self, id: u16, content: &[u8]) -> Self {
        self.files.insert(
            id,
            File {
                size: content.len(),
                content: content.to_vec(),
            },
        );
        self
    }

    /// Lets SELECT by name find this application identifier.
    #[must_use]
    pub fn with_application(mut self, aid: &[u8]) -> Self {
        self.applications.push(aid.to_vec());
        self
    }

    /// Sends at most `limit` data bytes at a time, announcing the rest with 61xx.
    #[must_use]
    pub fn with_part_limit(self, limit: usize) -> Self {
        Self {
            part_limit: limit,
            ..self
        }
    }

    /// 0 for T=0, 1 for T=1.
    pub fn protocol(&self) -> u8 {
        self.protocol
    }

    /// What a file holds.
    pub fn file(&self, id: u16) -> Option<Vec<u8>> {
        self.files.get(&id).map(|file| file.read(0, file.size))
    }

    /// How many APDUs it has been given, GET RESPONSE and refused ones included.
    pub fn apdus_run(&self) -> u64 {
        self.apdus_run
    }

    /// Forgets the selected file and any waiting response, and gives the ATR.
    pub fn reset(&mut self) -> &[u8] {
        self.selected = None;
        self.waiting.0.clear();
        &self.atr
    }

    /// Runs one APDU, and gives the response with its status word.
    pub fn transmit(&mut self, apdu: &[u8]) -> Vec<u8> {
        self.apdus_run += 1;
        let answer = CommandApdu::parse(apdu)
            .or(Err(WRONG_LENGTH))
            .and_then(|apdu| self.run(apdu));
        let (mut response, status) = answer.unwrap_or_else(|status| (Vec::new(), status));
        response.extend(status.to_be_bytes());
        response
    }

    fn run(&mut self, apdu: CommandApdu<'_>) -> Answer {
        let [cla, ins, p1, p2] = apdu.header();
        let offset = usize::from(u16::from_be_bytes([p1, p2]));
        let waiting = std::mem::take(&mut self.waiting);
        let le = apdu.le().unwrap_or(0);
        let (mut data, status) = match ins {
            _ if cla & 0x80 != 0 => Err(UNKNOWN_CLASS),
            SELECT => self.select(p1, p2, apdu.data()),
            READ_BINARY | GET_CHALLENGE if le == 0 => Err(WRONG_LENGTH),
            READ_BINARY => self.read(offset, le, apdu.is_extended()),
            UPDATE_BINARY => self.update(offset, apdu.data()),
            GET_CHALLENGE => {
                let mut random = fastrand::Rng::with_seed(self.apdus_run);
                Ok(((0..le).map(|_| random.u8(..)).collect(), SUCCESS))
            }
            GET_RESPONSE if waiting.0.is_empty() => Err(NOTHING_WAITING),
            GET_RESPONSE => Ok(waiting),
            _ => Err(UNKNOWN_INSTRUCTION),
        }?;
        // T=0 cannot carry data both ways in one exchange.
        let room = if self.protocol == 0 && !apdu.data().is_empty() {
            0
        } else {
            le.min(self.part_limit)
        };
        if data.len() <= room {
            return Ok((data, status));
        }
        self.waiting = (data.split_off(room), status);
        Ok((data, MORE_DATA | count_byte(self.waiting.0.len())))
    }

    fn select(&mut self, p1: u8, p2: u8, name: &[u8]) -> Answer {
        let id = <[u8; 2]>::try_from(name).map(u16::from_be_bytes).ok();
        let (tag, file) = match p1 {
            4 if self.applications.iter().any(|aid| aid == name) => (0x84, None),
            0 if id == Some(MASTER_FILE) || name.is_empty() => (0x83, None),
            0 | 2 if id.is_some_and(|id| self.files.contains_key(&id)) => (0x83, id),
            _ => return Err(NOT_FOUND),
        };
        self.selected = file;
        let len = u8::try_from(name.len())
            .ok()
            .filter(|&len| len <= 16)
            .ok_or(WRONG_LENGTH)?;
        let wants_no_data = p2 & 0x0C == 0x0C;
        let control_information = [&[0x6F, len + 2, tag, len], name].concat();
        Ok((
            if wants_no_data {
                Vec::new()
            } else {
                control_information
            },
            SUCCESS,
        ))
    }

    fn file_at(&mut self, offset: usize) -> Result<&mut File, u16> {
        let file = self
            .selected
            .and_then(|id| self.files.get_mut(&id))
            .ok_or(NO_CURRENT_FILE)?;
        // With its top bit set, P1 would be a short file identifier.
        if offset < file.size.min(0x8000) {
            Ok(file)
        } else {
            Err(WRONG_OFFSET)
        }
    }

    fn read(&mut self, offset: usize, le: usize, extended: bool) -> Answer {
        let wants_exact_le = self.protocol == 0 && !extended;
        let file = self.file_at(offset)?;
        let len = le.min(file.size - offset);
        if len < le && wants_exact_le {
            return Err(WRONG_LE | count_byte(len));
        }
        let asked_for_all = le == if extended { 65_536 } else { 256 };
        Ok((
            file.read(offset, len),
            if len == le || asked_for_all {
                SUCCESS
            } else {
                END_OF_FILE
            },
        ))
    }

    fn update(&mut self, offset: usize, data: &[u8]) -> Answer {
        let file = self.file_at(offset)?;
        let end = offset + data.len();
        if end > file.size {
            return Err(NO_ROOM);
        }
        file.content.resize(end.max(file.content.len()), 0);
        file.content[offset..end].copy_from_slice(data);
        Ok((Vec::new(), SUCCESS))
    }
}

/// SW2 for a count of bytes: zero stands for 256 or more.
fn count_byte(count: usize) -> u16 {
    u8::try_from(count).map_or(0, u16::from)
}

impl fmt::Debug for Chip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Chip(T={}, {} APDUs run)", self.protocol, self.apdus_run)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use card_core::atr::Atr;
    use card_core::hex::{self, Hex};

    fn converse(mut chip: Chip, script: &[(&str, &str)]) {
        for (command, response) in script {
            let answer = chip.transmit(hex::parse(command, &mut [0; 32]).unwrap());
            assert_eq!(
                Hex(&answer).to_string(),
                response.replace(' ', ""),
                "{command}"
            );
        }
        assert_eq!(chip.apdus_run(), script.len() as u64);
    }

    #[test]
    fn atrs_are_regular() {
        for mut chip in [Chip::t0(), Chip::t1()] {
            let atr = Atr::parse(chip.reset()).unwrap();
            assert_eq!(atr.defects().next(), None);
            assert!(atr.protocols().eq([chip.protocol()]));
        }
    }

    #[test]
    fn t0_answers_61xx_and_6cxx() {
        converse(
            Chip::t0().with_file(7, &[1, 2, 3]),
            &[
                ("00B0000001", "6986"),
                ("00A4000002 0009", "6A82"),
                ("00A4000002 0007", "6106"),
                ("00C0000004", "6F048302 6102"),
                ("00C0000002", "0007 9000"),
                ("00C0000002", "6985"),
                ("00B0000000", "6C03"),
                ("00D6000101 AA", "9000"),
                ("00B0000003", "01AA03 9000"),
                ("00D6000202 AABB", "6A84"),
                ("00B0000301", "6B00"),
                ("00FE0000", "6D00"),
                ("00", "6700"),
            ],
        );
    }

    #[test]
    fn t1_answers_at_once() {
        converse(
            Chip::t1().with_application(&[0xA0, 1]),
            &[
                ("00A4040002 A001 00", "6F048402A001 9000"),
                ("00A4000C02 0001", "9000"),
                ("00B000FE00", "0000 9000"),
                ("00B000FE03", "0000 6282"),
            ],
        );
    }

    #[test]
    fn extended_lengths() {
        let mut chip = Chip::t1();
        chip.transmit(&[0, 0xA4, 0, 0x0C, 2, 0, 2]);
        let update = [&[0, 0xD6, 0, 0, 0, 0xFF, 0xFF][..], &vec![0x5A; 65_535]].concat();
        assert_eq!(chip.transmit(&update), [0x90, 0]);
        assert_eq!(
            chip.transmit(&[0, 0xB0, 0, 0, 0, 0, 0]),
            [&update[7..], &[0x90, 0]].concat()
        );
    }
}
