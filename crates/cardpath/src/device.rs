//! A device of either family, for programs that learn at run time which they have.

use std::time::Duration;

use card_core::Code;

use crate::watched::{Listener, sharing_methods};
use crate::{
    Atr, Auth, Block, BlockData, Canceller, Capabilities, CardFate, Dispenser, Error, Event, Info,
    Leftover, Model, Permanence, Reader, Receipt, Result, Sector, SectorTrailer, Status, Track,
    TrackReading, Transaction, Uid,
};

/// A dispenser or a reader, with the methods that both have.
#[derive(Debug)]
#[non_exhaustive]
pub enum Device {
    /// A KYTronics machine.
    Dispenser(Box<Dispenser>),
    /// A CRT-310.
    Reader(Box<Reader>),
}

/// The answer to [`Device::raw`]. `Debug` hides the data.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct RawReply {
    /// A reader's two status characters.
    pub status: Option<[u8; 2]>,
    /// The bytes after the status.
    pub data: Vec<u8>,
}

impl std::fmt::Debug for RawReply {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "RawReply({} bytes)", self.data.len())
    }
}

impl From<Dispenser> for Device {
    fn from(dispenser: Dispenser) -> Self {
        Self::Dispenser(Box::new(dispenser))
    }
}

impl From<Reader> for Device {
    fn from(reader: Reader) -> Self {
        Self::Reader(Box::new(reader))
    }
}

macro_rules! on_either {
    ($device:ident.$($call:tt)*) => {
        match $device {
            Self::Dispenser(device) => device.$($call)*,
            Self::Reader(device) => device.$($call)*,
        }
    };
}

macro_rules! forward {
    ($($name:ident($($argument:ident: $type:ty),*) -> $output:ty;)*) => {$(
        #[doc = concat!("See [`Dispenser::", stringify!($name), "`] and [`Reader::", stringify!($name), "`].")]
        pub fn $name(&mut self, $($argument: $type),*) -> Result<$output> {
            on_either!(self.$name($($argument),*))
        }
    )*};
}

impl Device {
    /// The model that it is driven as.
    pub fn model(&self) -> Model {
        match self {
            Self::Dispenser(dispenser) => dispenser.model().into(),
            Self::Reader(_) => Model::Crt310,
        }
    }

    /// The dispenser, or an error that names the model.
    pub fn into_dispenser(self) -> Result<Dispenser> {
        match self {
            Self::Dispenser(dispenser) => Ok(*dispenser),
            Self::Reader(_) => Err(self.not_offered()),
        }
    }

    /// The reader, or an error that names the model.
    pub fn into_reader(self) -> Result<Reader> {
        match self {
            Self::Reader(reader) => Ok(*reader),
            Self::Dispenser(_) => Err(self.not_offered()),
        }
    }

    /// The error for an operation of the other family.
    pub(crate) fn not_offered(&self) -> Error {
        match self {
            Self::Reader(_) => {
                Error::invalid("the CRT-310 is a reader, and only a dispenser offers this")
            }
            Self::Dispenser(_) => Error::invalid(format_args!(
                "the {} is a dispenser, and only a reader offers this",
                self.model().name()
            )),
        }
    }

    /// Runs the command `code` of the device's protocol. It is resent only if the device rejected
    /// it, and an unknown outcome is not settled.
    pub fn raw(&mut self, code: Code, data: &[u8]) -> Result<RawReply> {
        let (status, data) = match self {
            Self::Reader(reader) => {
                let reply = reader.execute(&crt310_proto::command::Raw::new(code, data)?)?;
                (Some(reply.status_bytes()), reply.data.to_vec())
            }
            Self::Dispenser(dispenser) => {
                let reply = dispenser.execute(&kyt_proto::command::Raw::new(code, data)?)?;
                (None, reply.to_vec())
            }
        };
        Ok(RawReply { status, data })
    }

    sharing_methods!();

    fn tie(&mut self, canceller: Option<&Canceller>) {
        on_either!(self.tie(canceller));
    }

    fn on_event(&mut self, listener: Listener) {
        on_either!(self.on_event(listener));
    }

    /// What the device's model offers. Nothing is sent.
    pub fn capabilities(&self) -> Capabilities {
        self.model().capabilities()
    }

    /// See [`Dispenser::last_status`].
    pub fn last_status(&self) -> Option<Status> {
        on_either!(self.last_status())
    }

    /// See [`Dispenser::set_strict`].
    pub fn set_strict(&mut self, is_strict: bool) {
        on_either!(self.set_strict(is_strict));
    }

    /// See [`Dispenser::set_bin`].
    pub fn set_bin(&mut self, cards: u32, capacity: Option<u32>) {
        on_either!(self.set_bin(cards, capacity));
    }

    forward! {
        next_event(wait: Duration) -> Option<Event>;
        info() -> Info;
        status() -> Status;
        eject() -> ();
        capture() -> ();
        hand_over(wait: Duration) -> CardFate;
        clear(leftover: Leftover) -> Option<CardFate>;
        read_track(track: Track) -> TrackReading;
        read_tracks() -> [Option<TrackReading>; 3];
        reset_chip() -> Atr;
        transmit(apdu: &[u8]) -> Vec<u8>;
        transmit_repeatable(apdu: &[u8]) -> Vec<u8>;
        uid() -> Uid;
        read_block(block: Block, auth: &Auth) -> BlockData;
        read_sector(sector: Sector, auth: &Auth) -> Vec<(Block, BlockData)>;
        write_block(block: Block, data: &BlockData, auth: &Auth) -> ();
        write_value(block: Block, value: i32, auth: &Auth) -> ();
        balance(block: Block, auth: &Auth) -> i32;
        credit(block: Block, amount: u32, auth: &Auth) -> i32;
        debit(block: Block, amount: u32, auth: &Auth) -> i32;
        transact(transaction: &Transaction, auth: &Auth) -> Receipt;
        write_trailer(sector: Sector, trailer: &SectorTrailer, auth: &Auth, permanence: Permanence) -> ();
    }
}
