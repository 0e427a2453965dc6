//! A car park's entry, driven by events: one ticket for each car, through a noisy line, a bad
//! stripe, an unplug, a jam, an empty stacker and a driver who leaves the ticket behind.

use std::time::Duration;

use cardpath::card_sim::kyt::{Destination, KytMachine};
use cardpath::card_sim::{FaultKind, Faults, Sim};
use cardpath::{
    CardFate, Change, Dispenser, Job, KytModel, Leftover, Outcome, Stacker, Track, TrackData,
    Trouble,
};

const CARS: u32 = 50;
const QUICK_DRIVER: Duration = Duration::from_secs(2);
const PATIENCE: Duration = Duration::from_secs(20);

fn ticket(number: u32) -> cardpath::Result<TrackData> {
    Ok(TrackData::new(Track::Two, &format!("{number:06}"))?)
}

/// Issues one ticket, and says whether the driver took it. The attendant hears of every change.
fn admit(
    machine: &mut Dispenser,
    number: u32,
    attendant: impl Fn(Change),
) -> cardpath::Result<bool> {
    let job = Job::new()
        .track(ticket(number)?)
        .tries(3)
        .leftover(Leftover::Capture);
    while let Err(error) = machine.issue(&job) {
        println!("car {number}: {error}");
        // A stranded card is still inside, and the next job bins it. After any other unknown
        // outcome the driver may hold a ticket, and somebody must look.
        if error.outcome() == Outcome::Unknown && error.card() != Some(CardFate::Stranded) {
            return Err(error);
        }
        let cure = match error.trouble() {
            Some(Trouble::Offline) => Change::Online,
            Some(Trouble::Jam) => Change::Cleared,
            Some(Trouble::StackerEmpty) => Change::Stacker(Stacker::Ok),
            _ => return Err(error),
        };
        if !comes(machine, cure, &attendant)? {
            return Err(error);
        }
    }
    let is_taken = comes(machine, Change::Card(CardFate::Taken), &attendant)?;
    if !is_taken {
        machine.capture()?;
    }
    Ok(is_taken)
}

/// Follows the events until `wanted` comes, or nothing has happened for a while.
fn comes(
    machine: &mut Dispenser,
    wanted: Change,
    attendant: impl Fn(Change),
) -> cardpath::Result<bool> {
    while let Some(event) = machine.next_event(PATIENCE)? {
        attendant(event.change);
        if event.change == wanted {
            return Ok(true);
        }
    }
    Ok(false)
}

fn main() -> cardpath::Result<()> {
    let stocked = KytMachine::new(KytModel::Cim1000).with_blanks(45);
    let sim = Sim::new(stocked.with_customer(QUICK_DRIVER));
    sim.set_faults(
        Faults::seeded(7)
            .rate(FaultKind::Drop, 0.02)
            .rate(FaultKind::Damage, 0.02),
    );
    let attendant = |change| match change {
        Change::Offline => sim.plug_in_after(Duration::from_secs(5)),
        Change::Fault(Trouble::Jam) => sim.with(KytMachine::clear_jam),
        Change::Stacker(Stacker::Empty) => {
            sim.after(PATIENCE / 2, |machine| machine.load_blanks(200))
        }
        _ => {}
    };
    // `Dispenser::open("/dev/ttyUSB0")` for a real machine. Where other threads need the machine
    // or its events too, `watch` shares it.
    let mut machine = Dispenser::new(sim.clone(), KytModel::Cim1000);
    comes(&mut machine, Change::Online, attendant)?;

    let mut admitted = Vec::new();
    for number in 0..CARS {
        match number {
            10 => sim.with(KytMachine::bad_stripe),
            20 => sim.unplug_after(Duration::from_millis(1500)),
            25 => sim.with(KytMachine::jam),
            30 => sim.with(|machine| machine.set_customer(None)),
            31 => sim.with(|machine| machine.set_customer(Some(QUICK_DRIVER))),
            _ => {}
        }
        if admit(&mut machine, number, attendant)? {
            admitted.push(ticket(number)?);
        }
    }

    let handed_out = sim.with(|machine| machine.drain(Destination::Out));
    assert_eq!((admitted.len(), handed_out.len()), (49, 49));
    for (card, ticket) in handed_out.iter().zip(&admitted) {
        assert!(
            card.track(Track::Two)
                .is_some_and(|track| track.matches(ticket))
        );
    }
    let binned = sim.with(|machine| machine.counts().bin);
    assert_eq!(binned, 4);
    println!(
        "{} cars got one ticket each; {binned} cards went to the bin",
        admitted.len()
    );
    Ok(())
}
