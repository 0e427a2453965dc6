//! What a machine fault does to a KYT command.

use std::time::Duration;

use card_core::{Code, Frame, Instant};
use kyt_proto::ErrorCode;
use kyt_proto::command::Info;

use super::controller::Controller;
use super::mechanism::{Destination, Place};
use crate::MachineFault;
use crate::card::Card;
use crate::machine_fault::{Strike, Work};

impl Controller {
    pub(super) fn work(&self, code: Code) -> Work {
        let bytes = code.to_bytes();
        let changes_value = matches!(bytes, [b'R', b'4', _]);
        Work {
            name: Info::find(code).map_or("unknown command", |info| info.spec().name),
            is_kyt: true,
            moves: matches!(bytes, [b'C', b'3', _] | [b'M' | b'P', ..]),
            on_air: match bytes {
                [b'R', b'5', last] => last == b'4',
                [first, ..] => matches!(first, b'R' | b'E'),
            },
            on_contacts: bytes[0] == b'I',
            writes: changes_value || matches!(&bytes, b"R32" | b"R37" | b"R54" | b"M33" | b"M3E"),
            is_stepwise: &bytes == b"E01",
            may_repeat: changes_value && self.retries.count() > 0,
            within_reach: self.mechanism.place() == Some(Place::Exit),
        }
    }

    /// Carries out as much of a command as `strike` allows, and gives what the machine reports.
    pub(super) fn falter(
        &mut self,
        (now, duration): (Instant, Duration),
        frame: Frame<'_>,
        work: &Work,
        strike: Strike,
    ) -> Result<Vec<u8>, ErrorCode> {
        let moment = strike.moment(now, duration);
        self.due = Some((moment, strike.fault));
        let mut before = self.mechanism.path.as_ref().map(|path| path.card.clone());
        if strike.fault == MachineFault::Swapped && strike.is_early() {
            self.harm(strike, before.take());
        }
        let [group, ..] = frame.code().to_bytes();
        let is_cut = strike.cuts_short(work);
        let starts = !is_cut || strike.leaves_part(work);
        let reply = if starts {
            self.answer(now, frame)
        } else {
            Err(ErrorCode::BAD_CARD)
        };
        let reply = match (reply, strike.fault) {
            (Ok(_), MachineFault::RunsTwice) => self.answer(now, frame),
            (Ok(_), MachineFault::Torn) => Err(match frame.code().to_bytes() {
                [b'M', ..] => ErrorCode::MAG_WRITE,
                [_, b'4', _] => ErrorCode::RF_VALUE,
                _ => ErrorCode::RF_WRITE,
            }),
            (Ok(_), MachineFault::Taken) if self.mechanism.loses_card_at(moment) => {
                Err(ErrorCode::NO_CARD)
            }
            (Ok(_), _) if is_cut && work.is_stepwise => {
                if let (Some(path), Some(before)) = (&mut self.mechanism.path, &before) {
                    path.card.cut(before, strike.percent);
                }
                Err(ErrorCode::RF_COMMAND)
            }
            (Ok(_), fault) if is_cut => {
                let (sweeps, jams) = (group != b'C', fault == MachineFault::Jam);
                self.mechanism.stop_short(moment, sweeps, jams);
                if let (Some(path), Some(before)) = (&mut self.mechanism.path, &before) {
                    path.card.tear(before);
                }
                Err(ErrorCode::JAM)
            }
            (reply, _) => reply,
        };
        self.harm(strike, before);
        match strike.fault {
            MachineFault::KytError(code) => Err(code),
            _ => reply,
        }
    }

    fn harm(&mut self, strike: Strike, before: Option<Card>) {
        if let (Some(path), Some(before)) = (&mut self.mechanism.path, before)
            && let Some(card) = strike.harm(&mut path.card, before)
        {
            self.mechanism.pile(Destination::Out, card);
        }
    }
}
