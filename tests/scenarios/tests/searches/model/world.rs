//! A host, a device and the line between them: what can happen next, and what follows from it.
//!
//! Only the way to the host has a queue. The host cannot tell whether its messages were late or
//! the answers to them, so one kind of delay stands for both: while it lasts, nothing reaches the
//! host, and the device's own times mean nothing.

use std::time::Duration;

use card_core::{Control, Outcome};

use super::devices::{Deeds, Device};
use super::host::{Hosts, Input, Link, TIMEOUT};
use super::judge::{Breach, Ledger};
use super::message::{Message, Origin};

/// Longer work counts as a delay.
const LONGEST_WORK: Duration = TIMEOUT.checked_div(2).unwrap();
/// A delay ends, at the latest, when it holds this many messages back.
const LONGEST_QUEUE: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Towards {
    Device,
    Host,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Event {
    Start,
    Wait,
    WorkEnds,
    ReplyIsForgotten,
    Arrives(Towards, Message),
    DelayEnds,
    Fault(Fault),
}

/// Which faults a search tries.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kinds {
    /// Any message is lost, doubled or delayed, a command is damaged, or the host hears a forged
    /// control character.
    Main,
    /// Also noise and damaged replies, forgeries that the device hears, and abandoned exchanges.
    All,
}

impl Kinds {
    pub(super) fn includes(self, fault: Fault) -> bool {
        let is_main = match fault {
            Fault::Lost(_) | Fault::Doubled(..) | Fault::Delay => true,
            Fault::ChangedInto(Towards::Device, message) => message == Message::Damaged,
            Fault::ChangedInto(Towards::Host, message) | Fault::Forged(Towards::Host, message) => {
                matches!(message, Message::Control(_))
            }
            Fault::Forged(Towards::Device, _) | Fault::Abandoned => false,
        };
        is_main || self == Self::All
    }
}

/// Each of these counts as one fault. The first three strike the next message to arrive.
#[derive(Debug, Clone, Copy)]
pub(super) enum Fault {
    Lost(Towards),
    Doubled(Towards, Message),
    ChangedInto(Towards, Message),
    /// It arrives though nobody sent it.
    Forged(Towards, Message),
    Delay,
    Abandoned,
}

#[derive(Clone, Hash)]
pub(super) struct World<D> {
    host: usize,
    device: D,
    /// What the host has just sent, in one go.
    to_device: heapless::Vec<Message, 3, u8>,
    to_host: heapless::Vec<Message, 16, u8>,
    is_delayed: bool,
    /// For how long the device has been at its work.
    worked: Duration,
    is_clean: bool,
    ledger: Ledger,
}

impl<D: Device> World<D> {
    pub(super) fn new(device: D) -> Self {
        Self {
            host: 0,
            device,
            to_device: heapless::Vec::new(),
            to_host: heapless::Vec::new(),
            is_delayed: false,
            worked: Duration::ZERO,
            is_clean: true,
            ledger: Ledger::default(),
        }
    }

    /// Messages take no time unless they are delayed. The two directions do not affect each other,
    /// so one order of them stands for all.
    fn next_arrival(&self) -> Option<(Towards, Message)> {
        match (self.to_device.first(), self.to_host.first()) {
            (Some(&message), _) => Some((Towards::Device, message)),
            (None, Some(&message)) if !self.is_delayed => Some((Towards::Host, message)),
            _ => None,
        }
    }

    /// What can happen next with no fault.
    pub(super) fn events(&self, hosts: &mut Hosts<impl Link>) -> Vec<Event> {
        if let Some(&message) = self.to_device.first() {
            return vec![Event::Arrives(Towards::Device, message)];
        }
        if hosts.is_finished(self.host) {
            return Vec::new();
        }
        if hosts.order(self.host).is_none() {
            return vec![Event::Start];
        }
        let work = self.device.work();
        // A status read takes no time to speak of.
        if work == Some(Origin::Probe) {
            return vec![Event::WorkEnds];
        }
        let mut events = Vec::from_iter(work.map(|_| Event::WorkEnds));
        if let Some((towards, message)) = self.next_arrival() {
            events.push(Event::Arrives(towards, message));
            return events;
        }
        if self.is_delayed {
            events.push(Event::DelayEnds);
            if self.device.can_forget() {
                events.push(Event::ReplyIsForgotten);
            }
        }
        let wait = hosts.step(self.host, Input::Wait).waited;
        let is_work_overdue = work.is_some() && self.worked + wait > LONGEST_WORK;
        if self.to_host.len() < LONGEST_QUEUE && (self.is_delayed || !is_work_overdue) {
            events.push(Event::Wait);
        }
        events
    }

    /// The faults that can strike next.
    pub(super) fn faults(&self, hosts: &Hosts<impl Link>) -> Vec<Fault> {
        let mut faults = Vec::with_capacity(12);
        let is_in_flight = hosts.order(self.host).is_some();
        match self.next_arrival() {
            Some((Towards::Device, message)) => {
                Self::strikes(Towards::Device, message, &mut faults)
            }
            _ if !is_in_flight => return faults,
            Some((Towards::Host, message)) => Self::strikes(Towards::Host, message, &mut faults),
            None => {
                faults.push(Fault::Abandoned);
                faults.extend(Self::forgeries(Towards::Device));
                if !self.is_delayed {
                    faults.extend(Self::forgeries(Towards::Host));
                }
            }
        }
        let is_under_way =
            !self.to_host.is_empty() || self.device.work().is_some() || self.device.can_forget();
        if is_under_way && !self.is_delayed && self.to_device.is_empty() {
            faults.push(Fault::Delay);
        }
        faults
    }

    fn strikes(towards: Towards, message: Message, faults: &mut Vec<Fault>) {
        let damaged = match message {
            Message::Control(_) => Message::Noise,
            _ => Message::Damaged,
        };
        faults.extend([Fault::Lost(towards), Fault::Doubled(towards, message)]);
        let others = Self::controls(towards).filter(|&other| other != message);
        let others = others.chain([damaged]);
        faults.extend(others.map(|other| Fault::ChangedInto(towards, other)));
        faults.extend(Self::forgeries(towards));
    }

    fn controls(towards: Towards) -> impl Iterator<Item = Message> {
        let controls: &[Control] = match towards {
            Towards::Device => D::HEARS,
            Towards::Host => D::SAYS,
        };
        controls.iter().copied().map(Message::Control)
    }

    fn forgeries(towards: Towards) -> impl Iterator<Item = Fault> {
        let messages = Self::controls(towards).chain([Message::Noise]);
        messages.map(move |message| Fault::Forged(towards, message))
    }

    pub(super) fn apply(
        &mut self,
        event: Event,
        hosts: &mut Hosts<impl Link>,
    ) -> Result<(), Breach> {
        match event {
            Event::Start => self.host_step(Input::Start, hosts)?,
            Event::Wait => self.host_step(Input::Wait, hosts)?,
            Event::WorkEnds => {
                let deeds = self.device.finish_work();
                self.device_did(deeds, hosts)?;
            }
            Event::ReplyIsForgotten => self.device.pass_time(Duration::MAX),
            Event::Arrives(towards, message) => {
                self.take_next(towards);
                self.deliver(towards, message, hosts)?;
            }
            Event::DelayEnds => self.is_delayed = false,
            Event::Fault(fault) => self.strike(fault, hosts)?,
        }
        Ok(())
    }

    fn strike(&mut self, fault: Fault, hosts: &mut Hosts<impl Link>) -> Result<(), Breach> {
        self.is_clean = false;
        match fault {
            Fault::Lost(towards) => self.take_next(towards),
            Fault::ChangedInto(towards, other) => {
                self.take_next(towards);
                self.deliver(towards, other, hosts)?;
            }
            // Nothing comes between these two. No host could keep a later copy from running.
            Fault::Doubled(Towards::Device, message) => {
                self.take_next(Towards::Device);
                self.deliver(Towards::Device, message, hosts)?;
                self.deliver(Towards::Device, message, hosts)?;
            }
            Fault::Doubled(towards, message) | Fault::Forged(towards, message) => {
                self.deliver(towards, message, hosts)?;
            }
            Fault::Delay => self.is_delayed = true,
            Fault::Abandoned => self.host_step(Input::Abandon, hosts)?,
        }
        Ok(())
    }

    fn take_next(&mut self, towards: Towards) {
        match towards {
            Towards::Device => self.to_device.remove(0),
            Towards::Host => self.to_host.remove(0),
        };
    }

    fn deliver(
        &mut self,
        towards: Towards,
        message: Message,
        hosts: &mut Hosts<impl Link>,
    ) -> Result<(), Breach> {
        if towards == Towards::Host {
            return self.host_step(Input::Hear(message), hosts);
        }
        let deeds = self.device.hear(message);
        self.device_did(deeds, hosts)
    }

    fn device_did(&mut self, deeds: Deeds, hosts: &Hosts<impl Link>) -> Result<(), Breach> {
        if let Some(message) = deeds.sent {
            // A third copy in a row can do nothing that the second cannot.
            let like_it = self
                .to_host
                .iter()
                .rev()
                .take_while(|&&last| last == message);
            if like_it.count() < 2 {
                self.to_host.push(message).unwrap();
            }
        }
        if self.device.work().is_none() {
            self.worked = Duration::ZERO;
        }
        match (hosts.order(self.host), deeds.ran) {
            (Some(order), Some(origin)) => self.ledger.device_ran(order, origin),
            _ => Ok(()),
        }
    }

    fn host_step(&mut self, input: Input, hosts: &mut Hosts<impl Link>) -> Result<(), Breach> {
        let reaction = hosts.step(self.host, input);
        let order = hosts.order(self.host).or(hosts.order(reaction.next));
        let order = order.expect("the host acts only within an exchange");
        self.host = reaction.next;
        if !self.is_delayed {
            self.pass_time(reaction.waited);
        }

        let mut reply = None;
        if let Input::Hear(message) = input {
            self.ledger.host_heard(order, message);
            reply = origin(message);
        }
        for &message in &reaction.sent {
            if origin(message) == Some(order.origin) {
                self.ledger.command_sent(order, &self.waiting())?;
            }
            self.to_device.push(message).unwrap();
        }

        let Some(outcome) = reaction.ended else {
            return Ok(());
        };
        std::mem::take(&mut self.ledger).close(order, outcome, reply, &self.waiting())?;
        if reaction.has_wrong_response {
            return Err(Breach::WrongResponse);
        }
        if outcome != Outcome::Done && self.is_clean {
            return Err(Breach::FailedOnCleanLine);
        }
        Ok(())
    }

    fn pass_time(&mut self, time: Duration) {
        self.device.pass_time(time);
        if self.device.work().is_some() {
            self.worked += time;
        }
    }

    /// The commands that have yet to run.
    fn waiting(&self) -> Vec<Origin> {
        let on_the_line = self.to_device.iter().copied().filter_map(origin);
        on_the_line.chain(self.device.pending()).collect()
    }
}

fn origin(message: Message) -> Option<Origin> {
    match message {
        Message::Frame(text) => Some(text.origin),
        _ => None,
    }
}
