//! `SerialPort` against a real pseudo-terminal.
#![cfg(unix)]

use std::time::Duration;

use card_core::{Instant, Transport, TransportError};
use io_serial::{ModemLines, OpenErrorKind, Options, Parity, Pty, SerialPort};

const OPTIONS: Options = Options::new(38_400);

fn pair() -> (Pty, SerialPort) {
    let device = Pty::open().unwrap();
    let port = SerialPort::open(device.path(), OPTIONS).unwrap();
    (device, port)
}

fn receive(from: &mut impl Transport, count: usize) -> Vec<u8> {
    let mut bytes = vec![0; count];
    let mut filled = 0;
    while filled < count {
        filled += from.read(&mut bytes[filled..], Instant::MAX).unwrap();
    }
    bytes
}

#[test]
fn every_byte_value_crosses_both_ways_with_an_endless_deadline() {
    let (mut device, mut port) = pair();
    let bytes: Vec<u8> = (0..=255).collect();
    port.write(&bytes).unwrap();
    assert_eq!(receive(&mut device, 256), bytes);
    for piece in bytes.chunks(100) {
        device.write(piece).unwrap();
        assert_eq!(receive(&mut port, piece.len()), piece);
    }
}

#[test]
fn a_short_wait_takes_one_read() {
    let (_device, mut port) = pair();
    let deadline = port.now() + Duration::from_micros(300);
    assert_eq!(port.read(&mut [0; 8], deadline), Ok(0));
    assert!(port.now() >= deadline);
}

#[test]
fn stale_input_is_dropped() {
    let mut device = Pty::open().unwrap();
    device.write(b"stale").unwrap();
    let mut port = SerialPort::open(device.path(), OPTIONS).unwrap();
    device.write(b"fresh").unwrap();
    assert_eq!(receive(&mut port, 5), b"fresh");
}

#[test]
fn a_second_opener_is_told_that_the_port_is_in_use() {
    let (device, port) = pair();
    let error = SerialPort::open(device.path(), OPTIONS).unwrap_err();
    assert_eq!(error.kind(), OpenErrorKind::InUse);
    drop(port);
    for parity in [Parity::Even, Parity::Even, Parity::Odd, Parity::None] {
        SerialPort::open(device.path(), OPTIONS.parity(parity)).unwrap();
    }
}

/// Root ignores exclusive mode, so this test proves most when run by another user.
#[test]
fn a_killed_clients_exclusive_mode_is_cleared() {
    use rustix::fs::{Mode, OFlags, open};
    let mut device = Pty::open().unwrap();
    let client = open(device.path(), OFlags::RDWR | OFlags::NOCTTY, Mode::empty()).unwrap();
    rustix::termios::ioctl_tiocexcl(&client).unwrap();
    drop(client);
    assert_eq!(device.read(&mut [0; 8], Instant::ZERO), Ok(0));
    SerialPort::open(device.path(), OPTIONS).unwrap();
}

#[test]
fn the_device_sees_the_baud_rate() {
    let (mut device, mut port) = pair();
    assert_eq!(device.baud_rate().unwrap(), 38_400);
    port.write(b"last").unwrap();
    port.set_baud_rate(9600).unwrap();
    assert_eq!(device.baud_rate().unwrap(), 9600);
    assert_eq!(receive(&mut device, 4), b"last");
    assert_eq!(port.set_baud_rate(0), Err(TransportError::Unsupported));
}

#[test]
fn reconfiguring_drops_input_and_keeps_the_port() {
    let (mut device, mut port) = pair();
    device.write(b"stale").unwrap();
    port.reconfigure(Options::new(9600).parity(Parity::Even))
        .unwrap();
    assert_eq!(device.baud_rate().unwrap(), 9600);
    device.write(b"fresh").unwrap();
    assert_eq!(receive(&mut port, 5), b"fresh");
    let second = SerialPort::open(device.path(), OPTIONS).unwrap_err();
    assert_eq!(second.kind(), OpenErrorKind::InUse);
}

#[test]
fn the_system_is_told_to_keep_the_modem_lines_up_on_close() {
    use rustix::fs::{Mode, OFlags, open};
    use rustix::termios::{ControlModes, tcgetattr};
    let device = Pty::open().unwrap();
    let watcher = open(device.path(), OFlags::RDWR | OFlags::NOCTTY, Mode::empty()).unwrap();
    for (options, lowers) in [
        (OPTIONS.modem_lines(ModemLines::WhileOpen), true),
        (OPTIONS, false),
        (OPTIONS.modem_lines(ModemLines::Low), true),
    ] {
        SerialPort::open(device.path(), options)
            .unwrap()
            .set_baud_rate(9600)
            .unwrap();
        let modes = tcgetattr(&watcher).unwrap().control_modes;
        assert_eq!(modes.contains(ControlModes::HUPCL), lowers, "{options:?}");
    }
}

/// Unblocked for a moment, the signal would end the process.
#[test]
fn a_blocked_signal_stays_blocked() {
    use nix::sys::signal::{SigSet, Signal, raise};
    let (_device, mut port) = pair();
    let blocked = SigSet::from(Signal::SIGUSR1);
    blocked.thread_block().unwrap();
    raise(Signal::SIGUSR1).unwrap();
    port.write(b"x").unwrap();
    let deadline = port.now() + Duration::from_millis(5);
    assert_eq!(port.read(&mut [0; 8], deadline), Ok(0));
    assert_eq!(blocked.wait(), Ok(Signal::SIGUSR1));
}

#[test]
fn unplugging_is_not_a_time_out() {
    let (device, mut port) = pair();
    drop(device);
    assert_eq!(
        port.read(&mut [0; 8], Instant::MAX),
        Err(TransportError::Disconnected)
    );
    assert_eq!(port.write(b"x"), Err(TransportError::Disconnected));
    assert_eq!(port.set_baud_rate(9600), Err(TransportError::Disconnected));
}

#[test]
fn a_device_that_nobody_reads_is_not_blocked() {
    let mut device = Pty::open().unwrap();
    assert_eq!(device.write(&vec![0; 1 << 20]), Ok(()));
}

#[test]
fn each_bad_path_has_its_own_error() {
    let kind = |path, options| SerialPort::open(path, options).unwrap_err().kind();
    let here = env!("CARGO_MANIFEST_DIR");
    assert_eq!(kind("/dev/no-such-port", OPTIONS), OpenErrorKind::NotFound);
    assert_eq!(kind("/dev/null", OPTIONS), OpenErrorKind::NotSerial);
    assert_eq!(kind(here, OPTIONS), OpenErrorKind::NotSerial);
    assert_eq!(
        kind("/dev/null", Options::new(0)),
        OpenErrorKind::BadSetting
    );
    let message = SerialPort::open("\x1b[2J\0", OPTIONS)
        .unwrap_err()
        .to_string();
    assert!(!message.contains(char::is_control), "{message:?}");
}
