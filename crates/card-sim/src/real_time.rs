//! A simulator that keeps to the wall clock.

use std::time::Duration;
use std::{fmt, thread};

use card_core::{Instant, Transport, TransportError};

use crate::{Sim, Simulated};

/// How late a reply may be noticed.
const TICK: Duration = Duration::from_millis(2);

/// A [`Sim`] as a [`Transport`] on which motors and customers take their real time, also while the
/// host does nothing. Clones of the `Sim` still look at the device and act on it.
pub struct RealTime<D> {
    sim: Sim<D>,
    origin: (Instant, boot_time::Instant),
}

impl<D: Simulated> RealTime<D> {
    /// Lets the clock of `sim` run from now on.
    pub fn new(sim: Sim<D>) -> Self {
        let origin = (sim.now(), boot_time::Instant::now());
        Self { sim, origin }
    }

    /// Tries `attempt` at the present time, until it has a result or `deadline` has passed.
    fn wait<R>(
        &mut self,
        deadline: Instant,
        mut attempt: impl FnMut(&mut Sim<D>) -> R,
        is_final: fn(&R) -> bool,
    ) -> R {
        loop {
            let now = self.now();
            self.sim.advance(now.duration_since(self.sim.now()));
            let result = attempt(&mut self.sim);
            // The simulator is ahead if a fault has put the host to sleep.
            thread::sleep(self.sim.now().duration_since(self.now()));
            if is_final(&result) || now >= deadline {
                return result;
            }
            thread::sleep(TICK.min(deadline.duration_since(now)));
        }
    }
}

impl<D: Simulated> Transport for RealTime<D> {
    fn now(&self) -> Instant {
        self.origin.0 + self.origin.1.elapsed()
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        self.wait(Instant::ZERO, |sim| sim.write(bytes), |_| true)
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        self.wait(
            deadline,
            |sim| sim.read(buffer, sim.now()),
            |read| *read != Ok(0),
        )
    }

    fn set_baud_rate(&mut self, baud: u32) -> Result<(), TransportError> {
        self.wait(Instant::ZERO, |sim| sim.set_baud_rate(baud), |_| true)
    }

    fn reopen(&mut self, deadline: Instant) -> Result<(), TransportError> {
        self.wait(deadline, |sim| sim.reopen(sim.now()), Result::is_ok)
    }
}

impl<D> fmt::Debug for RealTime<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RealTime").finish_non_exhaustive()
    }
}
