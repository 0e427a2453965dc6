//! A caller's part in issuing a card, for the blocking API.

use kyt_proto::Command;

use crate::blocking::{Port, operations};
use crate::{
    Atr, Auth, Block, BlockData, Dispenser, Issued, Job, Result, Step, Track, TrackReading, Uid,
};

/// What a caller adds to [`Dispenser::issue_with_hooks`]. Each method does nothing by default.
///
/// An error from `personalize` or `commit` sends the card to the bin. [`card_ops::Hooks`], the
/// async twin, says more, and the package's `derived_keys` example uses them.
pub trait Hooks {
    /// Is told of each finished step.
    fn step(&mut self, _step: Step) {}

    /// Is told of each card of the job that has failed and gone to the bin, with its UID if that
    /// was read.
    fn binned(&mut self, _uid: Option<Uid>) {}

    /// Works on the card once the job's content is on it, and before the job's sectors are locked.
    /// The UID is given if the job [reads it](Job::read_uid).
    fn personalize(&mut self, _card: &mut CardInside<'_>, _uid: Option<Uid>) -> Result<()> {
        Ok(())
    }

    /// Is the last word before a whole card is handed out: record the card, or
    /// [veto](crate::Error::vetoed) it.
    fn commit(&mut self, _uid: Option<Uid>) -> Result<()> {
        Ok(())
    }

    /// Takes a commit back, because the card could not be handed out and is to go to the bin.
    fn revoke(&mut self, _uid: Option<Uid>) -> Result<()> {
        Ok(())
    }
}

/// The card that is being issued.
#[derive(Debug)]
pub struct CardInside<'a> {
    ops: &'a mut card_ops::Dispenser<Port>,
}

impl CardInside<'_> {
    operations! {
        Dispenser:
        /// Writes, verifies and locks what `job` holds.
        fn encode(job: &Job) -> ();
        /// Reads its UID.
        fn uid() -> Uid;
        /// Reads one track.
        fn read_track(track: Track) -> TrackReading;
        /// Reads one MIFARE Classic block.
        fn read_block(block: Block, auth: &Auth) -> BlockData;
        /// Resets its chip.
        fn reset_chip() -> Atr;
        /// Sends an APDU to its chip, and returns the whole response.
        fn transmit(apdu: &[u8]) -> Vec<u8>;
        /// Runs any command that keeps the card in the machine.
        fn execute<C: Command>(command: &C) -> C::Reply;
    }
}

struct Ready<'a>(&'a mut dyn Hooks);

impl card_ops::Hooks<Port> for Ready<'_> {
    fn step(&mut self, step: Step) {
        self.0.step(step);
    }

    fn binned(&mut self, uid: Option<Uid>) {
        self.0.binned(uid);
    }

    async fn personalize(
        &mut self,
        ops: &mut card_ops::Dispenser<Port>,
        uid: Option<Uid>,
    ) -> Result<()> {
        self.0.personalize(&mut CardInside { ops }, uid)
    }

    async fn commit(&mut self, uid: Option<Uid>) -> Result<()> {
        self.0.commit(uid)
    }

    async fn revoke(&mut self, uid: Option<Uid>) -> Result<()> {
        self.0.revoke(uid)
    }
}

impl Dispenser {
    /// As [`issue`](Self::issue), and lets `hooks` work on the card, and commit or veto it.
    pub fn issue_with_hooks(&mut self, job: &Job, hooks: &mut dyn Hooks) -> Result<Issued> {
        card_core::block_on(self.ops.issue_with_hooks(job, &mut Ready(hooks)))
    }
}
