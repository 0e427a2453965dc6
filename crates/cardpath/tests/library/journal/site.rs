//! A simulated dispenser with a journal, and the job that it issues.

use card_sim::Sim;
use card_sim::kyt::KytMachine;
use cardpath::{
    Block, Dispenser, Error, Field, Hooks, Job, KytModel, Permanence, Result, Sector, Step, Track,
};

use super::rig::Folder;

pub(crate) const PURSE: Block = Block::new(4);
pub(crate) const TRACK: &str = "4929123456781234=2512";

pub(crate) fn job(value: i32) -> Job {
    let fields = [
        (Field::Track(Track::Two), TRACK),
        (
            Field::Lock(Sector::new(2).unwrap()),
            "A0A1A2A3A4A5:B0B1B2B3B4B5",
        ),
    ];
    let add = |job, (field, text): (Field, _)| field.add(job, text, Permanence::Refuse).unwrap();
    fields
        .into_iter()
        .fold(Job::new().value(PURSE, value).drop_card(), add)
}

pub(crate) fn site() -> (Folder, Sim<KytMachine>) {
    (Folder::new(), Sim::new(KytMachine::new(KytModel::Cim1000)))
}

pub(crate) fn open(sim: &Sim<KytMachine>) -> impl FnOnce() -> Result<Dispenser> {
    || Ok(Dispenser::new(sim.clone(), KytModel::Cim1000))
}

pub(crate) fn absent<D>() -> Result<D> {
    Err(Error::open("no such port"))
}

/// Runs its action at one step.
pub(crate) struct At<F>(pub(crate) Step, pub(crate) F);

impl<F: FnMut()> Hooks for At<F> {
    fn step(&mut self, step: Step) {
        if step == self.0 {
            (self.1)();
        }
    }
}

pub(crate) fn out_and_bin(sim: &Sim<KytMachine>) -> (u64, u64) {
    sim.with(|machine| (machine.counts().out, machine.counts().bin))
}
