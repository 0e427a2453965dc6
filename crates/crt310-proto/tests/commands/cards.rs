//! The literal bytes of the commands that reach a card.

use crt310_proto::card_core::atr::Atr;
use crt310_proto::card_core::mifare::{Block, BlockData, Key, KeyType, Sector, SectorTrailer, Uid};
use crt310_proto::command::*;

use crate::literal::{Manual, data};

#[rustfmt::skip]
pub(crate) fn chips(m: &mut Manual) {
    use ApduStep::{Aborted, Done, ReceiveMore, SendMore};
    use Activation::*;
    let atr = || Atr::parse(b"\x3B\x01\x42").unwrap();
    for (mode, vcc) in [(Emv, 0x30), (Iso5V, 0x33), (Iso3VFirst, 0x35), (Iso5VFirst, 0x36), (IsoAnyVoltage, 0x38), (Moneo, 0x40)] {
        m.check(ActivateChip { socket: Socket::Card, mode }, &[b'C', b'I', b'0', vcc], b"PI002\x3B\x01\x42", atr());
    }
    m.check(ActivateChip { socket: Socket::Sam, mode: Moneo }, b"CI@@", b"PI@02\x3B\x01\x42", atr());
    m.check(DeactivateChip { socket: Socket::Card }, b"CI1", b"PI102", ());
    m.check(DeactivateChip { socket: Socket::Sam }, b"CIA", b"PIA02", ());
    let (card, sam) = (ChipStatus { raw: 0x47, sam: None }, ChipStatus { raw: 0x5A, sam: Some(Sam::Three) });
    assert_eq!((card.is_active(), card.millivolts(), card.kilohertz()), (true, 3000, Some(3580)));
    assert_eq!((sam.is_active(), sam.millivolts(), sam.kilohertz()), (false, 1800, Some(7160)));
    m.check(ReadChipStatus { socket: Socket::Card }, b"CI2", b"PI202\x47", card);
    m.check(ReadChipStatus { socket: Socket::Sam }, b"CIB", b"PIB02\x5A2", sam);
    m.check(WarmReset { socket: Socket::Card }, b"CI8", b"PI802\x3B\x01\x42", atr());
    m.check(WarmReset { socket: Socket::Sam }, b"CIH", b"PIH02\x3B\x01\x42", atr());
    m.check(SelectSam { sam: Sam::Four }, b"CIP3", b"PIP02", ());

    let part = |step, bytes: &[u8]| ApduPart { step, data: data(bytes) };
    let apdu = || data(b"apdu");
    m.check(TransmitT0 { socket: Socket::Card, data: apdu() }, b"CI3apdu", b"PI302sw", part(Done, b"sw"));
    m.check(TransmitT0 { socket: Socket::Sam, data: apdu() }, b"CICapdu", b"PIC02sw", part(Done, b"sw"));
    m.check(TransmitT1 { socket: Socket::Card, data: apdu() }, b"CI4apdu", b"PI?02", part(Aborted, b""));
    m.check(TransmitT1 { socket: Socket::Sam, data: apdu() }, b"CIDapdu", b"PIO02", part(Aborted, b""));
    for (interface, codes, steps) in [
        (Interface::Chip, ["CI9", "CI5", "CI6", "CI7"], ["PI4", "PI7", "PI5", "PI6"]),
        (Interface::Sam, ["CII", "CIE", "CIF", "CIG"], ["PID", "PIG", "PIE", "PIF"]),
        (Interface::Contactless, ["CZ4", "CZ5", "CZ6", "CZ7"], ["PZ4", "PZ7", "PZ5", "PZ6"]),
    ] {
        let text = |code: &str, rest: &str| [code, rest].concat().into_bytes();
        m.check(Transmit { interface, data: apdu() }, &text(codes[0], "apdu"), &text(steps[0], "02sw"), part(Done, b"sw"));
        m.check(TransmitPart { interface, data: apdu() }, &text(codes[1], "apdu"), &text(steps[1], "02"), part(SendMore, b""));
        m.check(TransmitLast { interface, data: apdu() }, &text(codes[2], "apdu"), &text(steps[2], "02ab"), part(ReceiveMore, b"ab"));
        m.check(ReceivePart { interface }, codes[3].as_bytes(), &text(steps[3], "02sw"), part(Done, b"sw"));
    }
}

#[rustfmt::skip]
pub(crate) fn memory_cards(m: &mut Manual) {
    m.check(ActivateSle, b"CR0", b"PR002\xA2\x13\x10\x91", data(b"\xA2\x13\x10\x91"));
    m.check(DeactivateSle, b"CR1", b"PR102", ());
    m.check(ReadSleStatus, b"CR2", b"PR202\x41", data(b"\x41"));
    let (done, read) = (b"PR302\x90\x00", b"PR302ab\x90\x00");
    m.check(ReadSle4442 { address: 0, length: 256 }, b"CR3\x00\xB0\x00\x00\x00", read, data(b"ab"));
    m.check(ReadSle4442Protection { address: 0, length: 4 }, b"CR3\x00\xB0\x01\x00\x04", read, data(b"ab"));
    m.check(ReadSle4442Security { address: 0, length: 4 }, b"CR3\x00\xB0\x02\x00\x04", read, data(b"ab"));
    m.check(WriteSle4442 { address: 0x20, data: data(b"ab") }, b"CR3\x00\xD0\x00\x20\x02ab", done, ());
    m.check(ProtectSle4442::permanently(0x10, data(b"\x20")), b"CR3\x00\xD0\x01\x10\x01\x20", done, ());
    m.check(ChangeSle4442Code { code: [0x12, 0x34, 0x56].into() }, b"CR3\x00\xD0\x02\x01\x03\x12\x34\x56", done, ());
    m.check(VerifySle4442 { code: data(b"psc") }, b"CR3\x00\x20\x03\x01\x03psc", done, ());

    let (done, read) = (b"PR402\x90\x00", b"PR402ab\x90\x00");
    m.check(ReadSle4428 { address: 0x3FD, length: 1 }, b"CR4\x00\xB0\x03\xFD\x01", read, data(b"ab"));
    m.check(ReadSle4428Protection { address: 0, length: 128 }, b"CR4\x00\xB0\x10\x00\x80", read, data(b"ab"));
    let long = [&b"CR4\x00\xD0\x01\x00\x00"[..], &[7; 256]].concat();
    m.check(WriteSle4428::new(0x100, [7; 256].into()).unwrap(), &long, done, ());
    m.check(WriteAndProtectSle4428::permanently(0x234, data(b"ab")), b"CR4\x00\xD0\x12\x34\x02ab", done, ());
    m.check(ProtectSle4428::permanently(0x10, data(b"\x20")), b"CR4\x00\xD0\x20\x10\x01\x20", done, ());
    m.check(VerifySle4428 { code: data(b"pc") }, b"CR4\x00\x20\x00\x00\x02pc", done, ());
    m.check(ChangeSle4428Code { code: data(b"pc") }, b"CR4\x00\x24\x01\x00\x02pc", done, ());

    m.check(ActivateI2c { low_voltage: false, addressing: Addressing::TwoBytes }, b"CS002", b"PS002", ());
    m.check(ActivateI2c { low_voltage: true, addressing: Addressing::OneByte }, b"CS011", b"PS002", ());
    m.check(DeactivateI2c, b"CS1", b"PS102", ());
    m.check(ReadI2cStatus, b"CS2", b"PS202\x41", data(b"\x41"));
    m.check(ReadI2c { address: 0, length: 8 }, b"CS3\x00\xB0\x00\x00\x08", b"PS302abcdefgh\x90\x00", data(b"abcdefgh"));
    m.check(WriteI2c { address: 0x7FC0, data: data(b"ab") }, b"CS3\x00\xD0\x7F\xC0\x02ab", b"PS302\x90\x00", ());
}

#[rustfmt::skip]
pub(crate) fn contactless(m: &mut Manual) {
    let uid = |bytes: &[u8]| Uid::new(bytes).unwrap();
    m.check(ActivateContactless::only(ContactlessType::Mifare), b"CZ0M00", b"PZ002M\x44\x00seven77\x08",
        ContactlessCard::Mifare { atqa: [0x44, 0], uid: uid(b"seven77"), sak: 8 });
    m.check(ActivateContactless::ANY, b"CZ0ABM", b"PZ002A\x44\x03seven77\x20\x03\x78\x80\xD0",
        ContactlessCard::TypeA { atqa: [0x44, 3], uid: uid(b"seven77"), sak: 0x20, ats: data(b"\x03\x78\x80"), ppss: Some(0xD0) });
    m.check(ActivateContactless::only(ContactlessType::B), b"CZ0B00", b"PZ002Bpupidatapro\x01",
        ContactlessCard::TypeB { pupi: uid(b"pupi"), application: *b"data", protocol: *b"pro", cid: 1 });
    m.check(DeactivateContactless, b"CZ1", b"PZ102", ());
    m.check(ReadContactlessStatus, b"CZ2", b"PZ202\x43\x30", data(b"\x43\x30"));
    m.check(ResetContactless, b"CZ8", b"PZ802", ());
    m.check(SetTransparentTimeout { millis: 256 }, b"CZA\x01\x00", b"PZA02", ());
    m.check(Transparent { data: data(b"\x30\x04") }, b"CZB\x30\x04", b"PZB02xy", data(b"xy"));

    let (done, sector) = (b"PZ302\x00", Sector::new(0x27).unwrap());
    let (content, source, target) = (BlockData::new(*b"0123456789abcdef"), Block::new(5), Block::new(6));
    m.check(LoadKey { key_type: KeyType::B, sector, key: Key::new(*b"secret") }, b"CZ3L\x01\x27secret", done, ());
    m.check(Authenticate { key_type: KeyType::A, sector }, b"CZ3A\x00\x27", done, ());
    m.check(ReadBlock { block: Block::new(0xBA) }, b"CZ3R\xBA", b"PZ302\x000123456789abcdef", content);
    m.check(WriteBlock { block: Block::new(9), data: content }, b"CZ3W\x090123456789abcdef", done, ());
    m.check(WritePage::new(4, *b"four").unwrap(), b"CZ3W\x04four", done, ());
    let trailer = SectorTrailer::new(Key::new(*b"key--A"), Key::new(*b"key--B"));
    m.check(WriteTrailer::new(sector, trailer).unwrap(), b"CZ3W\xFFkey--A\xFF\x07\x80\x69key--B", done, ());
    m.check(Credit { source, target, amount: 0x1234_5678.into() }, b"CZ3I\x05\x06\x12\x34\x56\x78", done, ());
    m.check(Debit { source, target, amount: 1.into() }, b"CZ3D\x05\x06\x00\x00\x00\x01", done, ());
}
