//! The operations that change a memory card.

use std::ops::Range;

use card_sim::card::Card;
use cardpath::{Auth, MemoryKind, Permanence, SecurityCode};

use super::cases::{Case, Content, Goal, INSIDE, Operation, Said, compare, done};
use super::rig::Rig;

/// What a new card holds, in its bytes and in its code.
const BLANK: u8 = 0xFF;
const NEW_DATA: [u8; 12] = [7; 12];
/// An I2C write from here crosses a page.
const ADDRESS: u16 = 36;
const PROTECTED: Range<u16> = 8..12;
/// Each byte of the new code.
const NEW_CODE: u8 = 0x42;

pub(super) fn memory_cases() -> Vec<Case> {
    use MemoryKind::{At24c02, Sle4428, Sle4442};
    let changing =
        |name, content, run: Operation| Case::new(name, INSIDE, Goal::Write(content), run);
    vec![
        changing("write SLE4442", data_content, write).on(Sle4442),
        changing("write SLE4428", data_content, write).on(Sle4428),
        changing("write 24C02", data_content, write).on(At24c02),
        changing("protect SLE4442", protection_content, protect).on(Sle4442),
        changing("protect SLE4428", protection_content, protect).on(Sle4428),
        changing("change SLE4442 code", code_content, change_code).on(Sle4442),
        changing("change SLE4428 code", code_content, change_code).on(Sle4428),
    ]
}

fn kind(rig: &Rig) -> MemoryKind {
    rig.truth().card.unwrap().memory().unwrap().kind()
}

/// The code of which each byte is `byte`, if this kind of card has one.
fn code(kind: MemoryKind, byte: u8) -> Option<SecurityCode> {
    let length = match kind {
        MemoryKind::Sle4442 => 3,
        MemoryKind::Sle4428 => 2,
        _ => return None,
    };
    let code = SecurityCode::new(&vec![byte; length]).unwrap();
    Some(code.last_try(Permanence::Allow))
}

fn write(rig: &mut Rig, _: &Auth) -> cardpath::Result<Said> {
    let kind = kind(rig);
    let code = code(kind, BLANK);
    let reader = rig.reader();
    done(reader.write_memory(kind, ADDRESS, &NEW_DATA, code.as_ref()))
}

fn protect(rig: &mut Rig, _: &Auth) -> cardpath::Result<Said> {
    let kind = kind(rig);
    let code = code(kind, BLANK).unwrap();
    let content = vec![BLANK; PROTECTED.len()];
    let reader = rig.reader();
    done(reader.protect_memory(kind, PROTECTED.start, &content, &code, Permanence::Allow))
}

fn change_code(rig: &mut Rig, _: &Auth) -> cardpath::Result<Said> {
    let kind = kind(rig);
    let old = code(kind, BLANK).unwrap();
    let new = code(kind, NEW_CODE).unwrap();
    done(rig.reader().change_code(kind, &old, &new))
}

fn data_content(card: &Card) -> Content {
    let data = &card.memory().unwrap().data()[ADDRESS.into()..][..NEW_DATA.len()];
    compare(data, &[BLANK; NEW_DATA.len()], &NEW_DATA)
}

fn protection_content(card: &Card) -> Content {
    let memory = card.memory().unwrap();
    let count = PROTECTED.filter(|&at| memory.is_protected(at)).count();
    compare(count, 0, PROTECTED.len())
}

fn code_content(card: &Card) -> Content {
    let code = card.memory().unwrap().code();
    let all = |byte| vec![byte; code.len()];
    compare(code.to_vec(), all(BLANK), all(NEW_CODE))
}
