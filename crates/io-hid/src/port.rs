//! An open device that outlives replugging.

use std::ffi::CString;
use std::fmt;
use std::time::Duration;

use card_core::{Instant, Transport, TransportError};
use hidapi::{HidApi, HidDevice};

use crate::lock::{Lock, lock};
use crate::{DeviceInfo, OpenError, Selector, find, report};

/// The longest single wait, since systems overflow on very long ones.
const LONGEST_WAIT: Duration = Duration::from_secs(60);
/// More reports than a system queues.
const MOST_STALE_REPORTS: usize = 512;

/// An open HID device. Each write takes, and each read gives, one report of 64 bytes.
///
/// Unplugging fails the call under way with [`TransportError::Disconnected`]. Each later call
/// looks for the device again, by its serial number if it has one, and carries on once it is back.
pub struct HidPort {
    connection: Option<Connection>,
    selector: Selector,
    info: DeviceInfo,
    opened: boot_time::Instant,
}

struct Connection {
    device: HidDevice,
    _lock: Lock,
}

impl HidPort {
    /// Opens the device and drops reports that were waiting.
    ///
    /// A lock keeps out a second `HidPort`, which would see this one's replies.
    pub fn open(selector: &Selector) -> Result<Self, OpenError> {
        let (connection, info) = connect(selector)?;
        let selector = match &info.serial_number {
            Some(serial) if is_only_one_with(serial, &info) => selector.clone().named(serial),
            _ => selector.clone(),
        };
        Ok(Self {
            connection: Some(connection),
            selector,
            info,
            opened: boot_time::Instant::now(),
        })
    }

    /// The device, as it was when last opened.
    pub fn info(&self) -> &DeviceInfo {
        &self.info
    }

    fn with_device<T>(
        &mut self,
        call: impl FnOnce(&HidDevice) -> Result<T, TransportError>,
    ) -> Result<T, TransportError> {
        let connection = match self.connection.take() {
            Some(connection) => connection,
            None => {
                let (connection, info) =
                    connect(&self.selector).map_err(|_| TransportError::Disconnected)?;
                self.info = info;
                connection
            }
        };
        let result = call(&connection.device);
        if !matches!(result, Err(TransportError::Disconnected)) {
            self.connection = Some(connection);
        }
        result
    }
}

/// Some makers give every unit the same serial number.
fn is_only_one_with(serial: &str, info: &DeviceInfo) -> bool {
    let selector = Selector::new(info.vendor_id, info.product_id).named(serial);
    find::list(&selector).is_ok_and(|devices| devices.len() == 1)
}

fn connect(selector: &Selector) -> Result<(Connection, DeviceInfo), OpenError> {
    let api = HidApi::new().map_err(OpenError::other)?;
    let info = selector.choose(find::all(&api))?;
    let lock = lock(&info.path)?;
    let path = CString::new(&*info.path).map_err(OpenError::other)?;
    let device = api
        .open_path(&path)
        .map_err(|error| OpenError::refused(&info.path, &error))?;
    for _ in 0..MOST_STALE_REPORTS {
        if report::read(&device, &mut [0; 64], Duration::ZERO).map_err(OpenError::other)? == 0 {
            break;
        }
    }
    Ok((
        Connection {
            device,
            _lock: lock,
        },
        info,
    ))
}

impl Transport for HidPort {
    fn now(&self) -> Instant {
        Instant::ZERO + self.opened.elapsed()
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        self.with_device(|device| report::write(device, bytes))
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        let wait = deadline.wait_from(self.now(), LONGEST_WAIT);
        self.with_device(|device| report::read(device, buffer, wait))
    }
}

impl fmt::Debug for HidPort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("HidPort")
            .field("info", &self.info)
            .field("connected", &self.connection.is_some())
            .finish_non_exhaustive()
    }
}
