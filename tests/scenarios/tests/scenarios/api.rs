//! What the public types promise: they cross threads, errors are errors, and `Debug` shows no
//! card data.

use std::error::Error;
use std::fmt::Debug;

use card_core::apdu::{ApduError, CommandApdu, ResponseApdu};
use card_core::mifare::{MifareError, ValueBlock};
use card_core::{Code, Frame};
use card_sim::card::{Card, Chip, Classic, Memory, Proximity};
use card_sim::crt310::{Crt310Reader, Customer};
use card_sim::kyt::KytMachine;
use cardpath::*;

macro_rules! all {
    ($check:ident: $($type:ty),+ $(,)?) => { $(const _: () = $check::<$type>();)+ };
}

const fn send<T: Send + Debug>() {}
const fn shared<T: Send + Sync + Debug>() {}
const fn error<T: Error + Send + Sync + 'static>() {}

all!(send: Device, Dispenser, Reader, io_serial::SerialPort, io_hid::HidPort, decode::Decoder);
all!(shared:
    Job, Issued, Auth, SecurityCode, Entry, CardReport, Status, Info, OpenOptions, Canceller,
    trace::Trace, trace::Replay, check::Report, decode::Event,
    kyt_proto::Host, kyt_proto::Decoder, kyt_proto::command::AnyCommand, kyt_proto::command::AnyReply,
    crt310_proto::Host, crt310_proto::Decoder, crt310_proto::chain::Chain<'static>,
    crt310_proto::command::AnyCommand, crt310_proto::command::AnyReply,
    card_sim::Sim<KytMachine>, card_sim::Sim<Crt310Reader>, card_sim::Faults, Card,
);
all!(error:
    cardpath::Error, trace::Departure, io_serial::OpenError, io_hid::OpenError,
    Cause, TransportError, card_core::Failure, card_core::FrameError, card_core::RequestError,
    card_core::PayloadError, card_core::ParseCodeError, ApduError, MifareError,
    card_core::atr::AtrError, card_core::hex::HexError, card_core::track::TrackError,
    kyt_proto::ErrorCode, kyt_proto::ReplyError, kyt_proto::ParseModelError,
    kyt_proto::command::PrintError, kyt_proto::command::plus::CardStatus,
    crt310_proto::ErrorCode, crt310_proto::ReplyError, crt310_proto::Refusal,
    crt310_proto::MifareStatus, crt310_proto::chain::ChainError, card_sim::card::StripeError,
);

/// What `show` prints must not depend on the secret byte, however that might be formatted.
#[track_caller]
fn assert_hidden(show: impl Fn(u8) -> String) {
    assert_eq!(show(b'3'), show(b'4'));
}

/// Messages by their first bytes and the number of secret bytes that follow.
type Messages = [(&'static [u8], usize)];

fn with_frame(
    start: &[u8],
    secret: u8,
    count: usize,
    show: impl Fn(Frame<'_>) -> String,
) -> String {
    let (&code, data) = start.split_first_chunk().unwrap();
    let payload = [data, &vec![secret; count]].concat();
    let frame = Frame::new(Code::new(code), &payload);
    format!("{frame:?} {}", show(frame))
}

#[test]
fn what_a_kyt_trace_masks_debug_hides() {
    use kyt_proto::command::*;
    const MODEL: KytModel = KytModel::Cim1000;
    #[rustfmt::skip]
    let commands: &Messages = &[
        (b"M33\x02", 9), (b"M3E", 8), (b"I22\x00\x09\x00\x20\x00\x00\x04", 4), (b"R32\x01\x00", 16),
        (b"R41\x01\x00", 4), (b"R42\x01\x00", 4), (b"R51\x01", 12), (b"R12", 5), (b"E01\x00\x90", 16),
        (b"E10\x00\x40", 16), (b"E15\x00\x04\x00", 4), (b"E16\x00\x04\x00", 4), (b"P10", 9), (b"Z99", 9),
    ];
    for &(start, count) in commands {
        assert_hidden(|secret| {
            with_frame(start, secret, count, |frame| {
                assert!(command_holds_card_data(frame.code()), "{frame:?}");
                format!("{:?}", AnyCommand::parse(MODEL, frame).unwrap())
            })
        });
    }
    #[rustfmt::skip]
    let replies: &Messages = &[
        (b"M35\0\0\x01\0", 9), (b"M3D\0\0\x01", 8), (b"R31\0\0\x01\x01\x00", 16), (b"R61\0\0\x01", 7),
        (b"E13\0\0\x01\x90", 16), (b"Z99\0\0\x01", 9),
    ];
    for &(start, count) in replies {
        assert_hidden(|secret| {
            with_frame(start, secret, count, |frame| {
                assert!(reply_holds_card_data(frame.code()), "{frame:?}");
                format!("{:?}", AnyReply::parse(MODEL, frame).unwrap())
            })
        });
    }
}

#[test]
fn what_a_crt310_trace_masks_debug_hides() {
    use crt310_proto::command::*;
    #[rustfmt::skip]
    let commands: &Messages = &[
        (b"CI9", 9), (b"CZ3L\x00\x01", 6), (b"CZ3W\x04", 16), (b"CZ3W\x04", 4), (b"CZ3I\x04\x04", 4),
        (b"CZ3D\x04\x04", 4), (b"CR3\x00\x20\x03\x01\x03", 3), (b"CS3\x00\xD0\x00\x00\x02", 2), (b"Cx0", 9),
    ];
    for &(start, count) in commands {
        assert_hidden(|secret| {
            with_frame(start, secret, count, |frame| {
                assert!(command_holds_card_data(frame.code()), "{frame:?}");
                format!("{:?}", AnyCommand::parse(frame).unwrap())
            })
        });
    }
    let replies: &Messages = &[
        (b"P6202", 9),
        (b"P6502", 9),
        (b"PI402", 9),
        (b"PZ302\0", 16),
        (b"Px002", 9),
    ];
    for &(start, count) in replies {
        assert_hidden(|secret| {
            with_frame(start, secret, count, |frame| {
                assert!(reply_holds_card_data(frame.code()), "{frame:?}");
                format!("{:?}", AnyReply::parse(frame).unwrap())
            })
        });
    }
}

#[test]
fn debug_of_values_devices_and_results_shows_no_card_data() {
    assert_hidden(|secret| {
        let bytes = [secret; 16];
        let (key, uid) = (Key::new([secret; 6]), Uid::from([secret; 4]));
        let track = TrackData::from_bytes(Track::Two, &bytes).unwrap();
        let auth = Auth::key(KeyType::A, key.clone());
        let card = Card::new()
            .with_track(&track)
            .with_memory(Memory::new(MemoryKind::Sle4442).with_code(&bytes[..3]))
            .with_proximity(Proximity::type_b(
                [secret; 4],
                Chip::t1().with_file(2, &bytes),
            ))
            .with_classic(Classic::new_1k(uid).with_block(Block::new(4), BlockData::new(bytes)));

        let sim = card_sim::Sim::new(Crt310Reader::demo(
            Framing::Hid,
            Customer::new(card.clone()),
        ));
        let mut reader = Reader::new(sim, Framing::Hid);
        reader.accept(&Entry::new()).unwrap();
        let contactless = reader.reset_contactless().unwrap();
        let wrong_key = reader.read_block(Block::new(4), &auth).unwrap_err();
        reader.eject().unwrap();

        let values: [&dyn Debug; 11] = [
            &reader.read_card(&Entry::new()).unwrap(),
            &reader,
            &contactless,
            &(wrong_key.to_string(), wrong_key),
            &card,
            &Job::new()
                .track(track)
                .value(Block::new(4), secret.into())
                .auth(auth),
            &SecurityCode::new(&bytes[..3]).unwrap(),
            &SectorTrailer::new(key.clone(), key),
            &ValueBlock {
                value: secret.into(),
                address: 4,
            },
            &CommandApdu::new(0, 0x20, 0, 0).with_data(&bytes).unwrap(),
            &ResponseApdu::parse(&[secret, 0x90, 0]).map(|response| format!("{response:?}")),
        ];
        format!("{values:?}")
    });
}

/// Runs the same lines against each protocol crate.
macro_rules! vocabulary {
    ($protocol:ident, $eject:literal $(, $model:expr)?) => {{
        use $protocol::command::{AnyCommand, Eject, Info, Raw};
        use $protocol::{Command, ErrorCode, Reply, ReplyError, frame};

        let (code, buffer) = (Code::new(*$eject), &mut [0; frame::MAX_LEN]);
        let info = Info::find(code).unwrap();
        assert_eq!((info.name(), info.codes()), ("eject", &[code][..]));

        let raw = Raw::new(code, &[]).unwrap();
        assert!(raw.data().is_empty());
        let (sent, _) = frame::parse(raw.encode($($model,)? buffer).unwrap()).unwrap();
        assert_eq!(AnyCommand::parse($($model,)? sent), Ok(Eject.into()));

        assert!(ErrorCode::ALL.contains(&ErrorCode::JAM));
        let reply = Reply::new(code, Err(ErrorCode::JAM), b"why");
        let (answer, _) = frame::parse(reply.encode(buffer).unwrap()).unwrap();
        let parsed = Reply::parse(answer).unwrap();
        assert_eq!((parsed.error(), parsed.data()), (Some(ErrorCode::JAM), &b"why"[..]));
        assert_eq!(Eject.read_reply($($model,)? reply), Err(ReplyError::from(ErrorCode::JAM)));
    }};
}

#[test]
fn both_protocols_have_the_same_vocabulary() {
    vocabulary!(kyt_proto, b"C33", KytModel::Cim1000);
    vocabulary!(crt310_proto, b"C30");
}

/// It is enough that this compiles.
#[expect(dead_code)]
fn operations_cross_threads(
    machine: &mut card_ops::Dispenser<card_core::Blocking<io_serial::SerialPort>>,
    reader: &mut card_ops::Reader<card_core::Blocking<io_hid::HidPort>>,
    (job, auth, code): (&Job, &Auth, &SecurityCode),
    (sector, trailer): (Sector, &SectorTrailer),
) -> impl Future + Send {
    let (block, kind, allow) = (Block::new(4), MemoryKind::Sle4442, Permanence::Allow);
    async move {
        machine.issue(job).await?;
        machine.detect_model().await?;
        machine.info().await?;
        machine.set_baud_rate(BaudRate::default()).await?;
        machine.transmit(&[]).await?;
        machine.debit(block, 1, auth).await?;
        machine.read_sector(sector, auth).await?;
        machine.write_trailer(sector, trailer, auth, allow).await?;
        machine.execute(&kyt_proto::command::Eject).await?;
        reader.read_card(&Entry::new()).await?;
        reader.hand_over(Default::default()).await?;
        reader.transmit(&[]).await?;
        reader.debit(block, 1, auth).await?;
        reader.write_trailer(sector, trailer, auth, allow).await?;
        reader.write_page(4, [0; 4], allow).await?;
        reader.write_memory(kind, 0, &[], Some(code)).await?;
        reader.protect_memory(kind, 0, &[], code, allow).await?;
        reader.change_code(kind, code, code).await?;
        reader.execute(&crt310_proto::command::Eject).await
    }
}
