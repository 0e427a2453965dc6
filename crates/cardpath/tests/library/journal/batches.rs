//! Where a batch stops, and what a long one costs.

use std::fs;
use std::time::{Duration, Instant};

use card_sim::Sim;
use card_sim::kyt::KytMachine;
use cardpath::batch::{Batch, Options};
use cardpath::{Job, KytModel, Outcome};

use super::rig::Folder;
use super::site::{open, out_and_bin, site};

#[test]
fn a_batch_stops_at_an_empty_stacker_a_cancel_or_a_card_that_nobody_takes() {
    let folder = Folder::new();
    let sim = Sim::new(KytMachine::new(KytModel::Cim1000).with_blanks(1));
    let run = |job: Job, cancel_after: Duration| {
        let mut batch =
            Batch::read(&b"id,value4\na,1\nb,2\nc,3\nd,4"[..], Options::new(job)).unwrap();
        let mut machine = open(&sim)().unwrap();
        let canceller = machine.canceller();
        sim.after(cancel_after, move |_| canceller.cancel());
        let result = batch.run(&mut folder.open(), "port", || Ok(&mut machine), |_| {});
        (result.map_err(|error| error.outcome()), out_and_bin(&sim))
    };
    let (never, soon) = (Duration::from_secs(9999), Duration::from_secs(15));
    assert_eq!(
        run(Job::new().drop_card(), never),
        (Err(Outcome::Refused), (1, 0))
    );
    sim.with(|machine| machine.load_blanks(9));
    assert_eq!(run(Job::new(), never), (Err(Outcome::Refused), (1, 1)));
    assert_eq!(run(Job::new(), soon), (Err(Outcome::NotRun), (1, 1)));
    sim.with(|machine| machine.take_card().map(drop)).unwrap();
    assert_eq!(run(Job::new().drop_card(), never), (Ok(()), (4, 1)));
}

#[test]
#[ignore = "a search; `.ci/run long-searches` runs it"]
fn long_the_cost_of_a_card_does_not_grow_with_the_journal() {
    let rows: String = (0..100_000).map(|row| format!("{row},{row}\n")).collect();
    let (table, (folder, sim)) = (format!("id,track2\n{rows}"), site());
    sim.with(|machine| machine.load_blanks(100_000));
    let mut batch = Batch::read(table.as_bytes(), Options::new(Job::new().drop_card())).unwrap();
    let mut times = Vec::new();
    let progress = |_: &_| {
        sim.with(|machine| machine.drain(card_sim::kyt::Destination::Out));
        times.push(Instant::now());
    };
    batch
        .run(&mut folder.open(), "port", open(&sim), progress)
        .unwrap();
    let median = |times: &[Instant]| {
        let mut steps: Vec<_> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        *steps.select_nth_unstable(times.len() / 2).1
    };
    let (first, last) = (median(&times[..5000]), median(&times[95_000..]));
    let size = fs::metadata(folder.path()).unwrap().len();
    println!(
        "a card takes {first:?} at first and {last:?} at the end; the journal has {size} bytes"
    );
    assert!(last < first * 4);
    assert_eq!(out_and_bin(&sim), (100_000, 0));
}
