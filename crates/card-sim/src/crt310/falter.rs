//! What a machine fault does to a CRT-310 command.

use card_core::Instant;
use crt310_proto::command::{AnyCommand, Interface, Socket};
use crt310_proto::{Command, ErrorCode, MifareStatus};

use super::machine::Answer;
use super::memory::NO_ANSWER;
use super::reader::{Stage, Task};
use super::{Crt310Reader, motion};
use crate::MachineFault;
use crate::card::Card;
use crate::machine_fault::{Strike, Work};

impl Crt310Reader {
    pub(super) fn classify(&self, command: Option<&AnyCommand>) -> Work {
        use AnyCommand as C;
        let writes_on_air = matches!(
            command,
            Some(C::WriteBlock(_) | C::WriteTrailer(_) | C::Credit(_) | C::Debit(_))
        );
        let writes_memory = matches!(
            command,
            Some(
                C::WriteSle4442(_)
                    | C::WriteSle4428(_)
                    | C::WriteI2c(_)
                    | C::WriteAndProtectSle4428(_)
                    | C::ProtectSle4442(_)
                    | C::ProtectSle4428(_)
                    | C::ChangeSle4442Code(_)
                    | C::ChangeSle4428Code(_)
            )
        );
        let presents_code = matches!(command, Some(C::VerifySle4442(_) | C::VerifySle4428(_)));
        let group = command.map_or(0, |command| command.spec().code.to_bytes()[1]);
        let spares_card = match command {
            Some(C::LoadKey(_) | C::SelectSam(_)) => true,
            Some(C::ActivateChip(activate)) => activate.socket == Socket::Sam,
            Some(C::Transmit(send)) => send.interface == Interface::Sam,
            _ => false,
        };
        let path = &self.machine.path;
        Work {
            name: command.map_or("unknown command", |command| command.spec().name),
            is_kyt: false,
            moves: command.is_some_and(|command| {
                motion::draws_in(command)
                    || path.card().is_some() && motion::destination(command).is_some()
            }),
            on_air: group == b'Z' && !spares_card,
            on_contacts: matches!(group, b'I' | b'R' | b'S') && !spares_card,
            writes: writes_on_air || writes_memory,
            is_stepwise: writes_memory || presents_code,
            may_repeat: false,
            within_reach: path.is_within_reach(),
        }
    }

    /// Lets `strike` come down on `task`, and gives the task back if it goes on.
    pub(super) fn falter(&mut self, now: Instant, mut task: Task, strike: Strike) -> Option<Task> {
        let before = self.card().cloned();
        match strike.fault {
            MachineFault::Slow(_) => return Some(task),
            MachineFault::Taken => {
                self.machine.path.snatch();
                return Some(task);
            }
            MachineFault::Swapped if strike.is_early() => {
                self.harm(strike, before);
                return Some(task);
            }
            _ => {}
        }
        let answer = if !strike.cuts_short(&task.work) {
            self.finish_at(now, &mut task)
        } else if task.work.is_stepwise && strike.leaves_part(&task.work) {
            self.finish_at(now, &mut task);
            if let (Ok(card), Some(before)) = (self.machine.path.card_inside(), &before) {
                card.cut(before, strike.percent);
            }
            None
        } else {
            self.machine.path.halt();
            None
        };
        if let Stage::Waiting(wait) = &task.stage {
            self.machine.end_wait(wait);
        }
        self.harm(strike, before);
        let refusal = match (strike.fault, answer) {
            (MachineFault::PowerDip(outage), _) => {
                self.power_off();
                self.wakes_at = Some(now + outage);
                return None;
            }
            (MachineFault::Crt310Error(code), _) => code.into(),
            (MachineFault::Torn, Some(Ok(_))) if task.work.on_air => MifareStatus::TIMED_OUT.into(),
            (MachineFault::Torn, Some(Ok(_))) => NO_ANSWER,
            (_, Some(answer)) => {
                self.reply(now, task.code, answer);
                return None;
            }
            (_, None) => {
                self.machine.path.fault = self.card().map(|_| ErrorCode::JAM);
                ErrorCode::JAM.into()
            }
        };
        // The manual does not say whether a card stays powered after an error. A memory card does
        // here when the reader's own supply sags, so that a host meets both.
        if !(task.work.is_stepwise && refusal == ErrorCode::UNDERVOLTAGE.into()) {
            self.machine.power_card_down();
        }
        self.reply(now, task.code, Err(refusal));
        None
    }

    /// Does the whole work of `task` at once.
    fn finish_at(&mut self, now: Instant, task: &mut Task) -> Option<Answer> {
        if let Stage::Working { until } = &mut task.stage {
            *until = now;
        }
        self.work(now, task)
    }

    fn harm(&mut self, strike: Strike, before: Option<Card>) {
        if let (Ok(card), Some(before)) = (self.machine.path.card_inside(), before)
            && let Some(card) = strike.harm(card, before)
        {
            self.machine.path.swap_out(card);
            self.machine.power_card_down();
        }
    }
}
