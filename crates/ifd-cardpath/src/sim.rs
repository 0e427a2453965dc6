//! `sim:crt310`, with a customer who acts between pcscd's calls too.

use std::cell::Cell;
use std::time::{self, Duration};

use card_sim::Sim;
use card_sim::crt310::{Crt310Reader, Customer, demo_card};
use cardpath::card_core::{Instant, TransportError};
use cardpath::{Framing, Reader, Transport};

/// Long enough for an application to see each step.
const CUSTOMER_DELAY: Duration = Duration::from_secs(2);

pub(crate) fn reader() -> Reader {
    let customer = Customer::new(demo_card())
        .inserts_after(CUSTOMER_DELAY)
        .takes_after(CUSTOMER_DELAY);
    let sim = Sim::new(Crt310Reader::demo(Framing::Hid, customer));
    Reader::new(
        Paced {
            sim,
            caught_up: Cell::new(time::Instant::now()),
        },
        Framing::Hid,
    )
}

/// Adds the real time that passes to the simulator's own.
struct Paced {
    sim: Sim<Crt310Reader>,
    caught_up: Cell<time::Instant>,
}

impl Transport for Paced {
    fn now(&self) -> Instant {
        // Here and not in `write`, where the jump would eat a time-out that has just been set.
        let now = time::Instant::now();
        self.sim.advance(now - self.caught_up.replace(now));
        self.sim.now()
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        self.sim.write(bytes)
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        self.sim.read(buffer, deadline)
    }
}
