//! A hotel's key cards. Each card's sector gets keys of its own, derived from its UID with AES-CMAC,
//! so that a key read from one card opens no other. The card is recorded before it goes out.

use std::time::Duration;

use aes::Aes128;
use cardpath::card_sim::Sim;
use cardpath::card_sim::kyt::KytMachine;
use cardpath::{
    Auth, Block, CardInside, Dispenser, Error, Hooks, Job, Key, KeyType, KytModel, Permanence,
    Position, Result, SectorTrailer, Step, Uid,
};
use cmac::{Cmac, Mac};

/// A real one lives in a SAM or a key store.
const MASTER_KEY: [u8; 16] = *b"not a real key..";
const ROOM: Block = Block::new(4);

fn derive(uid: Uid, key_type: KeyType) -> Key {
    let purpose = [ROOM.sector().number(), u8::from(key_type == KeyType::B)];
    let mac = Cmac::<Aes128>::new(&MASTER_KEY.into())
        .chain_update(purpose)
        .chain_update(uid.as_bytes());
    let [a, b, c, d, e, f, ..]: [u8; 16] = mac.finalize().into_bytes().into();
    Key::new([a, b, c, d, e, f])
}

#[derive(Default)]
struct FrontDesk {
    guests: Vec<Uid>,
}

impl Hooks for FrontDesk {
    fn personalize(&mut self, card: &mut CardInside<'_>, uid: Option<Uid>) -> Result<()> {
        let uid = uid.ok_or_else(|| Error::vetoed("the card has no UID"))?;
        let trailer = SectorTrailer::new(derive(uid, KeyType::A), derive(uid, KeyType::B));
        card.encode(&Job::new().lock(ROOM.sector(), trailer, Permanence::Refuse))
    }

    fn commit(&mut self, uid: Option<Uid>) -> Result<()> {
        self.guests.extend(uid);
        Ok(())
    }

    fn revoke(&mut self, uid: Option<Uid>) -> Result<()> {
        self.guests.retain(|&guest| Some(guest) != uid);
        Ok(())
    }

    fn step(&mut self, step: Step) {
        if step == Step::Presented {
            println!("please take your card");
        }
    }
}

fn main() -> Result<()> {
    let sim = Sim::new(KytMachine::new(KytModel::Chm1800).with_customer(Duration::from_secs(2)));
    // `Dispenser::open("/dev/ttyUSB0")` for a real machine.
    let (mut machine, mut desk) = (
        Dispenser::new(sim.clone(), KytModel::Chm1800),
        FrontDesk::default(),
    );
    let job = Job::new().value(ROOM, 412).read_uid().tries(3);
    machine.issue_with_hooks(&job.hand_over(Duration::from_secs(20)), &mut desk)?;

    // The guest's card comes back, and opens only with its own key.
    sim.with(|machine| {
        let out = machine.drain(cardpath::card_sim::kyt::Destination::Out);
        out.into_iter().for_each(|card| machine.load(card));
    });
    machine.dispense(Position::Rf)?;
    let uid = machine.uid()?;
    assert_eq!(desk.guests, [uid]);
    assert!(machine.balance(ROOM, &Auth::default()).is_err());
    assert_eq!(
        machine.balance(ROOM, &Auth::key(KeyType::A, derive(uid, KeyType::A)))?,
        412
    );
    println!("card {uid} opens room 412");
    Ok(())
}
