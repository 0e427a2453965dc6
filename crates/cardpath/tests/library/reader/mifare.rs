//! MIFARE Classic and Ultralight.

use card_sim::card::{Classic, Ultralight};
use card_sim::crt310::demo_card;
use cardpath::{Auth, Block, Key, KeyType, Permanence, Sector, SectorTrailer};
use crt310_proto::MifareStatus;

use super::*;

const PURSE: Block = Block::new(5);

#[test]
fn a_debit_whose_answer_the_card_lost_is_settled_by_reading() {
    let (sim, mut reader) = holding(demo_card());
    sim.with(|device| {
        device
            .fail_after_next("debit", MifareStatus::NO_CARD.into())
            .unwrap()
    });
    assert_eq!(reader.debit(PURSE, 100, &Auth::default()).unwrap(), 900);
    sim.with(|device| {
        device
            .refuse_next("credit", MifareStatus::CRC.into())
            .unwrap()
    });
    assert_eq!(reader.credit(PURSE, 5, &Auth::default()).unwrap(), 905);
    assert_eq!(
        sim.with(|device| device.card().unwrap().value(PURSE)),
        Some(905)
    );
    assert_eq!(runs(&sim, "load key"), 1);
}

#[test]
fn new_keys_replace_the_old() {
    let (_, mut reader) = holding(demo_card());
    let key = Key::new(*b"secret");
    let trailer = SectorTrailer::new(key.clone(), key.clone());
    reader
        .write_trailer(
            PURSE.sector(),
            &trailer,
            &Auth::default(),
            Permanence::Refuse,
        )
        .unwrap();
    let refused = (
        Outcome::Refused,
        ErrorKind::Mifare(MifareStatus::AUTHENTICATION_FAILED),
    );
    assert_eq!(failure(reader.balance(PURSE, &Auth::default())), refused);
    assert_eq!(
        reader.balance(PURSE, &Auth::key(KeyType::A, key)).unwrap(),
        1000
    );
}

#[test]
fn flash_is_written_only_on_request() {
    let (sector, key) = (Sector::new(16).unwrap(), Key::new(*b"secret"));
    let chip = Classic::new_4k([1, 2, 3, 4].into())
        .with_trailer(sector, &SectorTrailer::new(key.clone(), key.clone()));
    let (sim, mut reader) = holding(Card::new().with_classic(chip));
    let auth = Auth::key(KeyType::A, key);
    assert_eq!(failure(reader.read_sector(sector, &auth)), INVALID);
    assert_eq!(
        failure(reader.store_key(sector, &auth, Permanence::Refuse)),
        INVALID
    );
    assert_eq!(sim.with(|device| device.flash_writes()), 0);
    for _ in 0..2 {
        reader.store_key(sector, &auth, Permanence::Allow).unwrap();
        assert_eq!(
            reader
                .read_sector(sector, &Auth::stored(KeyType::A))
                .unwrap()
                .len(),
            3
        );
    }
    assert_eq!(sim.with(|device| device.flash_writes()), 1);
}

#[test]
fn an_ultralights_one_time_bits_need_a_request() {
    let (_, mut reader) = holding(Card::new().with_ultralight(Ultralight::new(*b"seven77")));
    assert_eq!(reader.uid().unwrap().as_bytes(), b"seven77");
    assert_eq!(
        failure(reader.write_page(3, *b"once", Permanence::Refuse)),
        INVALID
    );
    reader.write_page(3, *b"once", Permanence::Allow).unwrap();
    reader.write_page(4, *b"data", Permanence::Refuse).unwrap();
    assert!(
        reader
            .read_pages(3)
            .unwrap()
            .as_bytes()
            .starts_with(b"oncedata")
    );
}

#[test]
fn another_transport_gets_the_keys_again_and_can_be_taken_back() {
    use cardpath::{Auth, Block, Transport};

    let (_, mut reader) = holding(card_sim::crt310::demo_card());
    reader.balance(Block::new(5), &Auth::default()).unwrap();
    let (second, _) = holding(card_sim::crt310::demo_card());
    reader.reconnect(second.clone());
    reader.balance(Block::new(5), &Auth::default()).unwrap();
    assert_eq!(runs(&second, "load key"), 1);

    let transport = reader.into_transport();
    assert_eq!(transport.now(), second.now());
    assert!(Reader::new(transport, Framing::Hid).status().is_ok());
}
