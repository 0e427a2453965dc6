//! A device of either family, for programs that learn at run time which they have.

use std::time::Duration;

use crate::{
    Auth, Block, BlockData, CardFate, Dispenser, Info, Leftover, Model, Permanence, Result, Sector,
    SectorTrailer, Status, Track, TrackReading, Uid,
};

/// A dispenser or a reader, with the methods that both have.
#[derive(Debug)]
#[non_exhaustive]
pub enum Device {
    /// A KYTronics machine.
    Dispenser(Box<Dispenser>),
}

impl From<Dispenser> for Device {
    fn from(dispenser: Dispenser) -> Self {
        Self::Dispenser(Box::new(dispenser))
    }
}

macro_rules! forward {
    ($($name:ident($($argument:ident: $type:ty),*) -> $output:ty;)*) => {$(
        #[doc = concat!("See [`Dispenser::", stringify!($name), "`].")]
        pub fn $name(&mut self, $($argument: $type),*) -> Result<$output> {
            match self {
                Self::Dispenser(device) => device.$name($($argument),*),
            }
        }
    )*};
}

impl Device {
    /// The model that it is driven as.
    pub fn model(&self) -> Model {
        match self {
            Self::Dispenser(dispenser) => dispenser.model().into(),
        }
    }

    /// The dispenser, or an error that names the model.
    pub fn into_dispenser(self) -> Result<Dispenser> {
        match self {
            Self::Dispenser(dispenser) => Ok(*dispenser),
        }
    }

    forward! {
        info() -> Info;
        status() -> Status;
        eject() -> ();
        capture() -> ();
        hand_over(wait: Duration) -> CardFate;
        clear(leftover: Leftover) -> Option<CardFate>;
        read_track(track: Track) -> TrackReading;
        read_tracks() -> [Option<TrackReading>; 3];
        uid() -> Uid;
        read_block(block: Block, auth: &Auth) -> BlockData;
        read_sector(sector: Sector, auth: &Auth) -> Vec<(Block, BlockData)>;
        write_block(block: Block, data: &BlockData, auth: &Auth) -> ();
        write_value(block: Block, value: i32, auth: &Auth) -> ();
        balance(block: Block, auth: &Auth) -> i32;
        credit(block: Block, amount: u32, auth: &Auth) -> i32;
        debit(block: Block, amount: u32, auth: &Auth) -> i32;
        write_trailer(sector: Sector, trailer: &SectorTrailer, auth: &Auth, permanence: Permanence) -> ();
    }
}
