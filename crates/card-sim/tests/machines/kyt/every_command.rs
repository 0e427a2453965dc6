//! Every command succeeds on every model that offers it, and on no other.

use card_core::mifare::{Block, BlockData};
use card_core::track::{Track, TrackData};
use card_core::{Frame, Transport};
use card_sim::card::{Card, Chip, Classic, Plus, SecurityLevel};
use card_sim::kyt::{KytMachine, Place, Readings};
use kyt_proto::command::{AnyCommand, COMMANDS, Position};
use kyt_proto::{Command, ErrorCode, Model};

use super::{Bench, raw};

/// A command's name; its repeat class; where the card is; and what runs, ending in the command.
///
/// The card is absent (`-`), at the antenna (`r`), the contacts (`i`) or the printer (`p`), or is a
/// MIFARE Plus card of the given level at the antenna. `K` is six FF bytes, and `X` sixteen.
const CASES: &str = "
    read model                    | ReadOnly   | - | C11
    read firmware version         | ReadOnly   | - | C12
    read stacker                  | ReadOnly   | - | C13
    read sensors                  | ReadOnly   | - | C16
    read module version           | ReadOnly   | - | C52 00
    read clock                    | ReadOnly   | - | C21 02
    set clock                     | Idempotent | - | C21 01 20251231235959
    read capture time             | ReadOnly   | - | C23 02
    set capture time              | Idempotent | - | C23 01 00
    read retry count              | ReadOnly   | - | C24 02
    set retry count               | Idempotent | - | C24 01 01
    set baud rate                 | Once       | - | C26 02
    stop buzzer                   | Idempotent | - | C40 02
    start buzzer                  | Idempotent | - | C40 01 01 0064 0064
    dispense                      | Once       | - | C31 0003
    move                          | Once       | r | C32 03
    eject                         | Once       | r | C33
    capture                       | Once       | r | C34
    drop                          | Once       | r | C36
    collect                       | Once       | r | C39 01
    read track                    | ReadOnly   | r | M31 02
    write track                   | Once       | r | M33 01 41
    dispense and write track      | Once       | - | M34 00 03 31
    read all tracks               | ReadOnly   | r | M35
    read binary track             | ReadOnly   | r | M3E 41, M3D
    write binary track            | Once       | r | M3E 41
    clean head                    | Once       | - | M51
    reset chip                    | Idempotent | i | I21
    transmit APDU                 | Once       | i | I21, I22 0005 0084000008
    read block                    | ReadOnly   | r | R31 0100
    write block                   | Once       | r | R32 0101 X
    read sector                   | ReadOnly   | r | R36 01
    write sector                  | Once       | r | R37 01 00X 01X 02X
    credit                        | Once       | r | R41 0100 01000000
    debit                         | Once       | r | R42 0100 01000000
    load sector keys              | Idempotent | - | R51 01 K K
    load all keys                 | Idempotent | - | R52 K K
    select key                    | Idempotent | - | R53 02
    write trailer                 | Once       | r | R54 01 K FF078069 K
    load sector keys in a set     | Idempotent | - | R55 00 01 K K
    load all keys in a set        | Idempotent | - | R56 00 K K
    read UID                      | ReadOnly   | r | R61
    request ATS                   | Once       | 3 | R11
    transmit contactless          | Once       | 3 | R12 60
    Plus write perso              | Once       | 0 | E01 0400 X
    Plus commit perso             | Once       | 0 | E01 0090 X, E01 0190 X, E01 0390 X, E02
    Plus switch level             | Once       | 1 | E03 0390 X
    Plus level 1 authentication   | Once       | 1 | E04 X
    Plus level 2 authentication   | Once       | 2 | E05 0240 X
    Plus first authentication     | Once       | 3 | E10 0240 X
    Plus following authentication | Once       | 3 | E10 0240 X, E11 0440 X
    Plus reset authentication     | Once       | 3 | E12
    Plus read                     | ReadOnly   | 3 | E10 0240 X, E13 01 0400 03
    Plus write                    | Once       | 3 | E10 0240 X, E14 01 0500 X X
    Plus increment                | Once       | 3 | E10 0240 X, E15 03 0400 0500 01000000
    Plus decrement                | Once       | 3 | E10 0240 X, E16 00 0400 01000000
    Plus transfer                 | Once       | 3 | E10 0240 X, E18 00 0400, E17 01 0500
    Plus restore                  | Once       | 3 | E10 0240 X, E18 01 0400
    Plus proximity check          | Once       | 3 | E20
    print                         | Once       | p | P10 41
    move and print                | Once       | r | P11 41
    erase                         | Once       | r | P20 00";

fn case_of(name: &str) -> [&'static str; 4] {
    let mut cases = CASES
        .lines()
        .map(|line| line.split('|').map(str::trim).collect::<Vec<_>>());
    let case = cases.find(|case| case[0] == name);
    case.unwrap_or_else(|| panic!("CASES has no line for `{name}`"))
        .try_into()
        .unwrap()
}

#[test]
fn each_command_has_one_case_and_is_repeated_only_if_that_says_so() {
    for info in COMMANDS {
        let [name, repeat, ..] = case_of(info.name());
        assert_eq!(format!("{:?}", info.spec().repeat), repeat, "{name}");
    }
    assert_eq!(CASES.trim().lines().count(), COMMANDS.len());
}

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
    for info in COMMANDS {
        let [case, _, setting, steps] = case_of(info.name());
        let steps = steps
            .replace('K', &"FF".repeat(6))
            .replace('X', &"FF".repeat(16));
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
