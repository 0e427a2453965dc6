//! The devices that this crate drives.

use std::fmt;
use std::str::FromStr;

use card_core::internal::declare::plain_name;

use crate::{Error, Result};

/// A device model. It parses from and prints as `cim1000`, `crt310` and so on; case and hyphens
/// are ignored.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Model {
    /// A KYTronics card issuing machine.
    Kyt(kyt_proto::Model),
    /// The Creator CRT-310 card reader.
    Crt310,
}

impl Model {
    /// Every model.
    pub fn all() -> impl Iterator<Item = Self> {
        kyt_proto::Model::ALL
            .iter()
            .copied()
            .map(Self::Kyt)
            .chain([Self::Crt310])
    }

    /// The vendor's name for it, such as `CIM-1000`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Kyt(model) => model.name(),
            Self::Crt310 => "CRT-310",
        }
    }
}

impl From<kyt_proto::Model> for Model {
    fn from(model: kyt_proto::Model) -> Self {
        Self::Kyt(model)
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&plain_name(self.name()).collect::<String>())
    }
}

impl FromStr for Model {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::all()
            .find(|model| plain_name(model.name()).eq(plain_name(text)))
            .ok_or_else(|| {
                let known: Vec<String> = Self::all().map(|model| model.to_string()).collect();
                Error::invalid(format_args!(
                    "unknown model {text:?}; the models are {}",
                    known.join(", ")
                ))
            })
    }
}
