//! What the machines' modules do to cards, in the bytes of the manuals.

use card_core::mifare::Block;
use card_sim::card::{Card, Plus, SecurityLevel};
use card_sim::kyt::KytMachine;
use kyt_proto::Model::*;

use super::Bench;

#[test]
fn stripes() {
    let mut bench = Bench::new(Cim1000);
    bench.script(
        "
        M31 02 > !2005
        C31 0001
        M31 02 > !2209
        M35 > !2209
        M33 02 313D32
        M31 02 > 313D32
        M35 > 00 00 313D32 00
        M3E 31453541
        M3D > 31453541
        M31 03 > !2203
        M33 03 31
        M3D > 4434334635
        C34",
    );
    bench.sim.with(KytMachine::bad_stripe);
    bench.script("M34 00 02 31 > !2202 \n M35 > !2203 \n C34 \n M34 00 02 31");
}

#[test]
fn the_chip_needs_its_position_and_a_reset() {
    Bench::new(Cdc1000).script(
        "
        C31 0003
        I21 > !2204
        C32 02
        I22 0004 00A40000 > !2205
        I21 > 000A 3B08 6361726470617468
        I22 0007 00A40000020001 > 0002 6106
        C32 03
        C32 02
        I22 0004 00A40000 > !2205",
    );
    let mut bare = Bench::with(KytMachine::new(Cim1000).without_apdu_prefix());
    bare.script("C31 0002 \n I21 > 000A 3B08 6361726470617468 \n I22 0005 00B0000001 > 6986");
}

#[test]
fn keys_and_access_bits() {
    let mut bench = Bench::new(Cip1000);
    bench.script(
        "
        C31 0001
        R61 > !2305
        C32 03
        R61 > CA000001
        R32 0000 00000000000000000000000000000000 > !2303
        R41 0100 01000000 > !2306
        R32 0100 0A000000 F5FFFFFF 0A000000 04FB04FB
        R54 01 A0A1A2A3A4A5 08778F69 B0B1B2B3B4B5
        R42 0100 03000000 > !2302
        R55 01 01 A0A1A2A3A4A5 B0B1B2B3B4B5
        R42 0100 03000000
        R41 0100 01000000 > !2306
        R53 02
        R41 0100 01000000
        R31 0100 > 0100 08000000 F7FFFFFF 08000000 04FB04FB
        R53 01
        R54 02 FFFFFFFFFFFF FF078169 FFFFFFFFFFFF
        R31 0200 > !2302
        R52 000000000000 000000000000
        R31 0300 > !2302",
    );
    bench.sim.with(KytMachine::power_off);
    bench.sim.with(KytMachine::power_on);
    bench.script("R31 0100 > !2302 \n R31 0300 > 0300 00000000000000000000000000000000");
    assert_eq!(
        bench
            .sim
            .with(|machine| machine.card()?.value(Block::new(4))),
        Some(8)
    );
}

#[test]
fn the_cdc_does_not_echo_the_sector() {
    let blocks = ["00", "01", "02"]
        .map(|index| format!("{index} {}", index.repeat(16)))
        .concat();
    Bench::new(Cdc1000).script(&format!("C31 0003 \n R37 02 {blocks} \n R36 02 > {blocks}"));
    Bench::new(Chm1800).script(&format!(
        "C31 0003 \n R37 02 {blocks} \n R36 02 > 02 {blocks}"
    ));
}

#[test]
fn a_plus_card_from_delivery_to_level_3() {
    let mut bench = Bench::new(Cim1000);
    let card = Card::new().with_plus(Plus::new([1, 2, 3, 4].into(), SecurityLevel::Zero));
    bench.sim.with(|machine| machine.load(card));
    bench.script(
        &"
        C31 0003
        R31 0100 > !2302
        E02 > 0B
        E01 0090 K > 90
        E01 0190 K > 90
        E01 0390 K > 90
        E01 0240 K > 90
        E01 0400 0A000000 F5FFFFFF 0A000000 04FB04FB > 90
        E02 > 90
        R42 0100 01000000
        R36 01 > !2304
        E03 0390 K > 90
        R31 0100 > !2302
        E13 02 0400 01 > 0B
        E10 0440 K > 06
        E10 0240 K > 90
        E16 03 0400 0500 02000000 > 90 0000000000000000
        E13 02 0500 01 > 90 07000000 F8FFFFFF 07000000 04FB04FB
        C32 01
        C32 03
        E13 02 0500 01 > 0B
        C34
        C31 0003
        E12 > !2371"
            .replace('K', &"42".repeat(16)),
    );
}

#[test]
fn printing() {
    let mut bench = Bench::new(Cip1000);
    bench.script("C31 0003 \n P10 41 > !2600 \n P11 58 \n P20 00 \n P10 410D42");
    assert_eq!(
        bench
            .sim
            .with(|machine| machine.card().unwrap().printed().to_owned()),
        "A\nB"
    );
}
