//! Simulated card machines, cards and a faulty line, in virtual time.
//!
//! A [`Sim`] is a transport with a [`kyt::KytMachine`] or a [`crt310::Crt310Reader`] at its far end.
//! Give one clone to the code under test, and keep another to script and inspect the device.
//!
//! ```
//! use card_sim::kyt::KytMachine;
//! use card_sim::kyt_proto::command::{Dispense, Position};
//! use card_sim::kyt_proto::{Host, Model, Transport, drive};
//! use card_sim::{Fault, Faults, Sim};
//!
//! let mut sim = Sim::new(KytMachine::new(Model::Cim1000));
//! sim.set_faults(Faults::none().place(6, Fault::Drop));
//! let mut host = Host::new(Model::Cim1000);
//! host.start(sim.now(), &Dispense { to: Position::Rf })?;
//! drive(&mut host, &mut sim)?;
//! assert_eq!(sim.with(|machine| machine.counts().path), 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Faults`] strike the line, and [`MachineFaults`] the device and its card.
//!
//! The devices follow the vendors' manuals, and have not been compared with hardware. The crate has
//! no features.
//!
//! # Panics
//!
//! Nothing here panics, whatever the input or the order of calls.

#![forbid(unsafe_code)]

pub mod card;
pub mod crt310;
mod device;
mod fault;
pub mod kyt;
mod line;
mod machine_fault;
#[doc(hidden)]
pub mod named;
mod reading;
mod real_time;
mod sim;
mod travel;
mod world;

pub use device::Simulated;
pub use fault::{Fault, FaultKind, Faults};
pub use machine_fault::{MachineFault, MachineFaultKind, MachineFaults};
pub use reading::Reading;
pub use real_time::RealTime;
pub use sim::Sim;
pub use {card_core, crt310_proto, kyt_proto};
