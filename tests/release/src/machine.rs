//! A simulator in this process, whose cards can be looked at.

use std::time::Duration;

use card_core::{Transport, TransportError};
use card_sim::Sim;
use card_sim::card::Card;
use card_sim::crt310::{Crt310Reader, Customer};
use card_sim::kyt::{Destination, KytMachine, Place};
use crt310_proto::Framing;
use kyt_proto::command::Position;
use serde::{Deserialize, Serialize};

use crate::cards::Content;

/// A device of either family.
#[derive(Debug, Clone)]
pub enum Machine {
    /// A KYT machine.
    Dispenser(Sim<KytMachine>),
    /// A CRT-310.
    Reader(Sim<Crt310Reader>),
}

/// Where the cards that have left the stacker are, and what they hold.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct State {
    /// The card in the card path.
    pub card: Option<Content>,
    /// Where in a dispenser that card is.
    pub place: Option<String>,
    /// The cards that left by a dispenser's front.
    pub out: Vec<Content>,
    /// The cards in a dispenser's bin.
    pub bin: Vec<Content>,
}

impl Machine {
    /// A device with no card inside. A dispenser has `stacker` in its stacker.
    pub fn new(model: &str, stacker: impl IntoIterator<Item = Card>) -> Self {
        if model == "crt310" {
            return Self::Reader(Sim::new(Crt310Reader::new(Framing::Serial)));
        }
        let mut machine = KytMachine::new(model.parse().unwrap()).with_blanks(0);
        for card in stacker {
            machine.load(card);
        }
        Self::Dispenser(Sim::new(machine))
    }

    /// Puts `card` inside, at the antenna.
    pub fn put_inside(&self, card: Card) {
        self.put(card, Place::Inside(Position::Rf));
    }

    /// Puts a card where `state` has one in the card path.
    pub fn restore(&self, state: &State) {
        let Some(content) = &state.card else {
            return;
        };
        let inside = Position::ALL.iter().copied().map(Place::Inside);
        let mut places = inside.chain([Place::Exit]);
        match places.find(|place| Some(name_of(*place)) == state.place) {
            Some(place) => self.put(content.to_card(), place),
            None => self.put_inside(content.to_card()),
        }
        assert_eq!(self.state().place, state.place);
    }

    fn put(&self, card: Card, place: Place) {
        match self {
            Self::Dispenser(sim) => sim.with(|machine| machine.put_card(card, place)),
            Self::Reader(sim) => sim.with(|reader| reader.put_inside(Customer::new(card))),
        }
    }

    /// The simulator of a dispenser. Panics for a reader.
    pub fn dispenser(&self) -> &Sim<KytMachine> {
        match self {
            Self::Dispenser(sim) => sim,
            Self::Reader(_) => panic!("this needs a dispenser"),
        }
    }

    /// Looks at the cards.
    pub fn state(&self) -> State {
        match self {
            Self::Dispenser(sim) => sim.with(|machine| {
                let pile =
                    |destination| machine.cards(destination).iter().map(Content::of).collect();
                State {
                    card: machine.card().map(Content::of),
                    place: machine.place().map(name_of),
                    out: pile(Destination::Out),
                    bin: pile(Destination::Bin),
                }
            }),
            Self::Reader(sim) => State {
                card: sim.with(|reader| reader.card().map(Content::of)),
                place: None,
                out: Vec::new(),
                bin: Vec::new(),
            },
        }
    }

    /// Lets `duration` pass with no host.
    pub fn advance(&self, duration: Duration) {
        match self {
            Self::Dispenser(sim) => sim.advance(duration),
            Self::Reader(sim) => sim.advance(duration),
        }
    }

    /// Serves it in real time, until `port` fails.
    pub fn serve(&self, port: &mut impl Transport) -> TransportError {
        match self {
            Self::Dispenser(sim) => sim.serve(port),
            Self::Reader(sim) => sim.serve(port),
        }
    }
}

fn name_of(place: Place) -> String {
    format!("{place:?}")
}
