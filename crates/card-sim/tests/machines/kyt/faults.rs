//! What each machine fault does to a dispenser and its card.

use std::time::Duration;

use card_core::Transport;
use card_core::mifare::Block;
use card_core::track::Track;
use card_sim::kyt::{Destination, KytMachine, Place};
use card_sim::{FaultKind, Faults, MachineFault as F, MachineFaultKind, MachineFaults};
use kyt_proto::Model::{self, *};
use kyt_proto::command::Position;
use kyt_proto::{ErrorCode, Host};

use super::{Bench, raw};

const DIP: F = F::PowerDip(Duration::from_secs(1));
const DEBIT: &str = "R42 0100 01000000";

impl Bench {
    /// A machine with a purse of 10 at the antenna.
    fn with_purse(model: Model) -> Self {
        let mut bench = Self::new(model);
        bench.script("C31 0003 \n R32 0100 0A000000 F5FFFFFF 0A000000 04FB04FB");
        bench
    }

    fn plan(&mut self, name: &str, percent: u8, fault: F) {
        self.sim
            .set_machine_faults(MachineFaults::none().place_on(name, percent, fault));
    }

    /// Sends a command by hand, and lets `millis` pass without asking for its reply.
    fn send(&mut self, command: &str, millis: u64) {
        let (model, buffer) = (self.host.model(), &mut [0; 64]);
        let frame = kyt_proto::Command::encode(&raw(command), model, buffer).unwrap();
        self.sim.write(frame).unwrap();
        self.sim.advance(Duration::from_millis(millis));
        self.host = Host::new(model);
    }

    fn place(&self) -> Option<Place> {
        self.sim.with(|machine| machine.place())
    }

    fn purse(&self) -> Option<i32> {
        self.sim
            .with(|machine| machine.card()?.value(Block::new(4)))
    }
}

#[test]
fn a_card_can_be_taken_only_once_it_has_come_within_reach() {
    let mut bench = Bench::with_purse(Cim1000);
    bench.send("C33", 100);
    assert_eq!(bench.place(), Some(Place::Between));
    assert!(bench.sim.with(|machine| machine.take_card().is_none()));
    bench.sim.advance(Duration::from_millis(180));
    assert!(bench.sim.with(|machine| machine.take_card().is_some()));
}

#[test]
fn a_dip_leaves_the_card_where_it_got_to() {
    let rf = Place::Inside(Position::Rf);
    for (model, percent, place, sensors) in [
        (Cim1000, 0, rf, "18"),
        (Cim1000, 2, Place::Between, "18"),
        (Cim1000, 33, Place::Between, "70"),
        (Cim1000, 90, Place::Exit, "C0"),
        (Cim1000, 100, Place::Exit, "80"),
        (Chm1800, 33, Place::Between, "07"),
        (Chm1800, 50, Place::Between, "06"),
        (Chm1800, 90, Place::Exit, "06"),
    ] {
        let mut bench = Bench::with_purse(model);
        bench.plan("eject", percent, DIP);
        bench.send("C33", 2000);
        assert_eq!(bench.place(), Some(place), "{percent}%");
        bench.script(&format!("C16 > {sensors} \n C32 03"));
        assert_eq!(bench.place(), Some(rf));
    }
}

#[test]
fn a_dip_keeps_a_debit_from_its_midpoint_on_and_loses_the_keys() {
    for (percent, purse) in [(49, 10), (50, 9)] {
        let mut bench = Bench::with_purse(Cim1000);
        bench.plan("debit", percent, DIP);
        bench.send(DEBIT, 2000);
        assert_eq!(bench.purse(), Some(purse));
    }
    let mut bench = Bench::with_purse(Cim1000);
    bench.script("R52 000000000000 000000000000 \n R31 0100 > !2302");
    bench.plan("read sensors", 0, DIP);
    bench.send("C16", 2000);
    bench.script(DEBIT);
}

#[test]
fn a_jam_or_an_error_stops_the_card_inside() {
    let mut bench = Bench::with_purse(Cim1000);
    bench.plan("capture", 50, F::Jam);
    bench.script("C34 > !2004 \n C16 > 0E \n C34 > !2004");
    assert_eq!(bench.place(), Some(Place::Jammed));

    let mut bench = Bench::new(Chm1800);
    bench.plan("dispense", 33, F::KytError(ErrorCode::BAD_CARD));
    bench.script("C31 0003 > !200B \n C16 > 03 \n C31 0003 > !2006 \n R61 > !2305 \n C34");
}

#[test]
fn a_value_change_goes_wrong_in_each_way() {
    for (fault, reply, purse) in [
        (F::KytError(ErrorCode::RF_NO_CARD), "!2305", Some(9)),
        (F::KytError(ErrorCode::BAD_CARD), "", Some(9)),
        (F::Torn, "!2306", None),
        (F::NotHeld, "", Some(10)),
        (F::RunsTwice, "", Some(8)),
        (F::Swapped, "", Some(10)),
    ] {
        let mut bench = Bench::with_purse(Cim1000);
        bench.plan("debit", 100, fault);
        bench.script(&format!("{DEBIT} > {reply}"));
        assert_eq!(bench.purse(), purse, "{fault:?}");
    }
    let mut bench = Bench::with_purse(Cim1000);
    bench.plan("debit", 100, F::RunsTwice);
    bench.script(&format!("C24 0100 \n {DEBIT}"));
    assert_eq!((bench.purse(), bench.sim.struck()), (Some(9), vec![]));
}

#[test]
fn a_swapped_card_goes_out_with_its_debit() {
    let mut bench = Bench::with_purse(Cim1000);
    bench.plan("debit", 100, F::Swapped);
    bench.script(&format!("R61 > CA000001 \n {DEBIT} \n R61 > CB010102"));
    let out = bench.sim.with(|machine| machine.drain(Destination::Out));
    assert_eq!(out[0].value(Block::new(4)), Some(9));
}

#[test]
fn a_pass_that_is_cut_short_is_left_half_done() {
    let mut bench = Bench::with_purse(Cip1000);
    bench.plan("write track", 60, DIP);
    bench.send("M33 02 31323334", 3000);
    assert_eq!(bench.sim.struck(), [("write track", DIP)]);
    let read = |machine: &mut KytMachine| machine.card()?.stripe()?.read(Track::Two).err();
    assert_eq!(
        bench.sim.with(read),
        Some(card_sim::card::StripeError::Damaged)
    );
    assert_eq!(bench.place(), Some(Place::Between));
}

#[test]
fn a_card_pulled_out_as_it_starts_in_passes_for_captured_but_not_for_moved() {
    for (name, command) in [("capture", "C34"), ("move", "C32 03 > !2005")] {
        let mut bench = Bench::with_purse(Cim1000);
        bench.plan(name, 10, F::Taken);
        bench.script(&format!("C33 \n {command}"));
        let counts = bench.sim.with(|machine| machine.counts());
        assert_eq!((counts.out, counts.bin), (1, 0));
    }
}

#[test]
fn a_slow_motor_is_still_on_its_way() {
    let mut bench = Bench::with_purse(Cim1000);
    bench.plan("capture", 0, F::Slow(Duration::from_secs(3)));
    bench.send("C34", 3000);
    assert_eq!(bench.place(), Some(Place::Between));
    bench.sim.advance(Duration::from_secs(1));
    assert_eq!(bench.place(), None);
}

#[test]
fn seeded_faults_follow_from_the_seed_and_their_rate() {
    let lost = |seed| {
        let mut bench = Bench::with_purse(Cim1000);
        bench
            .sim
            .set_machine_faults(MachineFaults::seeded(seed).rate(MachineFaultKind::NotHeld, 0.25));
        bench.script(&format!("{DEBIT}\n").repeat(200));
        bench.purse().unwrap() + 190
    };
    assert_eq!(lost(1), lost(1));
    assert_ne!(lost(1), lost(2));
    assert!((30..70).contains(&lost(1)));
}

#[test]
fn an_echo_comes_before_the_answer() {
    let mut bench = Bench::new(Cim1000);
    bench
        .sim
        .set_faults(Faults::none().rate(FaultKind::Echo, 1.0));
    bench.send("C16", 10);
    let heard = [(); 3].map(|()| {
        let mut buffer = [0; 64];
        let count = bench.sim.read(&mut buffer, bench.sim.now()).unwrap();
        buffer[..count].to_vec()
    });
    assert_eq!(
        heard,
        ["01 00 0003 02 433136 03 46", "06", ""].map(super::bytes)
    );
}
