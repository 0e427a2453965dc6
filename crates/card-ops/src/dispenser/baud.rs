//! Finding the machine's line speed, and changing it.

use core::time::Duration;

use card_core::internal::{Stop, drive_until};
use card_core::{AsyncTransport, Cause, Code, Outcome, TransportError};
use kyt_proto::command::{BaudRate, ReadVersion, SetBaudRate};

use super::{Dispenser, Erased};
use crate::session::Mode;
use crate::settle::{Finding, settle};
use crate::{Error, ErrorKind, Result, info};

pub(super) const SET_BAUD_RATE: Code = Code::new(*b"C26");
/// Enough for a few status exchanges at 9600 baud.
const TRY_TIME: Duration = Duration::from_millis(700);

impl<T: AsyncTransport> Dispenser<T> {
    /// Says that the transport is set to `baud_rate`, and that this is the machine's speed.
    pub fn assume_baud_rate(&mut self, baud_rate: u32) {
        (self.baud_rate, self.guessing_baud_rate) = (Some(baud_rate), false);
    }

    /// Says that the transport is set to `baud_rate`, and that the other speeds are to be tried if
    /// the machine does not answer.
    pub fn guess_baud_rate(&mut self, baud_rate: u32) {
        (self.baud_rate, self.guessing_baud_rate) = (Some(baud_rate), true);
    }

    /// The line's speed, once the machine has answered at it. `None` if the transport's speed has
    /// been neither [given](Self::assume_baud_rate) nor changed.
    pub async fn baud_rate(&mut self) -> Result<Option<u32>> {
        self.ask(&ReadVersion).await?;
        Ok(self.baud_rate)
    }

    /// Changes the machine's speed, and follows it there. If the transport has no speed to
    /// change, following is the caller's job.
    pub async fn set_baud_rate(&mut self, rate: BaudRate) -> Result<()> {
        let speed = rate.bits_per_second();
        settle! {
            check: "open the machine again without a speed, so that its speed is found",
            run: {
                self.run(&SetBaudRate { rate }, Mode::Settled).await?;
                match self.answers_at(speed).await {
                    Ok(true) | Err(TransportError::Unsupported) => Ok(()),
                    _ => Err(Error::new(
                        Outcome::Unknown,
                        ErrorKind::Link(Cause::Silent),
                        "the machine does not answer at the new speed",
                    )),
                }
            },
            look: {
                // A machine that still awaits the host's ACK changes speed during the search.
                for _ in 0..3 {
                    if let Some(found) = self.find_baud_rate(Some(speed)).await {
                        return Ok(Finding::ran_if(found == speed));
                    }
                }
                Ok(Finding::Unclear)
            },
        }
    }

    /// Tries each speed, `likely` first and the present one last, and stays at the one that gets
    /// an answer.
    pub(super) async fn find_baud_rate(&mut self, likely: Option<u32>) -> Option<u32> {
        let present = self.baud_rate;
        let turn = |speed| match Some(speed) {
            speed if speed == likely => 0,
            speed if speed == present => 2,
            _ => 1,
        };
        for round in 0..3 {
            for rate in BaudRate::ALL {
                let speed = rate.bits_per_second();
                if turn(speed) == round && self.answers_at(speed).await == Ok(true) {
                    return Some(speed);
                }
            }
        }
        None
    }

    async fn answers_at(&mut self, speed: u32) -> Result<bool, TransportError> {
        // If this is dropped, the speed is a guess.
        let was_guessing = core::mem::replace(&mut self.guessing_baud_rate, true);
        let answers = async {
            let (host, transport) = (&mut self.session.link, &mut self.session.transport);
            transport.set_baud_rate(speed).await?;
            self.baud_rate = Some(speed);
            info!("trying {speed} baud");
            let now = transport.now();
            // A wrong speed brings garbage, which would keep the link waiting.
            let stop = Stop {
                limit: now + TRY_TIME,
                ..Stop::NEVER
            };
            Ok(host.start(now, &Erased(&ReadVersion)).is_ok()
                && drive_until(host, transport, stop).await.is_ok())
        };
        let answers = answers.await;
        self.guessing_baud_rate = was_guessing;
        answers
    }
}
