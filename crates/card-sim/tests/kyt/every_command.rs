//! Every command succeeds on every model that offers it, and on no other.

use card_core::mifare::{Block, BlockData};
use card_core::track::{Track, TrackData};
use card_core::{Frame, Transport};
use card_sim::card::{Card, Chip, Classic, Plus, SecurityLevel};
use card_sim::kyt::{KytMachine, Place, Readings};
use kyt_proto::command::{AnyCommand, COMMANDS, Position};
use kyt_proto::{Command, ErrorCode, Model};

use crate::{Bench, raw};

/// Where the card is, what runs first, and the command. `K` is six FF bytes, and `X` sixteen.
/// A digit stands for a MIFARE Plus card of that level at the antenna.
const CASES: &str = "
    - C11 | - C12 | - C13 | - C16 | - C52 00 | - C21 02 | - C21 01 20251231235959 | - C23 02
    - C23 01 00 | - C24 02 | - C24 01 01 | - C26 02 | - C40 02 | - C40 01 01 0064 0064
    - C31 0003 | r C32 03 | r C33 | r C34 | r C36 | r C39 01
    r M31 02 | r M33 01 41 | - M34 00 03 31 | r M35 | r M3E 41, M3D | r M3E 41 | - M51
    i I21 | i I21, I22 0005 0084000008
    r R31 0100 | r R32 0101 X | r R36 01 | r R37 01 00X 01X 02X | r R41 0100 01000000
    r R42 0100 01000000 | - R51 01 K K | - R52 K K | - R53 02 | r R54 01 K FF078069 K
    - R55 00 01 K K | - R56 00 K K | r R61 | 3 R11 | 3 R12 60
    0 E01 0400 X | 0 E01 0090 X, E01 0190 X, E01 0390 X, E02 | 1 E03 0390 X | 1 E04 X | 2 E05 0240 X
    3 E10 0240 X | 3 E10 0240 X, E11 0440 X | 3 E12 | 3 E10 0240 X, E13 01 0400 03
    3 E10 0240 X, E14 01 0500 X X | 3 E10 0240 X, E15 03 0400 0500 01000000
    3 E10 0240 X, E16 00 0400 01000000 | 3 E10 0240 X, E18 00 0400, E17 01 0500
    3 E10 0240 X, E18 01 0400 | 3 E20
    p P10 41 | r P11 41 | r P20 00";

fn prepare(machine: &mut KytMachine, setting: &str) {
    let uid = [1, 2, 3, 4].into();
    let memory = Classic::new_1k(uid)
        .with_value(Block::new(4), 5)
        .with_block(Block::new(5), BlockData::new([7; 16]));
    let card = Card::new()
        .with_track(&TrackData::new(Track::Two, "1").unwrap())
        .with_chip(Chip::t1())
        .with_classic(memory.clone());
    let (card, position) = match setting {
        "-" => return,
        "r" => (card, Position::Rf),
        "i" => (card, Position::Chip),
        "p" => (card, Position::Printer),
        digit => {
            use SecurityLevel::*;
            let level = [Zero, One, Two, Three][digit.parse::<usize>().unwrap()];
            (
                card.with_plus(Plus::new(uid, level).with_memory(memory)),
                Position::Rf,
            )
        }
    };
    machine.put_card(card, Place::Inside(position));
}

#[test]
fn every_command_runs_on_each_model_that_offers_it_under_every_reading() {
    let cases = CASES
        .replace('K', &"FF".repeat(6))
        .replace('X', &"FF".repeat(16));
    let cases: Vec<_> = cases.trim().split(['|', '\n']).map(str::trim).collect();
    assert_eq!(cases.len(), COMMANDS.len());
    for (case, info) in cases.into_iter().zip(COMMANDS) {
        let (setting, steps) = case.split_once(' ').unwrap();
        let steps: Vec<_> = steps.split(", ").map(raw).collect();
        for (&model, readings) in Model::ALL
            .iter()
            .flat_map(|model| Readings::all().map(move |r| (model, r)))
        {
            let mut machine = KytMachine::new(model).with_readings(readings);
            prepare(&mut machine, setting);
            let mut bench = Bench::with(machine);
            if !info.models().contains(&model) {
                assert_eq!(
                    bench.run(steps.last().unwrap()),
                    Err(ErrorCode::UNAVAILABLE_COMMAND)
                );
                continue;
            }
            let mut last = None;
            for step in &steps {
                let command =
                    AnyCommand::parse(model, Frame::new(step.spec().code, step.data())).unwrap();
                let reply = bench
                    .run(&command)
                    .unwrap_or_else(|error| panic!("{case} on the {model}: {error}"));
                assert!(
                    !format!("{reply:?}").contains("CardStatus"),
                    "{case}: {reply:?}"
                );
                last = Some(command.spec());
            }
            assert_eq!(last, Some(info.spec()));
            assert!(bench.sim.with(|machine| machine.runs(info.spec().code)) >= 1);
        }
    }
}

#[test]
fn each_model_names_itself() {
    for &model in Model::ALL {
        let name = Bench::new(model)
            .run(&kyt_proto::command::ReadModel)
            .unwrap();
        assert_eq!(Model::detect(name.as_bytes()), Some(model));
    }
}

#[test]
fn unknown_commands_and_bad_data_are_refused() {
    Bench::new(Model::Chm1800)
        .script("Z99 > !2001 \n C31 0001 > !2003 \n C33 00 > !2003 \n R31 1000 > !2003");
}

#[test]
fn settings_are_kept_and_the_clock_runs() {
    let mut bench = Bench::new(Model::Cim1000);
    bench.script(
        "C23 02 > 03 \n C23 01 06 \n C23 02 > 06 \n C24 02 > 03 \n C24 01 00 \n C24 02 > 00",
    );
    bench.script("C21 01 20231231235958 \n C40 01 05 0064 00C8");
    assert_eq!(
        bench
            .sim
            .with(|machine| machine.buzzer().map(|buzzer| buzzer.off_ms)),
        Some(200)
    );
    bench
        .sim
        .advance(std::time::Duration::from_secs(59 * 86_400 + 3));
    bench.script("C21 02 > 20240229000001 \n C26 01");
    bench.sim.set_baud_rate(9600).unwrap();
    bench.script("C16 > 00");
}
