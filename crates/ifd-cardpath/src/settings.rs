//! The settings at the end of a device name, as in `/dev/ttyUSB0:baud=9600:sams=off`.

use std::num::NonZeroU32;

use cardpath::{Activation, Error, Permanence, Result};

const SWITCH: [(&str, bool); 2] = [("on", true), ("off", false)];
/// The names are those of the command line's `--activation`.
const ACTIVATIONS: [(&str, Activation); 6] = [
    ("iso", Activation::IsoAnyVoltage),
    ("emv", Activation::Emv),
    ("iso-5v", Activation::Iso5V),
    ("iso-3v-first", Activation::Iso3VFirst),
    ("iso-5v-first", Activation::Iso5VFirst),
    ("moneo", Activation::Moneo),
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Settings {
    pub(crate) shows_sams: bool,
    pub(crate) activation: Activation,
    /// Apart from the card's, since the EMV rules that a bank card wants may turn a SAM away.
    pub(crate) sam_activation: Activation,
    pub(crate) baud_rate: Option<u32>,
    pub(crate) last_try: Permanence,
    pub(crate) is_strict: bool,
}

impl Settings {
    pub(crate) const DEFAULT: Self = Self {
        shows_sams: true,
        activation: Activation::IsoAnyVoltage,
        sam_activation: Activation::IsoAnyVoltage,
        baud_rate: None,
        last_try: Permanence::Refuse,
        is_strict: false,
    };

    /// Returns the name without its settings too. A colon sets them off, since pcscd takes a name
    /// without one for a file.
    pub(crate) fn split(name: &str) -> Result<(&str, Self)> {
        let mut settings = Self::DEFAULT;
        let colon = name.find('=').and_then(|at| name[..at].rfind(':'));
        let (device, list) = name.split_at(colon.unwrap_or(name.len()));
        for setting in list.split(':').filter(|setting| !setting.is_empty()) {
            let (key, value) = setting.split_once('=').unwrap_or((setting, ""));
            settings.set(key.trim(), value.trim()).map_err(|expected| {
                Error::invalid(format_args!(
                    "{setting:?} in DEVICENAME: expected {expected}"
                ))
            })?;
        }
        Ok((device, settings))
    }

    /// The error says what was expected.
    fn set(&mut self, key: &str, value: &str) -> Result<(), String> {
        match key.to_ascii_lowercase().as_str() {
            "sams" => self.shows_sams = choose(value, &SWITCH)?,
            "strict" => self.is_strict = choose(value, &SWITCH)?,
            "activation" => self.activation = choose(value, &ACTIVATIONS)?,
            "sam-activation" => self.sam_activation = choose(value, &ACTIVATIONS)?,
            "baud" => {
                let rate: NonZeroU32 = value.parse().or(Err("a speed, such as 9600"))?;
                self.baud_rate = Some(rate.get());
            }
            "last-try" => {
                let choices = [("on", Permanence::Allow), ("off", Permanence::Refuse)];
                self.last_try = choose(value, &choices)?;
            }
            _ => {
                return Err(
                    "sams=, activation=, sam-activation=, baud=, last-try= or strict=".to_owned(),
                );
            }
        }
        Ok(())
    }
}

fn choose<T: Copy>(value: &str, choices: &[(&str, T)]) -> Result<T, String> {
    let found = choices
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(value));
    found.map(|&(_, choice)| choice).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|&(name, _)| name).collect();
        format!("one of {}", names.join(", "))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_keeps_its_own_colons() {
        for name in [
            "hid:",
            "sim:crt310",
            "/dev/serial/by-path/usb-0:1:1.0",
            "/dev/a=b",
        ] {
            assert_eq!(Settings::split(name).unwrap(), (name, Settings::DEFAULT));
        }
        let all = Settings {
            shows_sams: false,
            activation: Activation::Emv,
            sam_activation: Activation::Iso5V,
            baud_rate: Some(9600),
            last_try: Permanence::Allow,
            is_strict: true,
        };
        let name = "tcp:a:1:SAMs=Off:activation = emv:sam-activation=iso-5v:baud=9600:last-try=on:strict=on:";
        assert_eq!(Settings::split(name).unwrap(), ("tcp:a:1", all));
    }

    #[test]
    fn a_bad_setting_is_named() {
        for (name, message) in [
            ("hid:sam=off", "\"sam=off\" in DEVICENAME: expected sams="),
            ("hid:sams=0", "expected one of on, off"),
            ("hid:sams=off,baud=9600", "expected one of on, off"),
            ("hid:sams=off:activation", "expected one of iso, emv,"),
            ("/dev/ttyS0:baud=0", "expected a speed"),
        ] {
            let error = Settings::split(name).unwrap_err().to_string();
            assert!(error.contains(message), "{error}");
        }
    }
}
