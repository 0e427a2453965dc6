//! A car park's entry: one ticket for each car, through a noisy line, a bad stripe, an unplug and
//! a driver who leaves the ticket behind.

use std::time::Duration;

use cardpath::card_sim::kyt::{Destination, KytMachine};
use cardpath::card_sim::{FaultKind, Faults, Sim};
use cardpath::{
    CardFate, Cause, Dispenser, ErrorKind, Job, KytModel, Leftover, Outcome, Track, TrackData,
    TransportError,
};

const CARS: u32 = 50;
const QUICK_DRIVER: Duration = Duration::from_secs(2);
const UNPLUGGED: ErrorKind = ErrorKind::Link(Cause::Transport(TransportError::Disconnected));

fn ticket(number: u32) -> cardpath::Result<TrackData> {
    Ok(TrackData::new(Track::Two, &format!("{number:06}"))?)
}

/// Issues one ticket. `replug` waits for the port to come back, and reconnects.
fn admit(
    machine: &mut Dispenser,
    number: u32,
    mut replug: impl FnMut(&mut Dispenser),
) -> cardpath::Result<CardFate> {
    let job = Job::new()
        .track(ticket(number)?)
        .leftover(Leftover::Capture)
        .hand_over(Duration::from_secs(20));
    let mut tries_left = 3;
    loop {
        let error = match machine.issue(&job) {
            Ok(issued) => return Ok(issued.card),
            Err(error) => error,
        };
        println!("car {number}: {error}");
        // A stranded card is still inside, and the next job bins it. After any other unknown
        // outcome the driver may hold a ticket, and an attendant must look.
        let has_no_ticket =
            error.outcome() != Outcome::Unknown || error.card() == Some(CardFate::Stranded);
        tries_left -= 1;
        if !has_no_ticket || tries_left == 0 {
            return Err(error);
        }
        if error.kind() == UNPLUGGED {
            replug(machine);
        }
    }
}

fn main() -> cardpath::Result<()> {
    let sim = Sim::new(KytMachine::new(KytModel::Cim1000).with_customer(QUICK_DRIVER));
    sim.set_faults(
        Faults::seeded(7)
            .rate(FaultKind::Drop, 0.02)
            .rate(FaultKind::Damage, 0.02),
    );
    // `Dispenser::open("/dev/ttyUSB0")` for a real machine.
    let mut machine = Dispenser::new(sim.clone(), KytModel::Cim1000);

    let mut admitted = Vec::new();
    for number in 0..CARS {
        match number {
            10 => sim.with(KytMachine::bad_stripe),
            20 => sim.unplug_after(Duration::from_millis(300)),
            30 => sim.with(|machine| machine.set_customer(None)),
            31 => sim.with(|machine| machine.set_customer(Some(QUICK_DRIVER))),
            _ => {}
        }
        let replug = |machine: &mut Dispenser| {
            sim.plug_in();
            machine.reconnect(sim.clone());
        };
        if admit(&mut machine, number, replug)? != CardFate::Captured {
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
    assert_eq!(binned, 3);
    println!(
        "{} cars got one ticket each; {binned} cards went to the bin",
        admitted.len()
    );
    Ok(())
}
