//! A host and a simulated device of either family, and the truth about its cards.

use std::time::Duration;

use card_core::{Instant, Transport};
use card_sim::card::{Card, Chip};
use card_sim::crt310::{self, Crt310Reader, Customer};
use card_sim::kyt::{self, Destination, KytMachine, Place};
use card_sim::{Faults, MachineFault, MachineFaults, Sim};
use cardpath::{CardPlace, Device, Dispenser, Entry, Framing, KytModel, Position, Reader};
use crt310_proto::command::{Initialize, PowerAction};
use kyt_proto::command::{CaptureTime, SetCaptureTime};

/// How long a customer takes to pull out a card.
const GRAB: Duration = Duration::from_millis(400);
/// The cards in a dispenser: the one under test, and spares that a second dispense would take.
const CARDS: u64 = 3;

/// The file that [`Rig::with_file_selected`] puts on the chip.
pub const FILE: u16 = 0x0101;

/// A device to simulate.
#[derive(Debug, Clone, Copy)]
pub enum Machine {
    /// A dispenser.
    Kyt(KytModel, kyt::Readings),
    /// A reader, and what it does with its card when the power goes.
    Crt310(Framing, crt310::Readings, PowerAction),
}

impl Machine {
    /// A dispenser as delivered.
    pub fn kyt(model: KytModel) -> Self {
        Self::Kyt(model, kyt::Readings::default())
    }

    /// A reader as delivered.
    pub fn crt310(framing: Framing) -> Self {
        Self::Crt310(framing, crt310::Readings::default(), PowerAction::Eject)
    }

    /// Its model's name.
    pub fn name(self) -> &'static str {
        match self {
            Self::Kyt(model, _) => model.name(),
            Self::Crt310(..) => "CRT-310",
        }
    }
}

/// Where a card is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Spot {
    /// In the stacker, or with a customer who has yet to insert it.
    Waiting,
    /// At a dispenser's position. A reader's resting place counts as the antenna's.
    At(Position),
    /// Inside, where a fault left it.
    Astray,
    /// Within a customer's reach.
    Front,
    /// Taken, or dropped out.
    Out,
    /// Captured.
    Bin,
}

impl Spot {
    /// Whether it is in the card path and out of reach.
    pub fn is_inside(self) -> bool {
        matches!(self, Self::At(_) | Self::Astray)
    }

    /// Whether a customer has it, or can have it.
    pub fn is_handed_out(self) -> bool {
        matches!(self, Self::Front | Self::Out)
    }
}

/// What has become of the card.
#[derive(Debug)]
pub struct Truth {
    /// Where it is.
    pub spot: Spot,
    /// The card, unless it is waiting.
    pub card: Option<Card>,
    /// The card that it was last swapped for.
    pub swapped_out: Option<Card>,
    /// How many cards have left the stacker.
    pub drawn: u64,
}

/// The simulator's end of a [`Rig`].
enum Bench {
    Kyt(Sim<KytMachine>),
    Crt310(Sim<Crt310Reader>),
}

macro_rules! either {
    ($rig:expr, $sim:ident => $action:expr) => {
        match &$rig.bench {
            Bench::Kyt($sim) => $action,
            Bench::Crt310($sim) => $action,
        }
    };
}

/// A host that has talked to its device.
pub struct Rig {
    /// What the device is.
    pub machine: Machine,
    bench: Bench,
    /// The host.
    pub device: Device,
}

impl Rig {
    /// Brings `card` to `start`. With `customer`, someone soon takes any card at the front.
    pub fn new(machine: Machine, card: Card, start: Spot, customer: bool) -> Self {
        let (bench, device) = match machine {
            Machine::Kyt(model, _) => {
                let sim = Sim::new(KytMachine::new(model));
                (Bench::Kyt(sim.clone()), Dispenser::new(sim, model).into())
            }
            Machine::Crt310(framing, ..) => {
                let sim = Sim::new(Crt310Reader::new(framing));
                (Bench::Crt310(sim.clone()), Reader::new(sim, framing).into())
            }
        };
        let mut rig = Self {
            machine,
            bench,
            device,
        };
        rig.restock(card, start, customer);
        rig
    }

    /// Gives `card` a chip whose [`FILE`] holds `content`, and selects that with one APDU.
    pub fn with_file_selected(machine: Machine, card: Card, content: &[u8]) -> Self {
        let card = card.with_chip(Chip::t1().with_file(FILE, content));
        let mut rig = Self::new(machine, card, Spot::At(Position::Chip), false);
        rig.device.reset_chip().unwrap();
        let select = [b"\x00\xA4\x00\x0C\x02", &FILE.to_be_bytes()[..]].concat();
        rig.device.transmit(&select).unwrap();
        // The host's last ACK has yet to arrive.
        rig.advance(Duration::from_millis(10));
        rig
    }

    /// Starts over with a device that has been cleared and restarted. The host lives on.
    pub fn restock(&mut self, card: Card, start: Spot, customer: bool) {
        self.set_faults(Faults::none(), MachineFaults::none());
        match self.machine {
            Machine::Kyt(model, readings) => {
                let mut machine = KytMachine::new(model)
                    .with_readings(readings)
                    .with_blanks(CARDS - 1);
                machine.load(card);
                machine.set_customer(customer.then_some(GRAB));
                self.kyt().with(|old| *old = machine);
                if model == KytModel::Cim1000 {
                    // Or it would bin a card while the judge waits for late effects.
                    let time = CaptureTime::NEVER;
                    self.dispenser().execute(&SetCaptureTime { time }).unwrap();
                }
            }
            Machine::Crt310(framing, readings, action) => {
                let mut reader = Crt310Reader::new(framing).with_readings(readings);
                let patience = if customer { GRAB } else { Duration::MAX };
                reader.add_customer(Customer::new(card).takes_after(patience));
                self.crt310().with(|old| *old = reader);
                if action != PowerAction::Eject {
                    let on_power_down = Some(action);
                    self.reader()
                        .execute(&Initialize {
                            on_power_down,
                            ..Initialize::IN_PLACE
                        })
                        .unwrap();
                }
            }
        }
        self.bring_to(start).unwrap();
        // The host's last ACK has yet to arrive.
        self.advance(Duration::from_millis(10));
    }

    fn bring_to(&mut self, start: Spot) -> cardpath::Result<()> {
        match (&mut self.device, start) {
            (device, Spot::Waiting) => device.status().map(drop),
            // A machine that lacks the position has the chip's.
            (Device::Dispenser(host), Spot::At(position)) => host
                .dispense(position)
                .or_else(|_| host.dispense(Position::Chip)),
            (_, Spot::At(_)) if matches!(self.machine, Machine::Crt310(_, readings, _) if readings.entry_left_on) =>
            {
                self.advance(Duration::from_secs(1));
                self.device.status().map(drop)
            }
            (_, Spot::At(_)) => self.reader().accept(&Entry::new()),
            _ => {
                self.bring_to(Spot::At(Position::Rf))?;
                self.device.eject()
            }
        }
    }

    /// The device, which must be a dispenser.
    pub fn kyt(&self) -> &Sim<KytMachine> {
        match &self.bench {
            Bench::Kyt(sim) => sim,
            Bench::Crt310(_) => panic!("this is no dispenser"),
        }
    }

    /// The device, which must be a reader.
    pub fn crt310(&self) -> &Sim<Crt310Reader> {
        match &self.bench {
            Bench::Crt310(sim) => sim,
            Bench::Kyt(_) => panic!("this is no reader"),
        }
    }

    /// The host, which must be a dispenser's.
    pub fn dispenser(&mut self) -> &mut Dispenser {
        match &mut self.device {
            Device::Dispenser(host) => host,
            _ => panic!("only a dispenser does this"),
        }
    }

    /// The host, which must be a reader's.
    pub fn reader(&mut self) -> &mut Reader {
        match &mut self.device {
            Device::Reader(host) => host,
            _ => panic!("only a reader does this"),
        }
    }

    /// Sets the host's longest wait for one reply.
    pub fn set_timeout(&mut self, timeout: Duration) {
        match self.bench {
            Bench::Kyt(_) => self.dispenser().set_timeout(Some(timeout)),
            Bench::Crt310(_) => self.reader().set_timeout(Some(timeout)),
        }
    }

    /// Replaces the faults of the line and of the device.
    pub fn set_faults(&self, line: Faults, machine: MachineFaults) {
        either!(self, sim => {
            sim.set_faults(line);
            sim.set_machine_faults(machine);
        });
    }

    /// See [`Sim::advance`].
    pub fn advance(&self, duration: Duration) {
        either!(self, sim => sim.advance(duration));
    }

    /// The virtual time.
    pub fn now(&self) -> Instant {
        either!(self, sim => sim.now())
    }

    /// The commands and the messages since the faults were set.
    pub fn traffic(&self) -> (u64, u64) {
        either!(self, sim => (sim.commands(), sim.messages()))
    }

    /// See [`Sim::struck`].
    pub fn struck(&self) -> Vec<(&'static str, MachineFault)> {
        either!(self, sim => sim.struck())
    }

    /// Looks into the device.
    pub fn truth(&self) -> Truth {
        match &self.bench {
            Bench::Kyt(sim) => sim.with(|machine| in_dispenser(machine)),
            Bench::Crt310(sim) => sim.with(|reader| in_reader(reader)),
        }
    }
}

fn in_dispenser(machine: &KytMachine) -> Truth {
    let counts = machine.counts();
    let swaps = usize::try_from(counts.total() - CARDS).unwrap();
    let (swapped, out) = machine.cards(Destination::Out).split_at(swaps);
    let (spot, card) = match (
        machine.place(),
        out.last(),
        machine.cards(Destination::Bin).last(),
    ) {
        (Some(Place::Inside(position)), ..) => (Spot::At(position), machine.card()),
        (Some(Place::Exit), ..) => (Spot::Front, machine.card()),
        (Some(_), ..) => (Spot::Astray, machine.card()),
        (_, Some(card), _) => (Spot::Out, Some(card)),
        (_, _, Some(card)) => (Spot::Bin, Some(card)),
        _ => (Spot::Waiting, None),
    };
    Truth {
        spot,
        card: card.cloned(),
        swapped_out: swapped.last().cloned(),
        drawn: CARDS - counts.stacker,
    }
}

fn in_reader(reader: &Crt310Reader) -> Truth {
    let counts = reader.counts();
    let spot = match reader.position() {
        _ if reader.is_card_on_its_way() => Spot::Astray,
        CardPlace::Inside => Spot::At(Position::Rf),
        CardPlace::Exit => Spot::Front,
        _ if counts.bin > 0 => Spot::Bin,
        _ if counts.out > 0 => Spot::Out,
        _ => Spot::Waiting,
    };
    let last_out = reader.last_card_out();
    Truth {
        spot,
        card: reader.card().or(last_out).cloned(),
        swapped_out: reader.card().and(last_out).cloned(),
        drawn: 0,
    }
}
