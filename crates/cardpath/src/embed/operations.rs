//! From an operation's name to its method. Every argument is read before anything is sent.

use std::time::Duration;

use card_core::hex::Hex;

use super::fields::{Fields, named};
use super::issue::{self, Hooked};
use super::{Call, Hook};
use crate::journal::{Completion, Journal};
use crate::{
    Auth, Block, CardFate, Device, Dispenser, Entry, Error, Event, Leftover, Position, Reader,
    Result, Status, Track, TrackData, TrackReading, Transaction, Uid,
};

const POSITIONS: &[(&str, Position)] = &[
    ("mag", Position::Mag),
    ("chip", Position::Chip),
    ("rf", Position::Rf),
    ("feeder", Position::Feeder),
    ("printer", Position::Printer),
];

const LEFTOVERS: &[(&str, Leftover)] = &[
    ("leave", Leftover::Leave),
    ("eject", Leftover::Eject),
    ("capture", Leftover::Capture),
];

/// The journal, and the device's name in it.
pub(super) struct Books {
    pub(super) journal: Option<Journal>,
    pub(super) machine: String,
}

impl Books {
    fn open(&mut self) -> Result<(&mut Journal, &str)> {
        let journal = self.journal.as_mut();
        let journal =
            journal.ok_or_else(|| named("id", "the device was opened with no journal"))?;
        Ok((journal, &self.machine))
    }
}

pub(super) fn run(
    device: &mut Device,
    books: &mut Books,
    call: &Call<'_>,
    hook: Option<Hook<'_>>,
) -> Result<Fields> {
    let given = call.arguments;
    let block = || given.need("block").map(Block::new);
    let auth = || given.get::<Auth>("key").map(Option::unwrap_or_default);
    let position = || given.choice("to", POSITIONS);
    let entry = || {
        given
            .seconds("wait")
            .map(|wait| wait.into_iter().fold(Entry::new(), Entry::wait))
    };

    macro_rules! operations {
        ($($name:literal($($argument:ident),*) => $result:expr,)*) => {
            match call.operation {
                "issue" => run_issue(dispenser(device)?, books, given, hook),
                "next_event" => Ok(event(device.next_event(event_wait(given)?)?)),
                $($name => {
                    given.allow(&[$(stringify!($argument)),*])?;
                    Ok($result)
                })*
                _ => Err(Error::invalid(concat!(
                    "there is no such operation; there are issue, next_event, watch, faults, close",
                    $(", ", $name),*
                ))),
            }
        };
    }
    operations! {
        "info"() => {
            let info = device.info()?;
            Fields::one("model", info.model)
                .with("name", Some(info.name))
                .with("firmware", Some(info.firmware))
                .with("serial_number", info.serial_number)
        },
        "status"() => status(device.status()?),
        "set_bin"(cards, capacity) => {
            device.set_bin(given.need("cards")?, given.get("capacity")?);
            Fields::default()
        },
        "dispense"(to) => dispenser(device)?.dispense(position()?).map(nothing)?,
        "move"(to) => dispenser(device)?.move_to(position()?).map(nothing)?,
        "accept"(wait) => reader(device)?.accept(&entry()?).map(nothing)?,
        "eject"() => device.eject().map(nothing)?,
        "capture"() => device.capture().map(nothing)?,
        "hand_over"(wait) => {
            let wait = given.seconds("wait")?.ok_or_else(|| named("wait", "it is missing"))?;
            fate(Some(device.hand_over(wait)?))
        },
        "clear"(leftover) => fate(device.clear(given.choice("leftover", LEFTOVERS)?)?),
        "read"(wait) => {
            let report = reader(device)?.read_card(&entry()?)?;
            let atr = report.atr.as_ref().map(|atr| Hex(atr.as_bytes()));
            tracks(&report.tracks).with("uid", report.uid).with("atr", atr)
        },
        "read_tracks"() => tracks(&device.read_tracks()?),
        "write_track"(track, data) => {
            let data = TrackData::new(Track::new(given.need("track")?)?, &given.need::<String>("data")?)?;
            dispenser(device)?.write_track(&data).map(nothing)?
        },
        "uid"() => Fields::one("uid", device.uid()?),
        "read_block"(block, key) => Fields::one("data", Hex(device.read_block(block()?, &auth()?)?.as_bytes())),
        "write_block"(block, data, key) => device.write_block(block()?, &given.need("data")?, &auth()?).map(nothing)?,
        "write_value"(block, value, key) => device.write_value(block()?, given.need("value")?, &auth()?).map(nothing)?,
        "balance"(block, key) => Fields::one("balance", device.balance(block()?, &auth()?)?),
        "credit"(block, amount, key, id, expect_balance, expect_uid) => {
            transact(device, books, Transaction::credit(block()?, given.need("amount")?), &auth()?, given)?
        },
        "debit"(block, amount, key, id, expect_balance, expect_uid) => {
            transact(device, books, Transaction::debit(block()?, given.need("amount")?), &auth()?, given)?
        },
        "reset_chip"() => Fields::one("atr", Hex(device.reset_chip()?.as_bytes())),
        "transmit"(apdu, repeatable) => {
            let apdu = given.bytes("apdu")?;
            let response = match given.flag("repeatable")? {
                true => device.transmit_repeatable(&apdu)?,
                false => device.transmit(&apdu)?,
            };
            Fields::one("data", Hex(&response))
        },
        "raw"(code, data) => {
            let reply = device.raw(given.need("code")?, &given.bytes("data")?)?;
            let status = reply.status.as_ref().map(|status| status.escape_ascii());
            Fields::one("data", Hex(&reply.data)).with("status", status)
        },
    }
}

fn run_issue(
    machine: &mut Dispenser,
    books: &mut Books,
    given: &Fields,
    hook: Option<Hook<'_>>,
) -> Result<Fields> {
    let (ids, members): (Vec<_>, Vec<_>) = given.iter().partition(|&(name, _)| name == "id");
    let job = issue::job(members.into_iter())?;
    let hooks = &mut Hooked(hook);
    match ids[..] {
        [] => {
            let issued = machine.issue_with_hooks(&job, hooks)?;
            Ok(fate(Some(issued.card)).with("uid", issued.uid))
        }
        [(_, id)] => {
            let (journal, name) = books.open()?;
            journal
                .issue_with_hooks(id, &job, name, || Ok(machine), hooks)
                .map(completion)
        }
        _ => Err(named("id", "it is given twice")),
    }
}

fn transact(
    device: &mut Device,
    books: &mut Books,
    mut transaction: Transaction,
    auth: &Auth,
    given: &Fields,
) -> Result<Fields> {
    if let Some(balance) = given.get("expect_balance")? {
        transaction = transaction.expect_balance(balance);
    }
    if given.text("expect_uid").is_some() {
        let uid = Uid::new(&given.bytes("expect_uid")?);
        transaction = transaction.expect_uid(uid.map_err(|error| named("expect_uid", error))?);
    }
    if let Some(id) = given.text("id") {
        let (journal, name) = books.open()?;
        return journal
            .transact(id, &transaction, auth, name, || Ok(device))
            .map(completion);
    }
    let receipt = device.transact(&transaction, auth)?;
    Ok(Fields::one("balance", receipt.balance)
        .with("balance_before", Some(receipt.balance_before))
        .with("uid", receipt.uid))
}

fn dispenser(device: &mut Device) -> Result<&mut Dispenser> {
    match device {
        Device::Dispenser(dispenser) => Ok(dispenser),
        Device::Reader(_) => Err(device.not_offered()),
    }
}

fn reader(device: &mut Device) -> Result<&mut Reader> {
    match device {
        Device::Reader(reader) => Ok(reader),
        Device::Dispenser(_) => Err(device.not_offered()),
    }
}

pub(super) fn event_wait(given: &Fields) -> Result<Duration> {
    given.allow(&["wait"])?;
    Ok(given.seconds("wait")?.unwrap_or(Duration::MAX))
}

pub(super) fn event(event: Option<Event>) -> Fields {
    event.map_or_else(Fields::default, |event| {
        let fields = event.status.map(status).unwrap_or_default();
        fields
            .with("event", Some(event.change.name()))
            .with("change", event.change.card())
    })
}

fn status(status: Status) -> Fields {
    Fields::one("card", status.card)
        .with("stacker", status.stacker)
        .with("fault", status.fault.map(|fault| fault.name()))
        .with("bin_full", status.bin.map(|bin| bin.is_full))
}

fn tracks(tracks: &[Option<TrackReading>; 3]) -> Fields {
    let numbered = (1..).zip(tracks);
    numbered.fold(Fields::default(), |fields, (number, track)| {
        fields.with(&format!("track{number}"), track.as_ref())
    })
}

fn completion(done: Completion) -> Fields {
    fate(done.card)
        .with("uid", done.uid)
        .with("balance", done.balance)
        .with("balance_before", done.balance_before)
        .with("repeated", Some(done.repeated))
}

fn fate(card: Option<CardFate>) -> Fields {
    Fields::default().with("card", card.map(CardFate::name))
}

fn nothing((): ()) -> Fields {
    Fields::default()
}
