//! A device, its line and the virtual clock that moves both.

use std::time::Duration;

use card_core::Instant;

use crate::line::Line;
use crate::{Fault, Faults, Simulated};

type Action<D> = Box<dyn FnOnce(&mut World<D>) + Send>;

pub(crate) struct World<D> {
    pub(crate) device: D,
    pub(crate) now: Instant,
    /// The time that a message takes to cross.
    pub(crate) latency: Duration,
    /// The host's line speed; `None` where the port has none.
    pub(crate) host_baud_rate: Option<u32>,
    pub(crate) plugged: bool,
    pub(crate) faults: Faults,
    pub(crate) messages: u64,
    pub(crate) to_host: Line,
    to_device: Line,
    /// Sorted by time.
    script: Vec<(Instant, Action<D>)>,
}

impl<D: Simulated> World<D> {
    pub(crate) fn new(device: D) -> Self {
        Self {
            host_baud_rate: device.baud_rate(),
            device,
            now: Instant::ZERO,
            latency: Duration::from_millis(1),
            plugged: true,
            faults: Faults::none(),
            messages: 0,
            to_host: Line::default(),
            to_device: Line::default(),
            script: Vec::new(),
        }
    }

    pub(crate) fn schedule(&mut self, delay: Duration, action: Action<D>) {
        let at = self.now + delay;
        let index = self.script.partition_point(|&(other, _)| other <= at);
        self.script.insert(index, (at, action));
    }

    /// Pulls the cable or puts it back. Either way, what was on the line is lost.
    pub(crate) fn set_plugged(&mut self, plugged: bool) {
        self.plugged = plugged;
        self.to_host = Line::default();
        self.to_device = Line::default();
    }

    pub(crate) fn host_sends(&mut self, message: Vec<u8>) {
        self.send(message, true);
    }

    /// Puts all that the device has to say on the line.
    pub(crate) fn device_sends(&mut self) {
        while let Some(message) = self.device.poll_transmit() {
            self.send(message, false);
        }
    }

    fn send(&mut self, message: Vec<u8>, from_host: bool) {
        let faults = self.faults.draw(self.messages, message.len());
        self.messages += 1;
        let speeds = self.host_baud_rate.zip(self.device.baud_rate());
        let (arrival, reports) = (self.now + self.latency, self.device.uses_reports());
        if self.plugged && from_host && !reports && faults.contains(&Fault::Echo) {
            self.to_host.send(arrival, message.clone(), &[], false);
        }
        if self.plugged && speeds.is_none_or(|(host, device)| host == device) {
            let line = if from_host {
                &mut self.to_device
            } else {
                &mut self.to_host
            };
            line.send(arrival, message, &faults, reports);
        }
    }

    /// Lets the time pass for which a fault has put the host to sleep.
    pub(crate) fn let_host_sleep(&mut self) {
        let faults = self.device.machine_faults();
        if let Some(duration) = faults.and_then(|faults| faults.host_sleep.take()) {
            self.run(self.now + duration, |_| None);
        }
    }

    /// When something next happens at the device's end.
    pub(crate) fn next_event(&self) -> Option<Instant> {
        let scripted = self.script.first().map(|&(at, _)| at);
        [
            scripted,
            self.device.poll_timeout(),
            self.to_device.next_arrival(),
        ]
        .into_iter()
        .flatten()
        .min()
    }

    /// Lets time pass until `deadline`, or until the time that `stop` names, if that is sooner.
    pub(crate) fn run(&mut self, deadline: Instant, stop: impl Fn(&Self) -> Option<Instant>) {
        loop {
            let end = stop(self)
                .map_or(deadline, |at| at.min(deadline))
                .max(self.now);
            match self.next_event().filter(|&at| at <= end) {
                Some(at) => self.now = self.now.max(at),
                None => return self.now = end,
            }
            if self.script.first().is_some_and(|&(at, _)| at <= self.now) {
                (self.script.remove(0).1)(self);
            } else if self.device.poll_timeout().is_some_and(|at| at <= self.now) {
                self.device.handle_timeout(self.now);
            } else if let Some(bytes) = self.to_device.receive(self.now, usize::MAX) {
                self.device.handle_input(self.now, &bytes);
            }
            self.device_sends();
        }
    }
}
