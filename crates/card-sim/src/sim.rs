//! The handle that joins a simulated device to a host.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use card_core::{Instant, Transport, TransportError};

use crate::world::World;
use crate::{Faults, MachineFault, MachineFaults, Simulated};

/// How often [`Sim::serve`] looks for changes that other threads made.
const SERVE_STEP: Duration = Duration::from_millis(100);

/// A device behind a line, in virtual time: a [`Transport`] for the host, and a handle for the
/// test. Clones share the same device.
///
/// Time passes only while the host waits, or in [`advance`](Self::advance), so a 15-second
/// time-out costs microseconds. A message takes 1 ms to cross.
pub struct Sim<D>(Arc<Mutex<World<D>>>);

impl<D: Simulated> Sim<D> {
    /// Puts `device` behind a perfect line.
    pub fn new(device: D) -> Self {
        Self(Arc::new(Mutex::new(World::new(device))))
    }

    fn world(&self) -> MutexGuard<'_, World<D>> {
        // A failed assertion in `with` should not hide behind a second panic.
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Looks at the device, or acts on it. `action` must not use this `Sim` or a clone of it.
    pub fn with<R>(&self, action: impl FnOnce(&mut D) -> R) -> R {
        let mut world = self.world();
        let now = world.now;
        // The device learns the time only through its handlers.
        world.device.handle_timeout(now);
        let result = action(&mut world.device);
        world.device.handle_timeout(now);
        world.device_sends();
        result
    }

    /// Acts on the device once `delay` has passed, such as in the middle of a command.
    pub fn after(&self, delay: Duration, action: impl FnOnce(&mut D) + Send + 'static) {
        let action = |world: &mut World<D>| {
            world.device.handle_timeout(world.now);
            action(&mut world.device);
        };
        self.world().schedule(delay, Box::new(action));
    }

    /// Lets `duration` pass while the host does nothing.
    pub fn advance(&self, duration: Duration) {
        let mut world = self.world();
        let deadline = world.now + duration;
        world.run(deadline, |_| None);
    }

    /// Replaces the line's faults, and restarts the count of messages.
    pub fn set_faults(&self, faults: Faults) {
        let mut world = self.world();
        world.faults = faults;
        world.messages = 0;
    }

    /// How many messages were sent, in both directions, since the faults were set.
    pub fn messages(&self) -> u64 {
        self.world().messages
    }

    /// Replaces the device's faults, and restarts the count of commands.
    pub fn set_machine_faults(&self, faults: MachineFaults) {
        if let Some(own) = self.world().device.machine_faults() {
            *own = faults;
        }
    }

    /// How many commands the device has started since its faults were set.
    pub fn commands(&self) -> u64 {
        let mut world = self.world();
        world.device.machine_faults().map_or(0, |own| own.commands)
    }

    /// Those of its faults that have struck, each with the name of its command.
    pub fn struck(&self) -> Vec<(&'static str, MachineFault)> {
        let mut world = self.world();
        let faults = world.device.machine_faults();
        faults.map_or_else(Vec::new, |own| own.struck.clone())
    }

    /// Pulls the cable once `delay` has passed. The device keeps its power.
    pub fn unplug_after(&self, delay: Duration) {
        self.world()
            .schedule(delay, Box::new(|world| world.set_plugged(false)));
    }

    /// Puts the cable back. Like opening a port, this drops what was on the line.
    pub fn plug_in(&self) {
        self.world().set_plugged(true);
    }

    /// Puts the cable back once `delay` has passed.
    pub fn plug_in_after(&self, delay: Duration) {
        self.world()
            .schedule(delay, Box::new(|world| world.set_plugged(true)));
    }

    /// Serves the device in real time on `port`, such as a pseudo-terminal, until that fails.
    /// Any line speed is accepted.
    pub fn serve(&self, port: &mut impl Transport) -> TransportError {
        let mut world = self.world();
        (world.latency, world.host_baud_rate) = (Duration::ZERO, None);
        let origin = (world.now, port.now());
        drop(world);
        loop {
            if let Err(error) = self.relay(port, origin) {
                return error;
            }
        }
    }

    /// One wait on the port, and all that follows from it.
    fn relay(
        &self,
        port: &mut impl Transport,
        origin: (Instant, Instant),
    ) -> Result<(), TransportError> {
        let (virtual_origin, real_origin) = origin;
        let next = {
            let world = self.world();
            let due = [world.next_event(), world.to_host.next_arrival()];
            due.into_iter()
                .flatten()
                .fold(world.now + SERVE_STEP, Instant::min)
        };
        let mut buffer = [0; 2048];
        let count = port.read(
            &mut buffer,
            real_origin + next.duration_since(virtual_origin),
        )?;
        let now = virtual_origin + port.now().duration_since(real_origin);

        let mut world = self.world();
        world.run(now, |_| None);
        if count > 0 {
            world.host_sends(buffer[..count].to_vec());
            world.run(now, |_| None);
        }
        let now = world.now;
        while let Some(bytes) = world.to_host.receive(now, usize::MAX) {
            port.write(&bytes)?;
        }
        Ok(())
    }
}

impl<D: Simulated> Transport for Sim<D> {
    fn now(&self) -> Instant {
        self.world().now
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        let mut world = self.world();
        if !world.plugged {
            return Err(TransportError::Disconnected);
        }
        world.host_sends(bytes.to_vec());
        Ok(())
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        let mut world = self.world();
        world.run(deadline, |world| {
            if world.plugged {
                world.to_host.next_arrival()
            } else {
                Some(world.now)
            }
        });
        world.let_host_sleep();
        if !world.plugged {
            return Err(TransportError::Disconnected);
        }
        let now = world.now;
        let bytes = world.to_host.receive(now, buffer.len()).unwrap_or_default();
        buffer[..bytes.len()].copy_from_slice(&bytes);
        Ok(bytes.len())
    }

    fn set_baud_rate(&mut self, baud: u32) -> Result<(), TransportError> {
        let mut world = self.world();
        // As a real port does, it first lets what was written leave.
        let drained = world.now + world.latency;
        world.run(drained, |_| None);
        world.host_baud_rate = Some(baud);
        Ok(())
    }

    fn reopen(&mut self, deadline: Instant) -> Result<(), TransportError> {
        let mut world = self.world();
        world.run(deadline, |world| world.plugged.then_some(world.now));
        match world.plugged {
            true => Ok(()),
            false => Err(TransportError::Disconnected),
        }
    }
}

impl<D> Clone for Sim<D> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<D> fmt::Debug for Sim<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sim").finish_non_exhaustive()
    }
}
