//! A MIFARE Ultralight chip: 16 pages of 4 bytes.

use std::fmt;

use card_core::mifare::{BlockData, Uid};

use super::Card;

const PAGES: usize = 16;
const LOCK_PAGE: usize = 2;
const ONE_TIME_PAGE: usize = 3;

/// A MIFARE Ultralight. Pages 0 and 1 hold the UID; bits set in pages 2 and 3 stay set.
#[derive(Clone)]
pub struct Ultralight {
    uid: Uid,
    pages: [[u8; 4]; PAGES],
}

impl Ultralight {
    /// A new chip with this UID.
    pub fn new(uid: [u8; 7]) -> Self {
        let [a, b, c, d, e, f, g] = uid;
        let mut pages = [[0; 4]; PAGES];
        pages[..3].copy_from_slice(&[
            [a, b, c, 0x88 ^ a ^ b ^ c],
            [d, e, f, g],
            [d ^ e ^ f ^ g, 0x48, 0, 0],
        ]);
        Self {
            uid: Uid::new(&uid).unwrap_or_else(|_| [a, b, c, d].into()),
            pages,
        }
    }

    /// Its UID.
    pub fn uid(&self) -> Uid {
        self.uid
    }

    /// Four pages from `page` on, rolling over at the end; `None` past the last page.
    pub fn read(&self, page: u8) -> Option<BlockData> {
        let start = Some(usize::from(page)).filter(|&page| page < PAGES)? * 4;
        let bytes = self.pages.as_flattened();
        Some(std::array::from_fn(|index| bytes[(start + index) % bytes.len()]).into())
    }

    /// `None` if the page is missing or locked.
    pub(crate) fn write(&mut self, page: u8, data: &[u8]) -> Option<()> {
        let (page, &data) = (usize::from(page), data.first_chunk::<4>()?);
        let [.., low, high] = self.pages[LOCK_PAGE];
        let old = self.pages.get_mut(page)?;
        *old = match page {
            LOCK_PAGE => [old[0], old[1], low | data[2], high | data[3]],
            _ if page < LOCK_PAGE || u16::from_le_bytes([low, high]) >> page & 1 == 1 => {
                return None;
            }
            ONE_TIME_PAGE => std::array::from_fn(|index| old[index] | data[index]),
            _ => data,
        };
        Some(())
    }
}

impl fmt::Debug for Ultralight {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Ultralight({})", self.uid)
    }
}

impl Card {
    /// Makes it a MIFARE Ultralight card.
    #[must_use]
    pub fn with_ultralight(mut self, chip: Ultralight) -> Self {
        (self.ultralight, self.mifare) = (Some(Box::new(chip)), None);
        self
    }

    /// Its MIFARE Ultralight chip.
    pub fn ultralight(&self) -> Option<&Ultralight> {
        self.ultralight.as_deref()
    }

    pub(crate) fn ultralight_mut(&mut self) -> Option<&mut Ultralight> {
        self.ultralight.as_deref_mut()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn locks_and_one_time_bits_stay_set() {
        let mut chip = Ultralight::new([4, 1, 2, 3, 4, 5, 6]);
        for (page, data) in [
            (3, [1, 0, 0, 0]),
            (3, [2, 0, 0, 0]),
            (4, [7; 4]),
            (2, [9, 9, 0x10, 0]),
            (2, [0; 4]),
        ] {
            chip.write(page, &data).unwrap();
        }
        assert_eq!([1, 4, 16].map(|page| chip.write(page, &[0; 4])), [None; 3]);
        assert_eq!(
            chip.read(2).unwrap().as_bytes()[..12],
            [4, 0x48, 0x10, 0, 3, 0, 0, 0, 7, 7, 7, 7]
        );
        assert_eq!(chip.read(15).unwrap().as_bytes()[4..8], [4, 1, 2, 0x8F]);
    }
}
