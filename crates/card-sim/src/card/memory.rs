//! Contact memory chips: SLE4442, SLE4428 and I2C EEPROMs.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::Range;

use card_core::apdu::StatusWord;
use crt310_proto::command::MemoryKind;

use super::{Card, harm};

const NOT_VERIFIED: StatusWord = StatusWord(0x6982);
const LOCKED: StatusWord = StatusWord(0x6983);
const PROTECTED: StatusWord = StatusWord(0x6985);
const WRONG_CODE: StatusWord = StatusWord(0x6300);
const MISMATCH: StatusWord = StatusWord(0x6A80);
const BAD_ADDRESS: StatusWord = StatusWord(0x6B00);

/// A memory chip. A new one is full of FF, but for an SLE's answer to reset; its code is all FF.
#[derive(Clone)]
pub struct Memory {
    kind: MemoryKind,
    /// The data; then, on an SLE, the error counter and the code.
    bytes: Vec<u8>,
    protected: BTreeSet<usize>,
    verified: bool,
    /// How often a code was presented.
    presentations: u64,
}

impl Memory {
    /// A new chip of this kind.
    pub fn new(kind: MemoryKind) -> Self {
        let (atr, security): (&[u8], &[u8]) = match kind {
            MemoryKind::Sle4442 => (&[0xA2, 0x13, 0x10, 0x91], &[0x07, 0xFF, 0xFF, 0xFF]),
            MemoryKind::Sle4428 => (&[0x92, 0x23, 0x10, 0x91], &[0xFF; 3]),
            _ => (&[], &[]),
        };
        let mut bytes = atr.to_vec();
        bytes.resize(kind.capacity().into(), 0xFF);
        bytes.extend(security);
        Self {
            kind,
            bytes,
            protected: (0..atr.len()).collect(),
            verified: false,
            presentations: 0,
        }
    }

    /// Presets as much of `data` as fits, from `address` on.
    #[must_use]
    pub fn with_data(mut self, address: u16, data: &[u8]) -> Self {
        let end = self.counter_at();
        let slots = self.bytes[..end].iter_mut().skip(address.into());
        slots.zip(data).for_each(|(slot, &byte)| *slot = byte);
        self
    }

    /// Presets an SLE's security code.
    #[must_use]
    pub fn with_code(mut self, code: &[u8]) -> Self {
        self.store_code(code);
        self
    }

    /// Its kind.
    pub fn kind(&self) -> MemoryKind {
        self.kind
    }

    /// What it holds.
    pub fn data(&self) -> &[u8] {
        &self.bytes[..self.counter_at()]
    }

    /// How many more wrong codes lock it; zero for an I2C chip, which has no code.
    pub fn tries_left(&self) -> u32 {
        self.bytes
            .get(self.counter_at())
            .map_or(0, |counter| counter.count_ones())
    }

    /// Its security code; empty for an I2C chip.
    pub fn code(&self) -> &[u8] {
        self.bytes.get(self.counter_at() + 1..).unwrap_or_default()
    }

    /// Whether a byte is protected from writing.
    pub fn is_protected(&self, address: u16) -> bool {
        self.protected.contains(&address.into())
    }

    /// Keeps `percent` of the bytes and of the protection bits that changed since it was `before`.
    pub(super) fn cut(&mut self, before: &Self, percent: u8) {
        if self.presentations != before.presentations {
            // The try is spent before the code is compared, and given back only afterwards.
            let at = self.counter_at();
            self.bytes[at] = one_try_less(before.bytes[at]);
            self.verified = false;
            return;
        }
        harm::cut(&mut self.bytes, &before.bytes, percent);
        let added: Vec<_> = (&self.protected - &before.protected).into_iter().collect();
        for address in &added[harm::finished(added.len(), percent)..] {
            self.protected.remove(address);
        }
    }

    pub(crate) fn power_down(&mut self) {
        self.verified = false;
    }

    /// Reads bytes. The code reads as zeros until it is verified.
    pub(crate) fn read(&self, address: u16, length: u16) -> Result<Vec<u8>, StatusWord> {
        let is_hidden = |at| at > self.counter_at() && !self.verified;
        let span = self.span(address, length.into())?;
        Ok(span
            .map(|at| if is_hidden(at) { 0 } else { self.bytes[at] })
            .collect())
    }

    /// Reads bytes of protection bits, in which a clear bit protects.
    pub(crate) fn read_protection(&self, first: u16, length: u16) -> Vec<u8> {
        let bit = |byte: u16, bit: u16| u8::from(!self.is_protected(byte * 8 + bit)) << bit;
        (first..first + length)
            .map(|byte| (0..8).map(|place| bit(byte, place)).sum())
            .collect()
    }

    pub(crate) fn write(&mut self, address: u16, data: &[u8]) -> Result<(), StatusWord> {
        self.check_verified()?;
        let span = self.span(address, data.len())?;
        if self.protected.range(span.clone()).next().is_some() {
            return Err(PROTECTED);
        }
        self.bytes[span].copy_from_slice(data);
        Ok(())
    }

    pub(crate) fn protect(&mut self, address: u16, content: &[u8]) -> Result<(), StatusWord> {
        self.check_verified()?;
        let span = self.span(address, content.len())?;
        if self.bytes[span.clone()] != *content {
            return Err(MISMATCH);
        }
        self.protected.extend(span);
        Ok(())
    }

    pub(crate) fn verify(&mut self, code: &[u8]) -> Result<(), StatusWord> {
        let (at, full) = (
            self.counter_at(),
            if self.kind == MemoryKind::Sle4442 {
                0x07
            } else {
                0xFF
            },
        );
        let [counter @ 1..=255, stored @ ..] = &mut self.bytes[at..] else {
            return Err(LOCKED);
        };
        self.presentations += 1;
        self.verified = stored == code;
        *counter = if self.verified {
            full
        } else {
            one_try_less(*counter)
        };
        self.check_verified().or(Err(WRONG_CODE))
    }

    pub(crate) fn change_code(&mut self, code: &[u8]) -> Result<(), StatusWord> {
        self.check_verified().map(|()| self.store_code(code))
    }

    fn store_code(&mut self, code: &[u8]) {
        let start = self.counter_at() + 1;
        self.bytes
            .iter_mut()
            .skip(start)
            .zip(code)
            .for_each(|(slot, &byte)| *slot = byte);
    }

    fn counter_at(&self) -> usize {
        self.kind.capacity().into()
    }

    pub(crate) fn check_verified(&self) -> Result<(), StatusWord> {
        if self.verified || self.kind.addressing().is_some() {
            Ok(())
        } else {
            Err(NOT_VERIFIED)
        }
    }

    fn span(&self, address: u16, length: usize) -> Result<Range<usize>, StatusWord> {
        let (start, page) = (usize::from(address), usize::from(self.kind.page_size()));
        let crosses_page = self.kind.addressing().is_some() && start % page + length > page;
        if crosses_page || start + length > self.bytes.len() {
            Err(BAD_ADDRESS)
        } else {
            Ok(start..start + length)
        }
    }
}

/// Each set bit of an error counter is a try.
fn one_try_less(counter: u8) -> u8 {
    counter & counter.wrapping_sub(1)
}

impl fmt::Debug for Memory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Memory({})", self.kind)
    }
}

impl Card {
    /// Puts a memory chip under its contacts, in place of any other chip.
    #[must_use]
    pub fn with_memory(mut self, memory: Memory) -> Self {
        (self.memory, self.chip) = (Some(memory), None);
        self
    }

    /// Its memory chip.
    pub fn memory(&self) -> Option<&Memory> {
        self.memory.as_ref()
    }

    pub(crate) fn memory_mut(&mut self) -> Option<&mut Memory> {
        self.memory.as_mut()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wrong_codes_lock_an_sle_for_good() {
        for (kind, code, tries) in [
            (MemoryKind::Sle4442, &b"abc"[..], 3),
            (MemoryKind::Sle4428, b"ab", 8),
        ] {
            let mut chip = Memory::new(kind).with_code(code);
            assert_eq!(chip.write(40, b"x"), Err(NOT_VERIFIED));
            assert_eq!(chip.verify(b"xy"), Err(WRONG_CODE));
            assert_eq!(chip.read(kind.capacity() + 1, 2).unwrap(), [0, 0]);
            assert_eq!((chip.verify(code), chip.tries_left()), (Ok(()), tries));
            for _ in 0..tries {
                assert_eq!(chip.verify(b"xy"), Err(WRONG_CODE));
            }
            assert_eq!(chip.verify(code), Err(LOCKED));
        }
    }

    #[test]
    fn protection_needs_the_content_and_lasts() {
        let mut chip = Memory::new(MemoryKind::Sle4442).with_data(16, b"a");
        chip.verify(&[0xFF; 3]).unwrap();
        assert_eq!(chip.protect(16, b"b"), Err(MISMATCH));
        chip.protect(16, b"a").unwrap();
        assert_eq!(chip.write(15, b"xy"), Err(PROTECTED));
        assert_eq!(chip.read_protection(0, 4), [0xF0, 0xFF, 0xFE, 0xFF]);
    }

    #[test]
    fn i2c_access_stays_within_a_page() {
        let mut chip = Memory::new(MemoryKind::At24c01);
        assert_eq!(chip.write(7, b"ab"), Err(BAD_ADDRESS));
        assert_eq!(chip.read(128, 1), Err(BAD_ADDRESS));
        assert_eq!(chip.write(6, b"ab"), Ok(()));
    }
}
