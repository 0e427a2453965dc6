//! Cutting a trace into exchanges: a command, and all that followed it until the next.

use card_core::{Control, Frame};
use crt310_proto::hid::REPORT_LEN;

use crate::format::{Entry, What};
use crate::wire::{self, Direction, Effect, Protocol};

/// Turns the host's writes into messages: whole frames and bare control characters.
#[derive(Default)]
pub(super) struct Joiner(Vec<u8>);

impl Joiner {
    /// `None` while a frame lacks reports. What is no message stays as it is.
    pub(super) fn join(&mut self, what: &What) -> Option<What> {
        let mut bytes = std::mem::take(&mut self.0);
        let What::Bytes(Direction::ToDevice, written) = what else {
            return Some(what.clone());
        };
        bytes.extend_from_slice(written);
        match (wire::lone_control(&bytes), wire::header(&bytes)) {
            (Some(control), _) => bytes = control.as_bytes().to_vec(),
            (_, Some((Protocol::Crt310, length))) if written.len() == REPORT_LEN => {
                if length > bytes.len() {
                    self.0 = bytes;
                    return None;
                }
                bytes.truncate(length);
            }
            _ => {}
        }
        Some(What::Bytes(Direction::ToDevice, bytes))
    }
}

/// The control character that the host sent, if `what` is one.
pub(super) fn control(what: &What) -> Option<Control> {
    match what {
        What::Bytes(Direction::ToDevice, bytes) => wire::lone_control(bytes),
        _ => None,
    }
}

/// The frame that the host sent, if `what` is one.
pub(super) fn command(what: &What) -> Option<(Protocol, Frame<'_>)> {
    let What::Bytes(Direction::ToDevice, bytes) = what else {
        return None;
    };
    let (frame, rest) = wire::frame(bytes)?;
    rest.is_empty().then_some((wire::header(bytes)?.0, frame))
}

/// The effect of a message that opens an exchange. No reply holds across a change of speed.
pub(super) fn effect(what: &What) -> Option<Effect> {
    match what {
        What::Bytes(Direction::ToDevice, _) if control(what).is_none() => {
            Some(command(what).map_or(Effect::Change, |(protocol, frame)| {
                wire::effect(protocol, frame)
            }))
        }
        What::Baud(..) => Some(Effect::Change),
        _ => None,
    }
}

pub(super) struct Exchange {
    pub(super) command: Entry,
    pub(super) effect: Effect,
    pub(super) rest: Vec<Entry>,
    pub(super) end: Option<End>,
    /// Whether the device answered neither this nor anything later, at this speed and in this
    /// protocol. After a change of speed, in either protocol.
    pub(super) is_unheard: bool,
}

/// How the wait for a reply ended.
pub(super) struct End {
    /// The reply's last line, or the host's DLE EOT.
    pub(super) entry: Entry,
    /// The reply's frame.
    pub(super) reply: Option<Vec<u8>>,
}

impl Exchange {
    pub(super) fn protocol(&self) -> Option<Protocol> {
        command(&self.command.what).map(|(protocol, _)| protocol)
    }

    pub(super) fn is_speed(&self) -> bool {
        matches!(self.command.what, What::Baud(..))
    }

    pub(super) fn reply(&self) -> Option<&[u8]> {
        self.end.as_ref()?.reply.as_deref()
    }

    fn is_rejected(&self) -> bool {
        self.rest.iter().any(|entry| {
            matches!(&entry.what, What::Bytes(Direction::ToHost, bytes) if wire::lone_control(bytes) == Some(Control::Nak))
        })
    }

    /// The first of `entries` that ends the wait for this command.
    fn end_among(&self, entries: &[Entry]) -> Option<End> {
        let (protocol, sent) = command(&self.command.what)?;
        let mut input = Vec::new();
        entries.iter().find_map(|entry| {
            let reply = match &entry.what {
                What::Bytes(Direction::ToHost, bytes) => {
                    input.drain(..input.len().saturating_sub(LONGEST_FRAME));
                    input.extend_from_slice(bytes);
                    Some((0..input.len()).find_map(|at| {
                        let (frame, rest) = protocol.parse(&input[at..]).ok()?;
                        self.is_reply(protocol, sent, frame)
                            .then(|| input[at..input.len() - rest.len()].to_vec())
                    })?)
                }
                what if control(what) == Some(Control::DleEot) => None,
                _ => return None,
            };
            let entry = entry.clone();
            Some(End { entry, reply })
        })
    }

    fn is_reply(&self, protocol: Protocol, sent: Frame<'_>, frame: Frame<'_>) -> bool {
        let ([_, cm, pm], [_, reply_cm, reply_pm]) =
            (sent.code().to_bytes(), frame.code().to_bytes());
        match protocol {
            Protocol::Kyt => kyt_proto::Reply::parse(frame).is_ok_and(|reply| {
                reply.code() == sent.code() && reply.error() != Some(kyt_proto::ErrorCode::BUSY)
            }),
            // A step of an APDU exchange is answered with the next step's parameter.
            Protocol::Crt310 => {
                crt310_proto::Reply::parse(frame).is_ok()
                    && cm == reply_cm
                    && (pm == reply_pm || self.effect == Effect::Change)
            }
        }
    }
}

/// More than either protocol allows.
const LONGEST_FRAME: usize = 2048;

/// The entries before the first command, and the exchanges.
pub(super) fn cut(entries: &[Entry]) -> (Vec<Entry>, Vec<Exchange>) {
    let (mut opening, mut exchanges) = (Vec::new(), Vec::<Exchange>::new());
    let (mut joiner, mut first) = (Joiner::default(), None);
    for entry in entries {
        let &Entry { line, time, .. } = *first.get_or_insert(entry);
        let Some(what) = joiner.join(&entry.what) else {
            continue;
        };
        first = None;
        let entry = Entry { line, time, what };
        match (effect(&entry.what), exchanges.last_mut()) {
            (Some(effect), _) => exchanges.push(Exchange {
                command: entry,
                effect,
                rest: Vec::new(),
                end: None,
                is_unheard: false,
            }),
            (None, Some(last)) => last.rest.push(entry),
            (None, None) => opening.push(entry),
        }
    }
    let mut exchanges = fold_probes(exchanges);
    let (mut later, mut is_speed_heard) = (None, false);
    for exchange in exchanges.iter_mut().rev() {
        let protocol = exchange.protocol();
        is_speed_heard |= exchange.reply().is_some();
        exchange.is_unheard = match exchange.is_speed() {
            true => !std::mem::take(&mut is_speed_heard),
            false => exchange.reply().is_none() && later != Some((protocol, false)),
        };
        later = Some((protocol, exchange.is_unheard));
    }
    (opening, exchanges)
}

/// A host probes while it waits for a reply. Where the wait ends only after such probes, they are
/// part of that exchange, or a host with other probes would never get the reply.
fn fold_probes(exchanges: Vec<Exchange>) -> Vec<Exchange> {
    let mut folded: Vec<Exchange> = Vec::new();
    let mut waiting: Option<usize> = None;
    for mut next in exchanges {
        next.end = next.end_among(&next.rest);
        let is_probe = |&at: &usize| {
            let Exchange { command, .. } = &folded[at];
            let code = |what| self::command(what).map(|(protocol, frame)| (protocol, frame.code()));
            next.effect == Effect::Read
                && folded[at].protocol() == next.protocol()
                && code(&command.what) != code(&next.command.what)
        };
        waiting = waiting.filter(is_probe);
        let end = waiting.and_then(|at| {
            let end = folded[at].end_among(&next.rest)?;
            // After a NAK there was nothing to interrupt.
            (end.reply.is_some() || !folded[at].is_rejected()).then_some(end)
        });
        waiting = match (waiting, end, next.end.is_some()) {
            (Some(at), end @ Some(_), _) => {
                let probes = folded.split_off(at + 1).into_iter().chain([next]);
                let entries =
                    probes.flat_map(|probe| [probe.command].into_iter().chain(probe.rest));
                folded[at].rest.extend(entries);
                folded[at].end = end;
                waiting = None;
                continue;
            }
            (_, _, true) => None,
            _ => waiting.or(Some(folded.len())),
        };
        folded.push(next);
    }
    folded
}
