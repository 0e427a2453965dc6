//! `TcpPort` and `TcpServer` on loopback.

use std::io::{ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::thread;
use std::time::Duration;

use card_core::{Instant, Transport, TransportError};
use io_serial::{TcpPort, TcpServer};

fn next_byte(from: &mut impl Transport) -> Result<u8, TransportError> {
    let mut byte = [0];
    while from.read(&mut byte, Instant::MAX)? == 0 {}
    Ok(byte[0])
}

#[test]
fn a_greeting_is_dropped_and_a_close_is_no_time_out() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let server = thread::spawn(move || {
        let (mut stream, _) = listener.accept().unwrap();
        stream.write_all(b"welcome").unwrap();
        stream.read_exact(&mut [0]).unwrap();
        stream.write_all(&[0xFF]).unwrap();
    });
    let mut port = TcpPort::connect(&address).unwrap();
    assert_eq!(
        port.read(&mut [0; 8], port.now() + Duration::from_millis(5)),
        Ok(0)
    );
    assert_eq!(port.set_baud_rate(9600), Err(TransportError::Unsupported));
    port.write(&[5]).unwrap();
    assert_eq!(next_byte(&mut port), Ok(0xFF));
    assert_eq!(next_byte(&mut port), Err(TransportError::Disconnected));

    server.join().unwrap();
    let refused = TcpPort::connect(&address).unwrap_err();
    assert_eq!(refused.kind(), ErrorKind::ConnectionRefused);
    assert!(refused.to_string().contains(&address));
}

#[test]
fn the_server_is_on_loopback_and_takes_one_client_at_a_time() {
    let mut server = TcpServer::bind("0").unwrap();
    assert!(server.address().ip().is_loopback());
    assert_eq!(server.write(b"lost"), Ok(()));
    for round in 0..3 {
        let mut first = TcpStream::connect(server.address()).unwrap();
        first.write_all(&[round]).unwrap();
        assert_eq!(next_byte(&mut server), Ok(round));

        let mut second = TcpStream::connect(server.address()).unwrap();
        assert_eq!(server.read(&mut [0], Instant::MAX), Ok(0));
        assert_eq!(second.read(&mut [0]).unwrap(), 0);

        let mut echo = [9];
        server.write(&[round]).unwrap();
        first.read_exact(&mut echo).unwrap();
        assert_eq!(echo, [round]);
    }
}

/// A port, and the server's end of its connection.
fn connected() -> (TcpPort, TcpStream) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = TcpPort::connect(&listener.local_addr().unwrap().to_string()).unwrap();
    (port, listener.accept().unwrap().0)
}

#[test]
fn what_has_not_left_a_closed_port_never_arrives() {
    const DEBIT: u8 = 0xDB;
    let (mut port, mut server) = connected();
    // A server that does not read holds up what follows, as an outage does.
    while port.is_prompt() {
        port.write(&[0; 4096]).unwrap();
    }
    port.write(&[DEBIT]).unwrap();
    drop(port);
    let mut arrived = Vec::new();
    let _ = server.read_to_end(&mut arrived);
    assert!(!arrived.contains(&DEBIT));
}

#[test]
fn the_last_byte_before_a_close_arrives_with_no_reset() {
    let (mut port, mut server) = connected();
    let server = thread::spawn(move || {
        let mut arrived = Vec::new();
        server.read_to_end(&mut arrived).map(|_| arrived)
    });
    port.write(&[6]).unwrap();
    drop(port);
    assert_eq!(server.join().unwrap().unwrap(), [6]);
}

#[test]
fn a_port_that_has_hung_up_outlasts_a_server_that_is_slow_to_let_go() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut port = TcpPort::connect(&listener.local_addr().unwrap().to_string()).unwrap();
    let server = thread::spawn(move || {
        // The first connection is the old one, and the second is turned away.
        let mut third = listener.incoming().nth(2).unwrap().unwrap();
        let mut byte = [0];
        third.read_exact(&mut byte).map(|()| byte)
    });
    port.hang_up();
    port.write(&[5]).unwrap();
    assert_eq!(server.join().unwrap().unwrap(), [5]);
}
