//! From pcscd's device name to a reader.

use cardpath::{Reader, Result};

use crate::usb::UsbName;

/// How a reader is opened, at first and after it was lost.
pub(crate) struct Source {
    pub(crate) open: Box<dyn FnMut() -> Result<Reader> + Send>,
    /// pcscd found it on the bus, and will give it a new name and LUN after a replug.
    pub(crate) is_hotplugged: bool,
}

impl Source {
    pub(crate) fn named(name: &str) -> Result<Self> {
        let name = unquoted(name).to_owned();
        if let Some(usb) = UsbName::parse(&name)? {
            usb.await_node();
            return Ok(Self {
                is_hotplugged: usb.has_place(),
                open: Box::new(move || usb.open()),
            });
        }
        #[cfg(feature = "sim")]
        if name.parse::<cardpath::Address>()? == cardpath::Address::Sim(cardpath::Model::Crt310) {
            return Ok(Self::configured(|| Ok(crate::sim::reader())));
        }
        Ok(Self::configured(move || Reader::open(&name)))
    }

    pub(crate) fn configured(open: impl FnMut() -> Result<Reader> + Send + 'static) -> Self {
        Self {
            open: Box::new(open),
            is_hotplugged: false,
        }
    }
}

/// pcscd passes a quoted DEVICENAME on with its quotes.
fn unquoted(name: &str) -> &str {
    let inside = |quote| name.strip_prefix(quote)?.strip_suffix(quote);
    inside('"').or_else(|| inside('\'')).unwrap_or(name)
}
