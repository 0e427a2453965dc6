//! The MIFARE Plus commands against literal bytes.

use std::format;

use super::*;
use crate::Model::Cim1000;
use crate::command::testing::*;

const K: &str = "000102030405060708090A0B0C0D0E0F";
const MAC: Mac = Mac([0x11; 8]);
const SIGNED: &str = "90 1111111111111111";

fn blocks(hex: &str) -> Blocks {
    Blocks::new(&bytes(hex)).unwrap()
}

#[test]
fn personalization_and_authentication() {
    let key = || K.parse().unwrap();
    let address = Address::sector_key(
        card_core::mifare::Sector::new(1).unwrap(),
        card_core::mifare::KeyType::B,
    );
    wire(
        Cim1000,
        WritePerso::new(Address::MASTER_KEY, blocks(K)).unwrap(),
        &format!("E01 0090 {K}"),
        "90",
        Ok(()),
    );
    wire(
        Cim1000,
        CommitPerso::permanently(),
        "E02",
        "0B",
        Err(CardStatus(0x0B)),
    );
    wire(
        Cim1000,
        AuthenticateLevel1 { key: key() },
        &format!("E04 {K}"),
        "90",
        Ok(()),
    );
    wire(
        Cim1000,
        AuthenticateLevel2 {
            address,
            key: key(),
        },
        &format!("E05 0340 {K}"),
        "90",
        Ok(()),
    );
    wire(
        Cim1000,
        AuthenticateFirst {
            address,
            key: key(),
        },
        &format!("E10 0340 {K}"),
        "06",
        Err(CardStatus(6)),
    );
    wire(
        Cim1000,
        AuthenticateFollowing {
            address,
            key: key(),
        },
        &format!("E11 0340 {K}"),
        "90",
        Ok(()),
    );
    wire(Cim1000, ResetAuthentication, "E12", "90", Ok(()));
    let data = Payload::new(&[1, 2]).unwrap();
    wire(
        Cim1000,
        SwitchLevel::permanently(data.clone()),
        "E03 0102",
        "0102",
        data.clone(),
    );
    wire(
        Cim1000,
        ProximityCheck { data: data.clone() },
        "E20 0102",
        "0102",
        data,
    );
}

#[test]
fn reads_and_writes() {
    let address = Address(4);
    let read = |encrypted, reply_mac, command_mac, count| Read {
        protection: ReadProtection {
            encrypted,
            reply_mac,
            command_mac,
        },
        address,
        count,
    };
    let data = |mac| {
        Ok(ReadData {
            blocks: blocks(K),
            mac,
        })
    };
    wire(
        Cim1000,
        read(true, true, true, 1),
        "E13 01 0400 01",
        &format!("90 {K} 1111111111111111"),
        data(Some(MAC)),
    );
    wire(
        Cim1000,
        read(false, false, true, 1),
        "E13 02 0400 01",
        &format!("90 {K}"),
        data(None),
    );
    wire(
        Cim1000,
        read(true, false, false, 8),
        "E13 04 0400 08",
        "06",
        Err(CardStatus(6)),
    );
    assert!(reply(Cim1000, &read(true, true, true, 2), &format!("90 {K}")).is_err());
    let write = |encrypted, reply_mac| {
        Write::new(
            Protection {
                encrypted,
                reply_mac,
            },
            address,
            blocks(&K.repeat(3)),
        )
        .unwrap()
    };
    wire(
        Cim1000,
        write(true, true),
        &format!("E14 01 0400 {K}{K}{K}"),
        SIGNED,
        Ok(Some(MAC)),
    );
    wire(
        Cim1000,
        write(false, false),
        &format!("E14 02 0400 {K}{K}{K}"),
        "90",
        Ok(None),
    );
}

#[test]
fn trailers_are_written_alone_well_formed_and_locked_only_on_request() {
    const PLAIN: Protection = Protection {
        encrypted: false,
        reply_mac: false,
    };
    let trailer = |access| format!("FFFFFFFFFFFF {access} 69 FFFFFFFFFFFF");
    let (open, locking) = (trailer("FF0780"), trailer("00F0FF"));
    for (address, data, reason) in [
        (7, K.into(), "inverted copies"),
        (6, K.repeat(2), "alone"),
        (5, format!("{K}{K}{open}"), "alone"),
        (7, format!("{open}{K}"), "alone"),
        (128, K.repeat(4), "1 to 3"),
    ] {
        let write = Write::permanently(PLAIN, Address(address), blocks(&data));
        assert!(refusal(Cim1000, &write).contains(reason), "{address}");
    }
    assert!(Write::new(PLAIN, Address(7), blocks(&open)).is_ok());
    assert!(Write::new(PLAIN, Address(7), blocks(&locking)).is_err());
    assert!(WritePerso::new(Address(7), blocks(&locking)).is_err());
    let write = Write::permanently(PLAIN, Address(7), blocks(&locking));
    wire(
        Cim1000,
        write,
        &format!("E14 02 0700 {locking}"),
        "90",
        Ok(None),
    );
    let write = WritePerso::permanently(Address(7), blocks(&locking));
    wire(
        Cim1000,
        write,
        &format!("E01 0700 {locking}"),
        "00",
        Err(CardStatus(0)),
    );
    assert!(CardStatus(0).meaning().unwrap().contains("transfer"));
    assert!(CardStatus(6).meaning().unwrap().contains("value block"));
}

#[test]
fn values() {
    let change = |reply_mac, target| ValueChange {
        reply_mac,
        source: Address(4),
        target,
        amount: 0x0102.into(),
    };
    wire(
        Cim1000,
        Increment {
            change: change(true, None),
        },
        "E15 01 0400 02010000",
        SIGNED,
        Ok(Some(MAC)),
    );
    wire(
        Cim1000,
        Decrement {
            change: change(false, Some(Address(5))),
        },
        "E16 02 0400 0500 02010000",
        "90",
        Ok(None),
    );
    wire(
        Cim1000,
        Transfer {
            reply_mac: true,
            target: Address(5),
        },
        "E17 01 0500",
        SIGNED,
        Ok(Some(MAC)),
    );
    wire(
        Cim1000,
        Restore {
            reply_mac: false,
            source: Address(4),
        },
        "E18 00 0400",
        "90",
        Ok(None),
    );
}
