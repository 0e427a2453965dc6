//! Every command against the simulated reader, as literal text, in both framings.

use std::time::Duration;

use card_core::{Code, Transport, drive};
use card_sim::Sim;
use card_sim::card::{Card, Chip, Memory, Proximity, Stripe, Ultralight};
use card_sim::crt310::{Crt310Reader, Customer, Readings, demo_card};
use crt310_proto::command::{COMMANDS, MemoryKind, Raw, Sam};
use crt310_proto::{CardPlace, Framing, Host};

struct Bench(Sim<Crt310Reader>, Host);

impl Bench {
    fn new(framing: Framing) -> Self {
        Self(Sim::new(Crt310Reader::new(framing)), Host::new(framing))
    }

    #[track_caller]
    fn play(&mut self, script: &[(&[u8], &[u8])]) {
        for (command, expected) in script {
            let (&code, data) = command.split_first_chunk().unwrap();
            self.1
                .start(self.0.now(), &Raw::new(Code::new(code), data).unwrap())
                .unwrap();
            let reply = drive(&mut self.1, &mut self.0).unwrap();
            let text = [&reply.code().to_bytes(), reply.payload()].concat();
            assert_eq!(
                text.escape_ascii().to_string(),
                expected.escape_ascii().to_string(),
                "{}",
                command.escape_ascii()
            );
        }
    }

    fn hold(&self, card: Card) {
        self.0.with(|reader| reader.put_inside(Customer::new(card)));
    }
}

#[test]
fn every_command_runs() {
    for framing in [Framing::Hid, Framing::Serial] {
        let mut bench = Bench::new(framing);
        for part in [the_reader_alone, a_visit, chips, memory_cards, contactless] {
            part(&mut bench);
        }
        bench.play(&[
            (b"CK0", b"PK002"),
            (b"C10", b"N10B0"),
            (b"C0332400", b"N0302"),
        ]);
        for info in COMMANDS {
            assert!(
                bench
                    .0
                    .with(|reader| reader.runs_named(info.name()).unwrap())
                    > 0,
                "{} never ran",
                info.name()
            );
        }
    }
}

#[rustfmt::skip]
fn the_reader_alone(bench: &mut Bench) {
    bench.0.with(|reader| reader.set_sam(Sam::Two, Some(Chip::t0())));
    bench.play(&[
        (b"C10", b"N10B0"), (b"C043240011011", b"P04001110110101012110"), (b"C08", b"P0800111"),
        (b"Cx0", b"Nx000"), (b"C1x", b"N1x01"), (b"C10x", b"N1004"), (b"CZ3x", b"NZ304"),
        (b"C11", b"P1100\x40"), (b"C1@", b"P1@00000000"), (b"C>0", b"P>00045454545"),
        (b"C511005", b"P5100"), (b"C:X1", b"P:X00"), (b"C:A", b"P:A00"), (b"C:@", b"P:@00"),
        (b"C:0", b"P:000"), (b"C20", b"N2002"), (b"C:1", b"P:100"),
        (b"C30", b"P3000"), (b"C31", b"N3102"), (b"C40", b"N4002"), (b"C@0", b"N@002"),
        (b"C9100", b"P9100\x40"), (b"C9101", b"N9109\x40"), (b"C90", b"P9000\x40"),
        (b"CA1", b"PA100A-SIM001"), (b"C\xA20", b"P\xA2000S310SIMULATED00001"), (b"C\xAA0", b"P\xAA000CRT-310-NU01-H1SY"),
        (b"C\xA11100000041", b"P\xA1100"), (b"CC4000", b"PC400"),
    ]);
}

#[rustfmt::skip]
fn a_visit(bench: &mut Bench) {
    bench.0.with(|reader| {
        reader.add_customer(Customer::new(Card::new()));
        reader.add_customer(Customer::new(demo_card()).takes_after(Duration::from_secs(5)));
        reader.add_customer(Customer::new(demo_card()).at_rear());
    });
    bench.play(&[
        (b"C201", b"N2024"), (b"C90", b"P9000\x40"), (b"C201", b"P2002"), (b"C20", b"N2002"),
        (b"C62", b"P62021234567890=2512"), (b"C63", b"N6324"), (b"C67", b"P67021100"), (b"C6:", b"P6:021234567890=2512"),
        (b"C65", b"P6502B1234567890^DEMO/CARD^2512~1234567890=2512~"),
        (b"C30", b"P3001"), (b"C40", b"P4002"), (b"C9001", b"N9009\x53"), (b"C90", b"P9000\x40"),
        (b"C22", b"P2202"), (b"C62", b"N6224"), (b"C31", b"N3150"), (b"C10", b"P1000"),
        (b"CC3", b"PC300001"), (b"CC6", b"PC600"), (b"CC3", b"PC300000"),
        (b"CC2", b"PC2000000001"), (b"C\xA101", b"P\xA100000000042"),
    ]);
    let counts = bench.0.with(|reader| reader.counts());
    assert_eq!((counts.inserted, counts.path, counts.out, counts.bin), (3, 0, 2, 1));
}

#[rustfmt::skip]
fn chips(bench: &mut Bench) {
    bench.hold(Card::new().with_chip(Chip::t1().with_atr(b"\x3B\x00")));
    let (first_part, rest) = ([&b"PI502"[..], &[0; 258]].concat(), b"PI602\0\0\x90\x00");
    bench.play(&[
        (b"CI0", b"NI002"), (b"C\x900", b"P\x9000211"), (b"C@0", b"P@002"), (b"CI9apdu", b"NI965"), (b"CI8", b"NI865"),
        (b"CI05", b"PI002\x3B\x00"), (b"CI2", b"PI202\x47"), (b"CI8", b"PI802\x3B\x00"),
        (b"CI3\0\xA4\0\0", b"NI362"), (b"CI4\0\xA4\0\x0C", b"PI402\x90\x00"), (b"CI7", b"NI702"), (b"CI6x", b"NI602"),
        (b"CI5\0\xA4\0\x0C", b"PI702"), (b"CI9apdu", b"NI902"), (b"CI6\x02\x00\x02", b"PI402\x90\x00"),
        (b"CI9\0\xB0\0\0\0\x01\x04", &first_part), (b"CI7", rest),
        (b"CI1", b"PI102"), (b"CI2", b"PI202\x40"), (b"C@2", b"P@202"),
        (b"CI@", b"NI@61"), (b"CIP1", b"PIP02"), (b"CI@3", b"PI@02\x3B\x08cardpath"), (b"CIB", b"PIB02\x451"),
        (b"CIC\0\xA4\0\x0C", b"PIC02\x90\x00"), (b"CIEpart", b"NIE62"),
    ]);
}

#[rustfmt::skip]
fn memory_cards(bench: &mut Bench) {
    let (ok3, ok4) = (&b"PR302\x90\x00"[..], &b"PR402\x90\x00"[..]);
    bench.hold(Card::new().with_memory(Memory::new(MemoryKind::Sle4442)));
    bench.play(&[
        (b"C\x900", b"P\x9000231"), (b"CR0", b"PR002\xA2\x13\x10\x91"), (b"CR2", b"PR202\x41"),
        (b"CR3\0\x20\x03\x01\x03bad", b"PR302\x63\x00"), (b"CR3\0\xB0\x02\0\x04", b"PR302\x06\0\0\0\x90\x00"),
        (b"CR3\0\x20\x03\x01\x03\xFF\xFF\xFF", ok3), (b"CR3\0\xD0\0\x10\x01a", ok3), (b"CR3\0\xD0\x01\x10\x01a", ok3),
        (b"CR3\0\xB0\0\x10\x01", b"PR302a\x90\x00"), (b"CR3\0\xB0\x01\x02\x01", b"PR302\xFE\x90\x00"),
        (b"CR3\0\xD0\x02\x01\x03new", ok3), (b"CR3\0\xB0\x02\0\x04", b"PR302\x07new\x90\x00"),
        (b"CR4\0\xB0\0\0\x01", b"PR402\x6F\x00"), (b"CR1", b"PR102"), (b"CR3\0\xB0\0\0\x01", b"NR365"),
    ]);
    bench.hold(Card::new().with_memory(Memory::new(MemoryKind::Sle4428)));
    bench.play(&[
        (b"C@0", b"P@002"), (b"CR0", b"PR002\x92\x23\x10\x91"), (b"CR4\0\x20\0\0\x02\xFF\xFF", ok4),
        (b"CR4\0\xD0\x01\0\x01a", ok4), (b"CR4\0\xD0\x11\x01\x01b", ok4), (b"CR4\0\xD0\x21\0\x01a", ok4),
        (b"CR4\0\xB0\x10\x20\x01", b"PR402\xFC\x90\x00"), (b"CR4\0\x24\x01\0\x02pc", ok4),
        (b"CR4\0\xB0\x03\xFD\x03", b"PR402\xFFpc\x90\x00"),
    ]);
    bench.hold(Card::new().with_memory(Memory::new(MemoryKind::At24c32)));
    bench.play(&[
        (b"C@0", b"P@002"), (b"CR0", b"NR061"), (b"CS002", b"PS002"), (b"CS2", b"PS202\x41"),
        (b"CS3\0\xD0\x0F\xFE\x02ab", b"PS302\x90\x00"), (b"CS3\0\xB0\x0F\xFE\x02", b"PS302ab\x90\x00"),
        (b"CS3\0\xB0\0\x1F\x02", b"PS302\x6B\x00"), (b"CS1", b"PS102"),
    ]);
}

#[rustfmt::skip]
fn contactless(bench: &mut Bench) {
    let (ok, activated) = (&b"PZ302\0"[..], &b"PZ002M\x04\0\x04\xA1\xB2\xC3\x08"[..]);
    bench.hold(demo_card());
    bench.play(&[
        (b"CZ0B00", b"NZ063"), (b"CZ0BM0", activated), (b"CZ2", b"PZ202\x430"), (b"CZ3R\x04", b"PZ302\xF6"),
        (b"CZ0M00", activated), (b"CZ3L\0\x02wrong!", ok), (b"CZ3A\0\x02", b"PZ302\xFC"), (b"CZ3A\0\x01", b"PZ302\xFF"),
        (b"CZ0M00", activated), (b"CZ3A\0\x01", ok), (b"CZ3I\x05\x05\0\0\0\x19", ok), (b"CZ3D\x05\x06\0\0\0\x01", ok),
        (b"CZ3R\x06", b"PZ302\0\0\x04\0\0\xFF\xFB\xFF\xFF\0\x04\0\0\x05\xFA\x05\xFA"),
        (b"CZ3W\x07key--A\xFF\x07\x80\x69key--B", ok),
        (b"CZ3W\x040123456789abcdef", ok), (b"CZ3D\x04\x04\0\0\0\x01", b"PZ302\x84"), (b"CZ8", b"PZ802"),
    ]);
    bench.hold(Card::new().with_ultralight(Ultralight::new(*b"seven77")));
    bench.play(&[
        (b"C\x902", b"P\x9020212"), (b"CZ0ABM", b"PZ002M\x44\0seven77\0"), (b"CZ3W\x04four", ok), (b"CZA\x01\0", b"PZA02"),
        (b"CZ3W\x07more\0\0\0\0\0\0\0\0\0\0\0\0", ok),
        (b"CZB\x30\x04", b"PZB02four\0\0\0\0\0\0\0\0more"), (b"CZ1", b"PZ102"), (b"CZB\x30\x04", b"NZB65"),
    ]);
    bench.hold(Card::new().with_proximity(Proximity::type_b(*b"pupi", Chip::t1())));
    bench.play(&[(b"CZ0ABM", b"PZ002Bpupi\0\0\0\0\0\x81\x71\0"), (b"CZ4\0\xA4\0\x0C", b"PZ402\x90\x00")]);
}

#[test]
fn a_jam_shows_in_the_status_until_a_move_succeeds() {
    let mut bench = Bench::new(Framing::Hid);
    bench.hold(demo_card());
    bench.0.with(|reader| reader.set_jammed(true));
    bench.play(&[
        (b"C0332400", b"P0302"),
        (b"C30", b"N3010"),
        (b"C10", b"N1010"),
        (b"C40", b"N4017"),
    ]);
    bench.0.with(|reader| reader.set_jammed(false));
    bench.play(&[(b"C30", b"P3001"), (b"C10", b"P1001")]);
}

#[test]
fn a_power_cut_moves_the_card_as_set_and_needs_a_new_initialize() {
    let mut bench = Bench::new(Framing::Serial);
    let mut stripe = Stripe::new();
    stripe.damage();
    for (initialize, position) in [
        (&b"C0332400"[..], CardPlace::Exit),
        (b"C03324001", CardPlace::Inside),
    ] {
        bench.play(&[(b"C0132400", b"P0100"), (initialize, b"P0300")]);
        bench.hold(Card::new().with_stripe(stripe.clone()));
        bench.play(&[(b"C65", b"N6520")]);
        bench.0.with(Crt310Reader::power_off);
        bench.0.with(Crt310Reader::power_on);
        assert_eq!(bench.0.with(|reader| reader.position()), position);
        bench.play(&[(b"C10", b"N10B0")]);
    }
}

#[test]
#[rustfmt::skip]
fn each_strict_reading_changes_its_answer() {
    type Script = &'static [(&'static [u8], &'static [u8])];
    type Row = (&'static str, fn(&mut Crt310Reader), Script, &'static [u8], [&'static [u8]; 2]);
    let nothing: fn(&mut Crt310Reader) = |_| {};
    let from_rear = |reader: &mut Crt310Reader| reader.add_customer(Customer::new(Card::new()).at_rear());
    let sle = |reader: &mut Crt310Reader| reader.put_inside(Customer::new(Card::new().with_memory(Memory::new(MemoryKind::Sle4442))));
    let dip = |reader: &mut Crt310Reader| [Crt310Reader::power_off, Crt310Reader::power_on].into_iter().for_each(|switch| switch(reader));
    let jam = |reader: &mut Crt310Reader| reader.set_jammed(true);
    // The reading, what comes first, a command, and its usual and its strict reply.
    let table: [Row; 8] = [
        ("needs-release", nothing, &[(b"C@0", b"P@002")], b"C30", [b"P3001", b"N3002"]),
        ("needs-release", nothing, &[(b"C@0", b"P@002"), (b"C@2", b"P@202")], b"C31", [b"P3100", b"P3100"]),
        ("keeps-stripe", from_rear, &[(b"C31", b"P3100"), (b"C22", b"P2202")], b"C62", [b"N6224", b"P62021234567890=2512"]),
        ("stays-unlocked", sle, &[(b"C@0", b"P@002"), (b"CR0", b"PR002\xA2\x13\x10\x91"), (b"CR3\0\x20\x03\x01\x03\xFF\xFF\xFF", b"PR302\x90\0"), (b"CR0", b"PR002\xA2\x13\x10\x91")],
            b"CR3\0\xB0\x02\0\x04", [b"PR302\x07\0\0\0\x90\0", b"PR302\x07\xFF\xFF\xFF\x90\0"]),
        ("keeps-errors", dip, &[(b"C0332400", b"P0301")], b"C10", [b"P1001", b"N1030"]),
        ("keeps-errors", jam, &[(b"C30", b"N3010"), (b"C0332400", b"P0302")], b"C10", [b"P1002", b"N1010"]),
        ("resets-settings", nothing, &[(b"C03324001001", b"P0302"), (b"C0332400", b"P0302")], b"C08", [b"P0802111", b"P0802001"]),
        ("lacks-rf", nothing, &[], b"CZ1", [b"PZ102", b"NZ103"]),
    ];
    for (name, prepare, script, command, replies) in table {
        let strict = Readings::EACH.iter().find(|each| each.name == name).unwrap().apply(Readings::default());
        for (readings, reply) in [Readings::default(), strict].into_iter().zip(replies) {
            let sim = Sim::new(Crt310Reader::new(Framing::Hid).with_readings(readings));
            let mut bench = Bench(sim, Host::new(Framing::Hid));
            bench.play(&[(b"C0332400", b"P0300")]);
            bench.hold(demo_card());
            bench.0.with(prepare);
            bench.play(script);
            bench.play(&[(command, reply)]);
        }
    }
}

#[test]
fn the_initialize_of_other_drivers_runs() {
    Bench::new(Framing::Hid).play(&[
        (b"C003241000000000", b"P0000"),
        (b"C0332400301001", b"P0300"),
    ]);
}
