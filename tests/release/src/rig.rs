//! The devices that a session names as `rig MODEL STOCK`. `cases.txt` lists the stocks.

use card_core::mifare::Block;
use card_sim::card::{Card, Classic, Plus, SecurityLevel, Ultralight};
use card_sim::kyt::{Destination, KytMachine};

use crate::cards;
use crate::machine::{Machine, State};

const STACKER_SIZE: usize = 20;
const FIRST_UID: u32 = 0xB000_0001;
/// Sector 2's trailer, with the keys that the files in `files/` give. Either key may write.
const KEYED_TRAILER: (Block, &str) = (Block::new(11), "A0A1A2A3A4A5 7F078869 B0B1B2B3B4B5");

/// A simulator that is served until the process ends.
#[derive(Debug)]
pub(crate) struct Rig {
    pub(crate) address: String,
    machine: Machine,
    reuses_cards: bool,
}

impl Rig {
    pub(crate) fn start(model: &str, stock: &str) -> Self {
        let machine = Machine::new(model, (FIRST_UID..).map(keyed).take(STACKER_SIZE));
        match stock {
            "classic" | "reused" => {}
            "bad-stripe" => machine.dispenser().with(KytMachine::bad_stripe),
            "plus" => {
                let plus = Plus::new(FIRST_UID.to_be_bytes().into(), SecurityLevel::Zero);
                machine.put_inside(Card::new().with_plus(plus));
            }
            "ultralight" => {
                let chip = Ultralight::new([4, 1, 2, 3, 4, 5, 6]);
                machine.put_inside(Card::new().with_ultralight(chip));
            }
            _ => panic!("there is no stock named {stock}"),
        }
        Self {
            address: serve(machine.clone()),
            machine,
            reuses_cards: stock == "reused",
        }
    }

    /// Looks at the cards after a run, and makes ready for the next.
    pub(crate) fn inspect(&self) -> State {
        let state = self.machine.state();
        if self.reuses_cards {
            self.machine.dispenser().with(restock);
        }
        state
    }
}

/// On a pseudo-terminal, since not every release has TCP.
#[cfg(unix)]
fn serve(machine: Machine) -> String {
    let mut port = io_serial::Pty::open().unwrap();
    let path = port.path().to_owned();
    std::thread::spawn(move || machine.serve(&mut port));
    path
}

#[cfg(not(unix))]
fn serve(_: Machine) -> String {
    panic!("a rig needs a pseudo-terminal")
}

fn keyed(uid: u32) -> Card {
    let classic = Classic::new_1k(uid.to_be_bytes().into());
    cards::card_around(classic.with_block(KEYED_TRAILER.0, KEYED_TRAILER.1.parse().unwrap()))
}

fn restock(machine: &mut KytMachine) {
    machine.empty_stacker();
    for card in machine.drain(Destination::Out) {
        machine.load(card);
    }
}
