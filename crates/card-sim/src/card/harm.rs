//! What a faltering device does to a card.

use card_core::mifare::{BlockData, Uid};

use super::Card;

const HALF: u8 = 50;

impl Card {
    /// Takes back the second half of whatever was written since it was `before`.
    pub(crate) fn tear(&mut self, before: &Self) {
        if let (Some(stripe), Some(old)) = (&mut self.stripe, &before.stripe) {
            stripe.tear(old);
        }
        if let (Some(classic), Some(old)) = (self.classic_mut(), before.mifare()) {
            classic.cut(old, HALF);
        }
        self.cut(before, HALF);
        let (new, old) = (self.printed(), before.printed());
        let longer = if new.len() > old.len() { new } else { old };
        let half = (new.len() + old.len()) / 2;
        self.printed.0 = longer.chars().take(half).collect();
    }

    /// Keeps `percent` of what was changed a byte at a time since it was `before`.
    pub(crate) fn cut(&mut self, before: &Self, percent: u8) {
        if let (Some(memory), Some(old)) = (&mut self.memory, &before.memory) {
            memory.cut(old, percent);
        }
        if let (Some(plus), Some(old)) = (self.plus_mut(), before.plus()) {
            plus.cut(old, percent);
        }
    }

    /// A card that differs from this one only in its UID.
    pub(crate) fn into_twin(mut self) -> Self {
        if let Some(classic) = self.classic_mut() {
            let mut bytes = classic.uid().as_bytes().to_vec();
            bytes
                .iter_mut()
                .for_each(|byte| *byte = byte.wrapping_add(1));
            classic.set_uid(Uid::new(&bytes).unwrap_or(classic.uid()));
        }
        self.leave_field();
        self
    }
}

/// How many of `steps` are finished once `percent` of the work is done.
pub(super) fn finished(steps: usize, percent: u8) -> usize {
    steps * usize::from(percent) / 100
}

/// As [`cut`], for a block or a key.
pub(super) fn cut_block(new: &mut BlockData, old: &BlockData, percent: u8) {
    let mut bytes = *new.as_bytes();
    cut(&mut bytes, old.as_bytes(), percent);
    *new = bytes.into();
}

/// Keeps the first `percent` of the bytes that differ from `old`, and puts back the rest.
pub(super) fn cut(new: &mut [u8], old: &[u8], percent: u8) {
    let mut changed: Vec<_> = new
        .iter_mut()
        .zip(old)
        .filter(|(new, old)| new != old)
        .collect();
    for (new, old) in changed.split_off(finished(changed.len(), percent)) {
        *new = *old;
    }
}
