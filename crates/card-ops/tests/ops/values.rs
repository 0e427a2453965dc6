//! What the plain values of the API say.

use std::time::Duration;

use card_core::apdu::StatusWord;
use card_core::mifare::{Block, Key, KeyType, Sector, SectorTrailer};
use card_core::track::{Track, TrackData};
use card_core::{Cause, Failure, TransportError};
use card_ops::{Auth, Error, Job, Model, Permanence, Step, Transaction, Trouble};
use kyt_proto::command::PrintText;

#[test]
fn a_key_is_read_in_each_of_its_forms() {
    let (key, aes) = (Key::new([0xA0; 6]), "0F".repeat(16));
    let forms = [
        (
            "A0A0A0A0A0A0".to_owned(),
            Auth::key(KeyType::A, key.clone()),
        ),
        (
            "A0:A0:A0:A0:A0:A0".to_owned(),
            Auth::key(KeyType::A, key.clone()),
        ),
        ("B = A0A0A0A0A0A0".to_owned(), Auth::key(KeyType::B, key)),
        ("a:Stored".to_owned(), Auth::stored(KeyType::A)),
        (
            format!("aes-a:{aes}"),
            Auth::plus(KeyType::A, aes.parse().unwrap()),
        ),
        (
            format!("AES-B:{aes}"),
            Auth::plus(KeyType::B, aes.parse().unwrap()),
        ),
    ];
    for (text, auth) in forms {
        assert_eq!(text.parse::<Auth>().unwrap(), auth, "{text}");
    }
    assert!("c:A0A0A0A0A0A0".parse::<Auth>().is_err());
}

#[test]
fn a_transport_that_only_lacks_a_setting_is_not_offline() {
    let trouble = |error| Error::from(Failure::NotRun(Cause::Transport(error))).trouble();
    assert_eq!(
        trouble(TransportError::Disconnected),
        Some(Trouble::Offline)
    );
    assert_eq!(trouble(TransportError::Unsupported), None);
}

#[test]
fn names_and_steps_are_shown() {
    let shown = [
        Trouble::StackerEmpty.to_string(),
        Model::Crt310.to_string(),
        Step::Block(Block::new(4)).to_string(),
    ];
    assert_eq!(
        shown,
        ["stacker-empty", "crt310", "wrote and verified block 4"]
    );
}

#[test]
fn debug_says_what_a_value_is_and_shows_no_card_data() {
    assert_eq!(
        format!("{:?}", Transaction::debit(Block::new(4), 77)),
        format!("Transaction(Debit, {:?})", Block::new(4))
    );
    assert!(format!("{:?}", Job::new().apdu(&[0, 0x20, 0, 0], &[])).contains("apdus: 7 bytes"));
}

/// Journals hold the hash of these bytes, so they must never change.
#[test]
fn the_content_of_a_job_and_of_a_transaction_is_these_bytes() {
    let trailer = SectorTrailer::new(Key::new([0xA0; 6]), Key::new([0xB0; 6]));
    let job = Job::new()
        .print(PrintText::new("H\ni").unwrap())
        .apdu(&[0, 0xA4, 4, 0], &[])
        .apdu(&[0, 0xB0, 0, 0, 2], &[StatusWord::SUCCESS])
        .lock(Sector::new(1).unwrap(), trailer, Permanence::Refuse)
        .block(Block::new(4), [7; 16].into())
        .track(TrackData::new(Track::Two, "12").unwrap());
    let mut bytes = Vec::<u8>::new();
    job.content(&mut |part| bytes.extend(part));
    let expected: [&[u8]; 11] = [
        b"l\x01\0\0\0\0\0\0\0\x10",
        &[0xA0; 6],
        b"\xFF\x07\x80\x69",
        &[0xB0; 6],
        b"t\x02\0\0\0\0\0\0\0\x02",
        b"12",
        b"b\x04\0\0\0\0\0\0\0\x10",
        &[7; 16],
        b"a\0\0\0\0\0\0\0\0\x04\0\xA4\x04\0",
        b"a\0\0\0\0\0\0\0\0\x05\0\xB0\0\0\x02",
        b"p\0\0\0\0\0\0\0\0\x03H\ri",
    ];
    assert_eq!(bytes, expected.concat());

    bytes.clear();
    Transaction::debit(Block::new(5), 258).content(&mut |part| bytes.extend(part));
    Transaction::credit(Block::new(6), 3).content(&mut |part| bytes.extend(part));
    assert_eq!(bytes, b"-\x05\0\0\x01\x02+\x06\0\0\0\x03");
}

#[test]
fn a_job_knows_whether_it_waits_and_numbers_its_apdus_from_1() {
    assert_eq!(
        [Job::new(), Job::new().hand_over(Duration::ZERO)].map(|job| job.waits()),
        [false, true]
    );
    let refusal = Job::new()
        .apdu(&vec![0; 70_000], &[])
        .check(kyt_proto::Model::Cim1000);
    assert!(
        refusal
            .unwrap_err()
            .to_string()
            .starts_with("APDU 1 is too long")
    );
}
