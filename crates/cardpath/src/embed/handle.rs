//! An open device that threads share.

use std::fmt;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::ThreadId;
use std::time::{Duration, Instant};

use super::fields::{Fields, named};
use super::operations::{self, Books};
use super::{Hook, faults};
use crate::journal::Journal;
use crate::open::{DEFAULT_BAUD_RATE, Script, scripted};
use crate::trace::{Masking, Trace};
use crate::{
    Address, Canceller, Device, Error, Event, Model, OpenOptions, Result, Watched, devices,
};

/// How often a wait looks at its canceller.
const STEP: Duration = Duration::from_millis(20);

/// One use of a [`Handle`].
#[derive(Debug)]
pub struct Call<'a> {
    pub operation: &'a str,
    pub arguments: &'a Fields,
    pub canceller: &'a Canceller,
    /// The thread that runs the callbacks. A second call from it would wait for ever.
    pub caller: ThreadId,
}

/// A device whose operations take turns.
pub struct Handle {
    model: Model,
    user: Mutex<Option<ThreadId>>,
    is_free: Condvar,
    state: Mutex<Option<(Held, Books)>>,
    events: Mutex<Option<Receiver<Event>>>,
    script: Option<Script>,
    trace: Option<Trace>,
}

enum Held {
    Alone(Device),
    Watched(Watched<Device>),
}

struct Turn<'a>(&'a Handle);

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        *lock(&self.0.user) = None;
        self.0.is_free.notify_one();
    }
}

impl Handle {
    pub fn open(address: &str, given: &Fields) -> Result<Self> {
        given.allow(&[
            "model",
            "baud",
            "timeout",
            "strict",
            "journal",
            "trace",
            "trace_unmasked",
        ])?;
        let address: Address = address.parse()?;
        let mut options = OpenOptions::new();
        options.model = given.get("model")?;
        options.baud_rate = given.get("baud")?;
        options.timeout = given.seconds("timeout")?;
        options.strict = given.flag("strict")?;
        if options.timeout == Some(Duration::ZERO) {
            return Err(named("timeout", "it must be more than 0"));
        }
        let masking = match given.flag("trace_unmasked")? {
            true => Masking::Unmasked,
            false => Masking::Masked,
        };
        let books = Books {
            journal: given.text("journal").map(Journal::open).transpose()?,
            machine: address.to_string(),
        };
        options.trace = given
            .text("trace")
            .map(|path| Trace::create(path, masking))
            .transpose()?;
        let (device, script) = match address {
            Address::Sim(model) | Address::RealTimeSim(model) => {
                let is_real_time = matches!(address, Address::RealTimeSim(_));
                let baud_rate = options.baud_rate.unwrap_or(DEFAULT_BAUD_RATE);
                let (device, script) = scripted(model, is_real_time, baud_rate, &options)?;
                (device, Some(script))
            }
            _ => (Device::open(&address, &options)?, None),
        };
        Ok(Self {
            model: device.model(),
            user: Mutex::default(),
            is_free: Condvar::new(),
            state: Mutex::new(Some((Held::Alone(device), books))),
            events: Mutex::default(),
            script,
            trace: options.trace,
        })
    }

    /// What opening found out.
    pub fn describe(&self) -> Fields {
        Fields::one("model", self.model)
    }

    /// Runs one operation, once any other has ended.
    pub fn call(&self, call: &Call<'_>, hook: Option<Hook<'_>>) -> Result<Fields> {
        if call.operation == "next_event" && lock(&self.events).is_some() {
            return self.watched_event(call);
        }
        let _turn = self.turn(call)?;
        let mut state = lock(&self.state);
        if let "close" | "watch" = call.operation {
            call.arguments.allow(&[])?;
        }
        let fields = match (call.operation, &mut *state) {
            ("close", state) => {
                *state = None;
                Fields::default()
            }
            (_, None) => return Err(closed()),
            ("watch", state) => {
                *state = match state.take() {
                    Some((Held::Alone(device), books)) => {
                        let (watched, events) = device.watch()?;
                        *lock(&self.events) = Some(events);
                        Some((Held::Watched(watched), books))
                    }
                    watched => watched,
                };
                Fields::default()
            }
            ("faults", _) => {
                let (line, machine) = faults::parse(call.arguments)?;
                let script = self.script.as_ref();
                script.ok_or_else(|| Error::invalid("only a sim: address has faults to set"))?(
                    line, machine,
                );
                Fields::default()
            }
            (_, Some((held, books))) => {
                let run = |device: &mut Device| {
                    operations::run(&mut device.until(call.canceller), books, call, hook)
                };
                match held {
                    Held::Alone(device) => run(device),
                    Held::Watched(watched) => watched.run(run),
                }?
            }
        };
        let failure = self.trace.as_ref().and_then(|trace| trace.check().err());
        Ok(fields.with(
            "warning",
            failure.map(|error| format!("the trace is incomplete: {error}")),
        ))
    }

    fn turn(&self, call: &Call<'_>) -> Result<Turn<'_>> {
        let mut user = lock(&self.user);
        loop {
            match *user {
                _ if call.canceller.is_requested() => return Err(Error::cancelled()),
                None => break,
                Some(user) if user == call.caller => {
                    return Err(Error::invalid(
                        "a callback cannot use the device that called it",
                    ));
                }
                Some(_) => {}
            }
            (user, _) = self
                .is_free
                .wait_timeout(user, STEP)
                .unwrap_or_else(PoisonError::into_inner);
        }
        *user = Some(call.caller);
        Ok(Turn(self))
    }

    /// Needs no turn, so that events arrive while an operation runs.
    fn watched_event(&self, call: &Call<'_>) -> Result<Fields> {
        let (start, wait) = (Instant::now(), operations::event_wait(call.arguments)?);
        while !call.canceller.is_requested() {
            let left = wait.saturating_sub(start.elapsed());
            match lock(&self.events)
                .as_ref()
                .map(|events| events.recv_timeout(left.min(STEP)))
            {
                Some(Ok(event)) => return Ok(operations::event(Some(event))),
                Some(Err(RecvTimeoutError::Timeout)) if left.is_zero() => {
                    return Ok(Fields::default());
                }
                Some(Err(RecvTimeoutError::Timeout)) => {}
                _ => return Err(closed()),
            }
        }
        Err(Error::cancelled())
    }
}

impl fmt::Debug for Handle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Handle({})", self.model)
    }
}

fn closed() -> Error {
    Error::invalid("the device is closed")
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The serial ports and USB readers, numbered from 0.
pub fn list() -> Fields {
    let found = devices(&OpenOptions::new());
    let count = Fields::one("count", found.len());
    found
        .into_iter()
        .enumerate()
        .fold(count, |fields, (index, each)| {
            fields
                .with(&format!("address{index}"), Some(each.address))
                .with(&format!("model{index}"), each.model)
                .with(&format!("product{index}"), each.product)
        })
}

#[cfg(test)]
mod tests;
