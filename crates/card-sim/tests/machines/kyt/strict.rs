//! What each strict reading changes.

use card_core::{Transport, drive};
use card_sim::kyt::{KytMachine, Readings};
use kyt_proto::Model::{self, *};

use super::{Bench, bytes, raw};

fn under(name: &str, model: Model) -> Bench {
    let reading = Readings::EACH
        .iter()
        .find(|each| each.name == name)
        .unwrap();
    Bench::with(KytMachine::new(model).with_readings(reading.apply(Readings::default())))
}

#[test]
#[rustfmt::skip]
fn each_reading_changes_its_answer() {
    for (name, model, script) in [
        ("lacks-r51", Cim1000, "R51 01 FFFFFFFFFFFF FFFFFFFFFFFF > !2001 \n R55 00 01 FFFFFFFFFFFF FFFFFFFFFFFF"),
        ("lacks-r51", Chm1800, "R51 01 FFFFFFFFFFFF FFFFFFFFFFFF"),
        ("stripe-needs-position", Cim1000, "C31 0003 \n M35 > !2005 \n C32 01 \n M35 > !2209"),
        ("erase-moves-card", Cip1000, "C31 0005 \n C16 > 60 \n P20 00 \n C16 > 30"),
        ("one-stacker", Cdc1000, "C31 0003 \n R61 > CA000001 \n C39 01 \n C31 0003 \n R61 > CA000001"),
        ("other-number", Cim1000, "C11 > 43494D2D36393033"),
        ("has-bezel", Chm1800, "C31 0003 \n C36 > !2002 \n C33"),
        ("lacks-magnetic", Cim1000, "C31 0001 > !2200 \n C31 0003 \n M35 > !2200"),
        ("lacks-contacts", Cim1000, "C31 0003 \n C32 02 > !2002 \n I21 > !2002"),
        ("lacks-rf", Cim1000, "C31 0003 > !2300 \n C31 0001 \n R61 > !2300"),
    ] {
        under(name, model).script(script);
    }
}

#[test]
fn the_marker_changes_its_place_or_its_value() {
    for (name, payload) in [
        ("marker-last", "0000 CA000001 01"),
        ("ascii-marker", "0000 31 CA000001"),
    ] {
        let mut bench = under(name, Chm1800);
        bench.script("C31 0003");
        bench.host.start(bench.sim.now(), &raw("R61")).unwrap();
        let reply = drive(&mut bench.host, &mut bench.sim).unwrap();
        assert_eq!(reply.payload(), bytes(payload));
    }
}

#[test]
fn slow_moves_take_five_seconds() {
    let mut bench = under("slow-moves", Chm1800);
    bench.script("C31 0003");
    assert_eq!(bench.sim.now().as_micros() / 1_000_000, 5);
}
