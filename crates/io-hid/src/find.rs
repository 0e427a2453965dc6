//! Finding devices, and choosing one.

use std::fmt;

use hidapi::HidApi;

use crate::OpenError;

/// Which device to open.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Selector {
    vendor_id: u16,
    product_id: u16,
    name: Option<String>,
}

impl Selector {
    /// The only device with these IDs.
    pub const fn new(vendor_id: u16, product_id: u16) -> Self {
        Self {
            vendor_id,
            product_id,
            name: None,
        }
    }

    /// Of the devices with these IDs, the one with this path (or a link to it) or serial number.
    #[must_use]
    pub fn named(mut self, path_or_serial: impl Into<String>) -> Self {
        self.name = Some(path_or_serial.into());
        self
    }

    /// A device with other IDs is never chosen, so a mistyped path sends nothing to a keyboard.
    pub(crate) fn choose(&self, mut devices: Vec<DeviceInfo>) -> Result<DeviceInfo, OpenError> {
        devices.retain(|device| self.fits(device));
        if devices.len() > 1 {
            return Err(OpenError::Ambiguous(
                devices.into_iter().map(|device| device.path).collect(),
            ));
        }
        devices
            .pop()
            .ok_or_else(|| OpenError::NotFound(self.clone()))
    }

    fn fits(&self, device: &DeviceInfo) -> bool {
        (device.vendor_id, device.product_id) == (self.vendor_id, self.product_id)
            && self.name.as_ref().is_none_or(|name| {
                device.serial_number.as_ref() == Some(name)
                    || device.path == *name
                    || std::fs::canonicalize(name)
                        .is_ok_and(|path| path.as_os_str() == &*device.path)
            })
    }
}

impl fmt::Display for Selector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04X}:{:04X}", self.vendor_id, self.product_id)?;
        self.name.as_ref().map_or(Ok(()), |name| {
            write!(f, " with path or serial number {name:?}")
        })
    }
}

/// A device that [`list`] found. Its own texts come without control characters.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeviceInfo {
    /// The system's name for it, such as `/dev/hidraw0`. It may change on replugging.
    pub path: String,
    /// The USB vendor ID.
    pub vendor_id: u16,
    /// The USB product ID.
    pub product_id: u16,
    /// The USB serial number.
    pub serial_number: Option<String>,
    /// The USB product name.
    pub product: Option<String>,
}

/// Lists the devices that fit `selector`, by path. It opens none.
pub fn list(selector: &Selector) -> Result<Vec<DeviceInfo>, OpenError> {
    let mut devices = all(&HidApi::new().map_err(OpenError::other)?);
    devices.retain(|device| selector.fits(device));
    Ok(devices)
}

pub(crate) fn all(api: &HidApi) -> Vec<DeviceInfo> {
    let text = |text: Option<&str>| {
        text.map(|text| text.replace(char::is_control, ""))
            .filter(|text| !text.is_empty())
    };
    let mut devices: Vec<_> = api
        .device_list()
        .map(|device| DeviceInfo {
            path: device.path().to_string_lossy().into_owned(),
            vendor_id: device.vendor_id(),
            product_id: device.product_id(),
            serial_number: text(device.serial_number()),
            product: text(device.product_string()),
        })
        .collect();
    // A device is listed once for each of its usages.
    devices.sort_by(|a, b| a.path.cmp(&b.path));
    devices.dedup();
    devices
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_device_is_chosen_only_when_it_alone_fits() {
        let device = |path: &str, product_id, serial: &str| DeviceInfo {
            path: path.into(),
            vendor_id: 1,
            product_id,
            serial_number: Some(serial.into()),
            product: None,
        };
        let devices = vec![
            device("a", 2, "S1"),
            device("b", 2, "S2"),
            device("c", 3, "S3"),
        ];
        let choose =
            |selector: Selector| selector.choose(devices.clone()).map(|device| device.path);
        assert_eq!(choose(Selector::new(1, 3)).unwrap(), "c");
        assert_eq!(choose(Selector::new(1, 2).named("S2")).unwrap(), "b");
        assert_eq!(choose(Selector::new(1, 2).named("a")).unwrap(), "a");
        assert_eq!(
            choose(Selector::new(1, 2)),
            Err(OpenError::Ambiguous(vec!["a".into(), "b".into()]))
        );
        let foreign = Selector::new(1, 2).named("c");
        assert_eq!(choose(foreign.clone()), Err(OpenError::NotFound(foreign)));
    }
}
