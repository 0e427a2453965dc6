//! What each machine fault does to a reader and its card.

use std::time::Duration;

use card_core::mifare::{Block, KeyType};
use card_core::{Transport, drive};
use card_sim::crt310::{Crt310Reader, Customer, demo_card};
use card_sim::{MachineFault as F, MachineFaults, Sim};
use crt310_proto::command::{
    Accept, ActivateContactless, Authenticate, Capture, ContactlessType, Debit, Eject, Initialize,
    PowerAction, ReadPosition, ReadSensors, Retrieve, Sensors,
};
use crt310_proto::{CardPlace, Command, ErrorCode, Framing, Host, ReplyError};

const PURSE: Block = Block::new(5);
const ACCEPT: Accept = Accept {
    require_stripe: false,
};

struct Bench(Sim<Crt310Reader>, Host);

impl Bench {
    /// A reader that leaves its card alone when the power goes, with a customer waiting.
    fn new(name: &str, percent: u8, fault: F) -> Self {
        let sim = Sim::new(Crt310Reader::new(Framing::Serial));
        let customer = Customer::new(demo_card()).takes_after(Duration::MAX);
        sim.with(|reader| reader.add_customer(customer));
        sim.set_machine_faults(MachineFaults::none().place_on(name, percent, fault));
        let mut bench = Self(sim, Host::new(Framing::Serial));
        let on_power_down = Some(PowerAction::Leave);
        bench
            .run(&Initialize {
                on_power_down,
                ..Initialize::IN_PLACE
            })
            .unwrap();
        bench
    }

    fn holding(name: &str, percent: u8, fault: F) -> Self {
        let mut bench = Self::new(name, percent, fault);
        bench.run(&ACCEPT).unwrap();
        bench
    }

    /// The reply, or the code of the refusal.
    fn run<C: Command>(&mut self, command: &C) -> Result<C::Reply, String> {
        self.1.start(self.0.now(), command).unwrap();
        let reply = command.parse_reply(drive(&mut self.1, &mut self.0).unwrap());
        reply.map_err(|error| match error {
            ReplyError::Refused(refusal) => refusal.code().to_string(),
            ReplyError::Malformed(error) => error.to_string(),
        })
    }

    /// Sends a command by hand, and lets `millis` pass.
    fn send(&mut self, command: &impl Command, millis: u64) {
        self.0.write(command.encode(&mut [0; 64]).unwrap()).unwrap();
        self.0.advance(Duration::from_millis(millis));
        self.1 = Host::new(Framing::Serial);
    }

    /// The card's position, and whether it is on its way.
    fn place(&self) -> (CardPlace, bool) {
        self.0
            .with(|reader| (reader.position(), reader.is_card_on_its_way()))
    }
}

#[test]
fn a_dip_leaves_the_card_where_it_got_to() {
    let dip = F::PowerDip(Duration::from_secs(1));
    for (percent, place, sensors) in [
        (0, (CardPlace::Inside, false), Sensors::PD3 | Sensors::PD4),
        (33, (CardPlace::Inside, true), Sensors::PD2 | Sensors::PD3),
        (90, (CardPlace::Exit, false), Sensors::WIDTH | Sensors::PD2),
    ] {
        let mut bench = Bench::holding("eject", percent, dip);
        bench.send(&Eject, 2000);
        assert_eq!(bench.place(), place, "{percent}%");
        assert_eq!(bench.run(&ReadPosition).unwrap_err(), "B0");
        bench.run(&Initialize::IN_PLACE).unwrap();
        assert!(bench.run(&ReadSensors).unwrap().sensors.contains(sensors));
    }
}

#[test]
fn an_interrupted_capture_ends_in_the_gate() {
    let mut bench = Bench::holding("capture", 0, F::Slow(Duration::from_secs(3)));
    bench.send(&Capture, 2000);
    assert_eq!(bench.place(), (CardPlace::Inside, true));
    bench.0.write(b"\x10\x04").unwrap();
    bench.0.advance(Duration::from_secs(5));
    assert_eq!(bench.place(), (CardPlace::Exit, false));
}

#[test]
fn a_jam_on_the_way_in_stands_until_the_next_move() {
    let mut bench = Bench::new("accept", 50, F::Jam);
    assert_eq!(bench.run(&ACCEPT).unwrap_err(), "10");
    assert_eq!(bench.place(), (CardPlace::Inside, true));
    assert_eq!(bench.run(&ReadPosition).unwrap_err(), "10");
    bench.run(&Eject).unwrap();
    assert_eq!(bench.run(&ReadPosition), Ok(CardPlace::Exit));
}

#[test]
fn a_card_can_be_pulled_out_only_while_it_is_within_reach() {
    for (percent, reply) in [(10, Err("02".to_owned())), (50, Ok(CardPlace::Inside))] {
        let mut bench = Bench::holding("retrieve", percent, F::Taken);
        bench.run(&Eject).unwrap();
        assert_eq!(bench.run(&Retrieve), reply);
    }
}

#[test]
fn an_entry_gives_up_five_seconds_after_its_card_was_pulled_out() {
    let mut bench = Bench::new("accept", 10, F::Taken);
    assert_eq!(bench.run(&ACCEPT).unwrap_err(), "40");
    assert_eq!(bench.0.now().as_micros() / 1_000_000, 5);
}

#[test]
fn a_debit_goes_wrong_in_each_way() {
    let error = F::Crt310Error(ErrorCode::UNDERVOLTAGE);
    for (percent, fault, refusal, purses) in [
        (49, error, Some("33"), [Some(1000), None]),
        (50, error, Some("33"), [Some(999), None]),
        (50, F::Torn, Some("E5"), [None, None]),
        (50, F::NotHeld, None, [Some(1000), None]),
        (50, F::RunsTwice, None, [Some(999), None]),
        (0, F::Swapped, Some("FF"), [Some(1000), Some(1000)]),
        (100, F::Swapped, None, [Some(1000), Some(999)]),
    ] {
        let mut bench = Bench::holding("debit", percent, fault);
        bench
            .run(&ActivateContactless::only(ContactlessType::Mifare))
            .unwrap();
        let (key_type, sector) = (KeyType::A, PURSE.sector());
        bench.run(&Authenticate { key_type, sector }).unwrap();
        let debit = Debit {
            source: PURSE,
            target: PURSE,
            amount: 1.into(),
        };
        assert_eq!(bench.run(&debit).err().as_deref(), refusal, "{fault:?}");
        let found = bench
            .0
            .with(|reader| [reader.card(), reader.last_card_out()].map(|card| card?.value(PURSE)));
        assert_eq!(found, purses, "{fault:?}");
    }
}
