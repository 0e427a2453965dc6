//! What the system's errors mean for a serial port.

use std::{fmt, io};

use card_core::TransportError;

/// Why a port did not open. The message says what to do about it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct OpenError {
    path: String,
    kind: OpenErrorKind,
    detail: String,
}

/// The cause of an [`OpenError`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum OpenErrorKind {
    /// There is no such port.
    NotFound,
    /// Another program holds the port.
    InUse,
    /// This user may not open the port.
    PermissionDenied,
    /// The path names something else, such as a file.
    NotSerial,
    /// The port does not take the baud rate.
    BadSetting,
    /// Anything else; the message has the system's words.
    Other,
}

impl OpenError {
    /// The cause.
    pub fn kind(&self) -> OpenErrorKind {
        self.kind
    }

    pub(crate) fn new(path: &str, error: serialport::Error) -> Self {
        use serialport::ErrorKind::{InvalidInput, Io, NoDevice};
        let kind = match error.kind {
            Io(io::ErrorKind::NotFound) => OpenErrorKind::NotFound,
            Io(io::ErrorKind::PermissionDenied) => OpenErrorKind::PermissionDenied,
            // Windows reports a missing port and a busy one alike.
            NoDevice if cfg!(windows) && !is_listed(path) => OpenErrorKind::NotFound,
            NoDevice => OpenErrorKind::InUse,
            InvalidInput => OpenErrorKind::BadSetting,
            // `serialport` keeps only the text of ENOTTY and EISDIR.
            _ if matches!(&*error.description, "Not a typewriter" | "Is a directory") => {
                OpenErrorKind::NotSerial
            }
            _ => OpenErrorKind::Other,
        };
        Self {
            path: path.to_owned(),
            kind,
            detail: error.description,
        }
    }
}

fn is_listed(path: &str) -> bool {
    crate::list()
        .iter()
        .any(|port| port.path.eq_ignore_ascii_case(path))
}

impl fmt::Display for OpenError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (path, detail) = (&self.path, &self.detail);
        match self.kind {
            OpenErrorKind::NotFound => write!(
                f,
                "there is no serial port {path:?}: check the name and the cable"
            ),
            OpenErrorKind::InUse => write!(
                f,
                "serial port {path:?} is in use: close the other program that has it open"
            ),
            OpenErrorKind::PermissionDenied => write!(
                f,
                "permission denied on serial port {path:?}: add this user to the port's group \
                 (often dialout) and log in again"
            ),
            OpenErrorKind::NotSerial => write!(
                f,
                "{path:?} is not a serial port: give one such as /dev/ttyUSB0 or COM3"
            ),
            OpenErrorKind::BadSetting => write!(
                f,
                "serial port {path:?} refused its settings ({detail}): check the baud rate"
            ),
            OpenErrorKind::Other => write!(f, "serial port {path:?} did not open: {detail}"),
        }
    }
}

impl std::error::Error for OpenError {}

/// Tells an unplugged port from other failures of an open one.
pub(crate) fn transport_error(error: impl Into<io::Error>) -> TransportError {
    // EIO, ENXIO, ENODEV; on Windows access denied, bad command, aborted, not connected.
    const GONE: &[i32] = if cfg!(windows) {
        &[5, 22, 995, 1167]
    } else {
        &[5, 6, 19]
    };
    let error = error.into();
    match (error.kind(), error.raw_os_error()) {
        (io::ErrorKind::BrokenPipe | io::ErrorKind::NotFound, _) => TransportError::Disconnected,
        (_, Some(code)) if GONE.contains(&code) => TransportError::Disconnected,
        (_, code) => TransportError::Io(code),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn permission_denied_names_the_group() {
        let denied = io::Error::from(io::ErrorKind::PermissionDenied);
        let error = OpenError::new("/dev/ttyUSB0", denied.into());
        assert_eq!(error.kind(), OpenErrorKind::PermissionDenied);
        assert!(error.to_string().contains("dialout"));
    }

    #[test]
    fn only_a_vanished_port_counts_as_disconnected() {
        let of = |code| transport_error(io::Error::from_raw_os_error(code));
        assert_eq!(of(5), TransportError::Disconnected);
        assert_eq!(of(12), TransportError::Io(Some(12)));
    }
}
