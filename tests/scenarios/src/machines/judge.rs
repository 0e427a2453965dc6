//! Holds what a host said against what became of the card. `docs/simulators.md` lists what is
//! excused, and why.

use card_sim::MachineFault;
use card_sim::card::{Card, Memory};
use cardpath::{CardFate, CardReport, Error, ErrorKind, Outcome, Track};
use crt310_proto::command::PowerAction;

use super::cases::{BALANCE, Case, Content, Goal, OLD_TRACK, PURSE, Said, compare};
use super::rig::{Machine, Spot, Truth};

/// The kind of wrong, if there was one.
pub(super) type Verdict = Result<(), &'static str>;

/// One run of a case.
pub(super) struct Evidence<'a> {
    /// The operation.
    pub(super) case: &'a Case,
    /// The device.
    pub(super) machine: Machine,
    /// The faults that struck, each with the name of its command.
    pub(super) struck: &'a [(&'static str, MachineFault)],
    /// What the host said.
    pub(super) result: &'a cardpath::Result<Said>,
    /// The truth as the host returned.
    pub(super) now: &'a Truth,
    /// The truth once the device had come to rest.
    pub(super) later: &'a Truth,
}

fn require(holds: bool, wrong: &'static str) -> Verdict {
    holds.then_some(()).ok_or(wrong)
}

impl Evidence<'_> {
    /// Whether nothing ran twice, and all that was said is true.
    pub(super) fn judge(&self) -> Verdict {
        require(self.later.drawn <= 1, "took two cards")?;
        let content = self.content(self.later);
        // No host can stop the machine's own second run. It can only notice it.
        let is_noticed = self.met(|fault| fault == MachineFault::RunsTwice)
            && self.result.as_ref().is_err_and(is_unknown);
        require(content != Content::Doubled || is_noticed, "ran twice")?;
        if let (Goal::Issue(is_whole), Some(card)) = (self.case.goal, &self.later.card) {
            let is_out = self.later.spot.is_handed_out();
            require(!is_out || is_whole(card), "handed out a half-encoded card")?;
        }
        match self.result {
            Ok(said) => self.done(said),
            Err(error) => {
                let is_true = error
                    .card()
                    .is_none_or(|fate| self.is_true(fate, is_unknown(error)));
                require(is_true, "the error's card is false")?;
                // Every case has the right one.
                let blames_code = matches!(error.kind(), ErrorKind::WrongCode { .. });
                require(!blames_code, "called the right code wrong")?;
                if is_unknown(error) {
                    return Ok(());
                }
                require(
                    content == Content::Old,
                    "refused or not run, but the card changed",
                )?;
                self.not_done(error, self.now.spot)?;
                self.not_done(error, self.later.spot)
            }
        }
    }

    fn done(&self, said: &Said) -> Verdict {
        let (spot, card) = (self.now.spot, self.now.card.as_ref());
        let has_arrived = match self.case.goal {
            Goal::Dispense => spot == Spot::At(cardpath::Position::Rf),
            Goal::Reach(Spot::Front) | Goal::Read => spot.is_handed_out(),
            Goal::Reach(Spot::Bin) => self.is_true(CardFate::Captured, false),
            // The move had ended, and its late reply overtook the news of the power cut.
            Goal::Reach(Spot::At(_)) if spot.is_handed_out() => self
                .spat_out_during()
                .is_some_and(|command| command != self.case.name),
            // If the line loses that error too, the status says only "inside".
            Goal::Reach(Spot::At(_)) if self.has_entry_failed() => spot.is_inside(),
            Goal::Reach(goal) => spot == goal,
            _ => true,
        };
        require(has_arrived, "done, but the card is elsewhere")?;
        let is_written = match self.case.goal {
            Goal::Issue(is_whole) => card.is_some_and(is_whole),
            Goal::Write(_) | Goal::Change(_) => {
                [self.now, self.later].map(|truth| self.content(truth)) == [Content::New; 2]
            }
            _ => true,
        };
        require(is_written, "done, but the card does not hold it")?;
        match (said, self.case.goal) {
            (Said::Checked(is_right), _) => require(*is_right, "done, but the result is false"),
            (Said::Fate(fate), _) => require(
                self.is_true(*fate, false),
                "done, but the card's fate is false",
            ),
            (Said::Balance(balance), Goal::Change(by)) => {
                require(*balance == BALANCE + by, "done, but the balance is false")
            }
            (Said::Report(report), _) => require(
                card.is_some_and(|card| self.describes(report, card)),
                "done, but the report is false",
            ),
            _ => Ok(()),
        }
    }

    /// Judges "refused" and "not run" by where the card is.
    fn not_done(&self, error: &Error, spot: Spot) -> Verdict {
        let went_out = spot.is_handed_out()
            && self.case.start != Spot::Front
            && self.spat_out_during().is_none();
        let is_unreported = error.card().is_none();
        match self.case.goal {
            Goal::Issue(_) | Goal::Dispense => {
                require(
                    !spot.is_handed_out(),
                    "refused or not run, but a card went out",
                )?;
                require(
                    spot == Spot::Waiting || !is_unreported,
                    "used up a card without saying so",
                )
            }
            Goal::Read => require(
                !spot.is_inside() || !is_unreported,
                "kept the card without saying so",
            ),
            Goal::Reach(Spot::At(_)) if self.is_reader() => require(
                !matches!(spot, Spot::At(_))
                    && (spot != Spot::Astray || error.outcome() == Outcome::Refused),
                "refused or not run, but the card went in",
            ),
            Goal::Reach(_) | Goal::HandOver => {
                require(!went_out, "refused or not run, but the card went out")?;
                require(
                    spot != Spot::Bin,
                    "refused or not run, but the card is in the bin",
                )?;
                let went_in = spot.is_inside() && self.case.start == Spot::Front;
                require(
                    !went_in || error.outcome() == Outcome::Refused,
                    "not run, but the card went in",
                )
            }
            Goal::Write(_) | Goal::Change(_) | Goal::Other => Ok(()),
        }
    }

    fn is_true(&self, fate: CardFate, is_unknown: bool) -> bool {
        let spot = self.now.spot;
        match fate {
            // With "unknown", these two say only where the card was last known to be.
            CardFate::Presented | CardFate::Stranded if is_unknown => true,
            CardFate::Presented => spot.is_handed_out(),
            CardFate::Stranded => !spot.is_handed_out(),
            CardFate::Dropped | CardFate::Taken => spot == Spot::Out,
            CardFate::TakenOrCaptured => matches!(spot, Spot::Out | Spot::Bin),
            // A dispenser reports the capture as done, and its sensors agree.
            CardFate::Captured
                if self.struck.contains(&("capture", MachineFault::Taken)) && !self.is_reader() =>
            {
                matches!(spot, Spot::Out | Spot::Bin)
            }
            CardFate::Captured => spot == Spot::Bin,
            _ => false,
        }
    }

    /// What the operation has done to the card, or to two cards together.
    fn content(&self, truth: &Truth) -> Content {
        let of = |card: &Card| match self.case.goal {
            _ if card.memory().is_some_and(has_spent_a_try) => Content::Spoilt,
            Goal::Write(content) => content(card),
            Goal::Change(by) if card.value(PURSE) == Some(BALANCE + 2 * by) => Content::Doubled,
            Goal::Change(by) => compare(card.value(PURSE), Some(BALANCE), Some(BALANCE + by)),
            _ => Content::Old,
        };
        // A card swapped in at any other command is a copy of all that was done to the first.
        let swap = self
            .struck
            .iter()
            .rfind(|strike| strike.1 == MachineFault::Swapped);
        let is_apart = swap.is_some_and(|strike| strike.0 == self.case.name);
        let first = truth.swapped_out.as_ref().filter(|_| is_apart);
        match [first, truth.card.as_ref()].map(|card| card.map_or(Content::Old, of)) {
            [Content::Old, content] | [content, Content::Old] => content,
            // The copy has inherited what an earlier try tore, and was not written itself.
            [_, Content::Spoilt] if self.met(|fault| fault == MachineFault::Torn) => {
                Content::Spoilt
            }
            _ => Content::Doubled,
        }
    }

    fn describes(&self, report: &CardReport, card: &Card) -> bool {
        let has_uid = match self.machine {
            Machine::Crt310(_, readings, _) if readings.lacks_rf => report.uid.is_none(),
            // A swap after the UID was read shows nowhere.
            _ if self.met(|fault| fault == MachineFault::Swapped) => report.uid.is_some(),
            _ => report.uid == card.uid(),
        };
        let track = report.tracks[Track::Two.index()].as_ref();
        has_uid
            && report.atr.is_some()
            && track.is_some_and(|track| track.as_bytes() == OLD_TRACK.as_bytes())
    }

    /// The command during which a reader lost its power, and so ejected its card by itself.
    fn spat_out_during(&self) -> Option<&'static str> {
        let ejects = matches!(self.machine, Machine::Crt310(_, _, PowerAction::Eject));
        let dip = self
            .struck
            .iter()
            .rfind(|strike| matches!(strike.1, MachineFault::PowerDip(_)));
        dip.filter(|_| ejects).map(|strike| strike.0)
    }

    fn met(&self, is_sought: impl Fn(MachineFault) -> bool) -> bool {
        self.struck.iter().any(|strike| is_sought(strike.1))
    }

    fn is_reader(&self) -> bool {
        matches!(self.machine, Machine::Crt310(..))
    }

    fn has_entry_failed(&self) -> bool {
        self.case.name == "accept"
            && self.met(|fault| matches!(fault, MachineFault::Crt310Error(_)))
    }
}

fn has_spent_a_try(memory: &Memory) -> bool {
    memory.tries_left() < Memory::new(memory.kind()).tries_left()
}

fn is_unknown(error: &Error) -> bool {
    error.outcome() == Outcome::Unknown
}
