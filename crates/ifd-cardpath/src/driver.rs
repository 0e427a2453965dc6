//! The open readers, by logical unit number (LUN): the reader in its high half, the slot in its low.

use std::sync::{Mutex, MutexGuard};

use cardpath::Slot;

use crate::abi::{Dword, IFD_COMMUNICATION_ERROR, PCSCLITE_MAX_READERS_CONTEXTS, Reply};
use crate::channel::{Channel, SLOTS};
use crate::source::Source;

const READERS: usize = PCSCLITE_MAX_READERS_CONTEXTS as usize;

pub(crate) static DRIVER: Driver = Driver([const { Mutex::new(None) }; READERS]);

/// Each reader has its own lock, so one that waits for a card holds up no other.
pub(crate) struct Driver([Mutex<Option<Unit>>; READERS]);

/// pcscd opens and closes each slot by itself. They share one channel.
struct Unit {
    channel: Channel,
    open_slots: Vec<Slot>,
}

impl Driver {
    pub(crate) fn open(
        &self,
        lun: Dword,
        source: impl FnOnce() -> cardpath::Result<Source>,
    ) -> Reply<()> {
        let (mut entry, slot) = self.lock(lun)?;
        let unit = match &mut *entry {
            Some(unit) => unit,
            None if slot == Slot::Chip => {
                let channel = source().and_then(Channel::open).map_err(|error| {
                    crate::log(error);
                    IFD_COMMUNICATION_ERROR
                })?;
                entry.insert(Unit {
                    channel,
                    open_slots: Vec::new(),
                })
            }
            None => return Err(IFD_COMMUNICATION_ERROR),
        };
        if unit.open_slots.contains(&slot) || !unit.channel.slots().contains(&slot) {
            return Err(IFD_COMMUNICATION_ERROR);
        }
        unit.open_slots.push(slot);
        Ok(())
    }

    pub(crate) fn close(&self, lun: Dword) -> Reply<()> {
        let (mut entry, slot) = self.lock(lun)?;
        let unit = opened(&mut entry, slot)?;
        unit.open_slots.retain(|&open| open != slot);
        if let Some(unit) = entry.take_if(|unit| unit.open_slots.is_empty()) {
            unit.channel.close();
        }
        Ok(())
    }

    pub(crate) fn with<T>(
        &self,
        lun: Dword,
        call: impl FnOnce(&mut Channel, Slot) -> Reply<T>,
    ) -> Reply<T> {
        let (mut entry, slot) = self.lock(lun)?;
        call(&mut opened(&mut entry, slot)?.channel, slot)
    }

    fn lock(&self, lun: Dword) -> Reply<(MutexGuard<'_, Option<Unit>>, Slot)> {
        let lun = usize::try_from(lun).unwrap_or(usize::MAX);
        let (Some(mutex), Some(&slot)) = (self.0.get(lun >> 16), SLOTS.get(lun & 0xFFFF)) else {
            return Err(IFD_COMMUNICATION_ERROR);
        };
        let entry = mutex.lock().unwrap_or_else(|poisoned| {
            // A panic may have left the link in the middle of an exchange.
            mutex.clear_poison();
            let mut entry = poisoned.into_inner();
            if let Some(unit) = &mut *entry {
                unit.channel.disconnect();
            }
            entry
        });
        Ok((entry, slot))
    }
}

fn opened(entry: &mut Option<Unit>, slot: Slot) -> Reply<&mut Unit> {
    entry
        .as_mut()
        .filter(|unit| unit.open_slots.contains(&slot))
        .ok_or(IFD_COMMUNICATION_ERROR)
}
