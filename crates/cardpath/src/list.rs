//! The ports and readers that a device may be behind.

use io_hid::Selector;

use crate::{Address, Model, OpenOptions, Reader};

/// A serial port or a USB reader that [`devices`] found.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Candidate {
    /// What to open.
    pub address: Address,
    /// The model, where the USB IDs tell. A serial port may have anything behind it.
    pub model: Option<Model>,
    /// The vendor and product ID of a reader or of a USB serial adapter.
    pub usb_id: Option<(u16, u16)>,
    /// Its USB product name, without control characters.
    pub product: Option<String>,
    /// A reader's USB serial number, without control characters.
    pub serial_number: Option<String>,
}

/// Lists the serial ports, and the readers with the USB IDs in `options`. It opens none of them,
/// and sends nothing. What the system cannot list is left out.
pub fn devices(options: &OpenOptions) -> Vec<Candidate> {
    let ports = io_serial::list().into_iter().map(|port| Candidate {
        address: Address::Serial(port.path),
        model: None,
        usb_id: port.usb_id,
        product: port.product,
        serial_number: None,
    });
    let (vendor, product) = options.usb_id.unwrap_or(Reader::USB_ID);
    let readers = io_hid::list(&Selector::new(vendor, product))
        .inspect_err(|error| tracing::warn!("USB readers cannot be listed: {error}"))
        .unwrap_or_default();
    let readers = readers.into_iter().map(|reader| Candidate {
        address: Address::Hid(Some(reader.path)),
        model: Some(Model::Crt310),
        usb_id: Some((reader.vendor_id, reader.product_id)),
        product: reader.product,
        serial_number: reader.serial_number,
    });
    ports.chain(readers).collect()
}
