//! pcscd's names for USB devices, and the hidraw nodes that belong to them.

use std::path::Path;
use std::time::Duration;
use std::{fs, thread};

use cardpath::{Address, Device, Error, OpenOptions, Reader, Result};

/// pcscd hears of an interface before the kernel's HID driver has made its node.
const NODE_TRIES: u32 = 50;
const NODE_PAUSE: Duration = Duration::from_millis(100);

/// `usb:VID/PID`, which may go on to say where the device is.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct UsbName {
    id: (u16, u16),
    place: Option<Place>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Place {
    bus: u8,
    device: u8,
    interface: u8,
}

impl UsbName {
    /// `None` for a name of another kind.
    pub(crate) fn parse(name: &str) -> Result<Option<Self>> {
        let ["usb", id, ref rest @ ..] = name.split(':').collect::<Vec<_>>()[..] else {
            return Ok(None);
        };
        let hex = |text| u16::from_str_radix(text, 16).ok();
        let id = id
            .split_once('/')
            .and_then(|(vendor, product)| hex(vendor).zip(hex(product)))
            .ok_or_else(|| Error::invalid(format_args!("{name:?} is not usb:VID/PID")))?;
        Ok(Some(Self {
            id,
            place: Place::parse(rest),
        }))
    }

    pub(crate) fn has_place(&self) -> bool {
        self.place.is_some()
    }

    /// Gives the node of a device that has just come the time to appear.
    pub(crate) fn await_node(&self) {
        for _ in 0..NODE_TRIES {
            if self.place.is_none_or(|place| place.node().is_ok()) {
                return;
            }
            thread::sleep(NODE_PAUSE);
        }
    }

    pub(crate) fn open(&self) -> Result<Reader> {
        let node = self.place.map(Place::node).transpose()?;
        let mut options = OpenOptions::new();
        options.usb_id = Some(self.id);
        Device::open(&Address::Hid(node), &options)?.into_reader()
    }
}

impl Place {
    /// `ifdhandler.h` asks that a scheme which is not understood be ignored.
    fn parse(parts: &[&str]) -> Option<Self> {
        let (bus, device, interface) = match *parts {
            ["libusb-1.0", bus, device, interface] => (bus, device, interface),
            ["libudev", interface, path] => {
                let (bus, device) = path.strip_prefix("/dev/bus/usb/")?.split_once('/')?;
                (bus, device, interface)
            }
            _ => return None,
        };
        Some(Self {
            bus: bus.parse().ok()?,
            device: device.parse().ok()?,
            interface: interface.parse().ok()?,
        })
    }

    fn node(self) -> Result<String> {
        let nodes = fs::read_dir("/sys/class/hidraw")
            .into_iter()
            .flatten()
            .flatten();
        nodes
            .filter(|node| Self::of(&node.path()) == Some(self))
            .map(|node| format!("/dev/{}", node.file_name().display()))
            .find(|node| Path::new(node).exists())
            .ok_or_else(|| {
                Error::invalid(format_args!(
                    "interface {} of USB device {:03}/{:03} has no hidraw node",
                    self.interface, self.bus, self.device
                ))
            })
    }

    /// In sysfs a HID device lies in its USB interface, and that in its USB device.
    fn of(node: &Path) -> Option<Self> {
        let number = |file, radix| {
            let text = fs::read_to_string(node.join(file)).ok()?;
            u8::from_str_radix(text.trim(), radix).ok()
        };
        Some(Self {
            bus: number("device/../../busnum", 10)?,
            device: number("device/../../devnum", 10)?,
            interface: number("device/../bInterfaceNumber", 16)?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_form_in_the_header_is_understood() {
        let at = Some(Place {
            bus: 8,
            device: 47,
            interface: 1,
        });
        for (name, place) in [
            ("usb:23d8/0350:libudev:1:/dev/bus/usb/008/047", at),
            ("usb:23d8/0350:libusb-1.0:8:47:1", at),
            ("usb:23D8/0350", None),
            ("usb:23d8/0350:future:1", None),
        ] {
            assert_eq!(
                UsbName::parse(name).unwrap(),
                Some(UsbName {
                    id: Reader::USB_ID,
                    place
                })
            );
        }
        assert_eq!(
            UsbName::parse("/dev/serial/by-path/usb-0:1:1.0").unwrap(),
            None
        );
        assert!(UsbName::parse("usb:23d8").is_err());
    }
}
