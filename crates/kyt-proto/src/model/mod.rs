//! The machines that speak this protocol.

#[macro_use]
mod facts;
mod table;

use core::{fmt, str::FromStr};

use card_core::internal::declare::plain_name;
use card_core::{Code, RequestError};

use crate::command::Info;
pub(crate) use facts::{Feature, StackerCodes};
pub use table::Model;

impl Model {
    /// The model whose three letters, such as `CIM`, stand in the reply to C11.
    pub fn detect(text: &[u8]) -> Option<Self> {
        text.windows(3).find_map(|letters| {
            let mut models = Self::ALL.iter().copied();
            models.find(|model| model.name().as_bytes()[..3].eq_ignore_ascii_case(letters))
        })
    }

    /// Whether the reply to C11 has this model's letters with another number, as a CIM-6903's has.
    /// Such a machine is [detected](Self::detect) as this model, but its commands may differ.
    #[doc(hidden)]
    pub fn has_other_number(self, text: &[u8]) -> bool {
        let (letters, number) = self.name().as_bytes().split_at(3);
        let at = text
            .windows(3)
            .position(|found| found.eq_ignore_ascii_case(letters));
        let rest = at.map_or(&[][..], |at| &text[at + 3..]).iter();
        let digits = rest
            .skip_while(|byte| b"-_ ".contains(byte))
            .take_while(|byte| byte.is_ascii_digit());
        digits.zip(&number[1..]).any(|(found, own)| found != own)
    }

    /// Whether its manual lists the command with `code`.
    pub fn offers(self, code: Code) -> bool {
        Info::find(code).is_some_and(|info| info.models().contains(&self))
    }

    pub(crate) const fn lacks(self, what: &'static str) -> RequestError {
        RequestError::Unsupported {
            what,
            model: self.name(),
        }
    }
}

/// Text that names no [`Model`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct ParseModelError;

impl fmt::Display for ParseModelError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("unknown model; the KYT models are")?;
        for (index, model) in Model::ALL.iter().enumerate() {
            f.write_str(match index {
                0 => " ",
                _ if index == Model::ALL.len() - 1 => " and ",
                _ => ", ",
            })?;
            plain_name(model.name()).try_for_each(|letter| write!(f, "{letter}"))?;
        }
        Ok(())
    }
}

impl core::error::Error for ParseModelError {}

impl FromStr for Model {
    type Err = ParseModelError;

    /// Takes the name in either case, with or without its dash.
    fn from_str(text: &str) -> Result<Self, ParseModelError> {
        let mut models = Self::ALL.iter().copied();
        models
            .find(|model| plain_name(model.name()).eq(plain_name(text)))
            .ok_or(ParseModelError)
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn models_are_known_by_name_and_by_their_letters() {
        assert_eq!("cip1000".parse(), Ok(Model::Cip1000));
        assert_eq!("CHM-1800".parse(), Ok(Model::Chm1800));
        assert_eq!("cim".parse::<Model>(), Err(ParseModelError));
        let text = std::format!("{ParseModelError}");
        assert!(text.starts_with("unknown model; the KYT models are cim1000, cdc1000, cip1000"));
        assert!(text.rsplit(' ').nth(1) == Some("and") && text.contains(" chm1800"));
        assert_eq!(Model::detect(b"KYT cdc-1 V2"), Some(Model::Cdc1000));
        assert_eq!(Model::detect(b"CHM-18XX"), Some(Model::Chm1800));
        assert_eq!(Model::detect(b"KYT2100"), None);
        let names = ["CIM1000", "cim-10XX", "CIM V2", "CIM-6903", "CIM 1100"];
        let differs = names.map(|name| Model::Cim1000.has_other_number(name.as_bytes()));
        assert_eq!(differs, [false, false, false, true, true]);
    }
}
