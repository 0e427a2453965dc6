//! The lines between the binary and a served simulator.

use crate::common::{Served, play};
use serde_json::json;

#[test]
#[rustfmt::skip]
fn both_families_are_detected_and_driven_over_tcp() {
    let dispenser = Served::start("cim1000 --listen 0");
    assert!(dispenser.1.starts_with("tcp:127.0.0.1:"), "{}", dispenser.1);
    play(&dispenser.1, &[
        ("issue --track2 42", 0, json!({ "card": "presented" })),
        ("status", 0, json!({ "card": "present" })),
        ("config baud", 0, json!({ "baud": null })),
    ]);
    let reader = Served::start("crt310 --listen 127.0.0.1:0");
    play(&reader.1, &[("info", 0, json!({ "model": "crt310" }))]);

    let taken = format!("sim cim1000 --listen {}", &reader.1["tcp:".len()..]);
    play("unused", &[(&taken, 3, json!({ "message": "--listen" }))]);
    let _holder = cardpath::Device::open(&reader.1.parse().unwrap(), &Default::default()).unwrap();
    play(&reader.1, &[("status", 3, json!({ "message": "in use" }))]);
}

#[test]
fn a_program_that_is_killed_leaves_no_connection_behind() {
    use std::io::{ErrorKind, Read};

    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("tcp:{}", listener.local_addr().unwrap());
    let mut program = crate::common::cardpath(&address, "status").spawn().unwrap();
    let (mut connection, _) = listener.accept().unwrap();
    connection.read_exact(&mut [0]).unwrap();
    program.kill().unwrap();
    program.wait().unwrap();
    // An orderly end would mean that the system first delivers all that the program wrote.
    let ending = connection.read_to_end(&mut Vec::new());
    assert_eq!(ending.unwrap_err().kind(), ErrorKind::ConnectionReset);
}

#[test]
#[rustfmt::skip]
fn a_served_simulator_has_the_faults_that_it_is_given() {
    let worn = Served::start("cim1000 --listen 0 --not-held 1");
    play(&worn.1, &[("issue --track2 42", 1, json!({ "message": "reads back differently" }))]);
    play("unused", &[("sim cim1000 --power-dip 2", 2, json!({ "message": "from 0 to 1" }))]);
}

#[test]
#[rustfmt::skip]
fn a_bad_address_is_invalid() {
    for address in ["tcp", "tcp:4001", "tcp::4001", "tcp:localhost", "tcp:localhost:0", "tcp:localhost:65536"] {
        play(address, &[("status", 2, json!({ "message": "tcp:HOST:PORT" }))]);
    }
    play("unused", &[("sim cim1000 --listen 65536", 2, json!({ "message": "HOST:PORT" }))]);
}

#[cfg(target_os = "linux")]
#[test]
fn detection_opens_the_port_once_and_follows_the_flag_for_the_modem_lines() {
    use rustix::fs::inotify::{self, CreateFlags, ReadFlags, WatchFlags};
    use rustix::fs::{Mode, OFlags, open};
    use rustix::termios::{ControlModes, tcgetattr};

    // The reader is the last that detection tries.
    let sim = Served::start("crt310");
    let port = open(&sim.1, OFlags::RDWR | OFlags::NOCTTY, Mode::empty()).unwrap();
    let watcher = inotify::init(CreateFlags::NONBLOCK).unwrap();
    // With the closes between them, opens are not merged into one event.
    inotify::add_watch(&watcher, &sim.1, WatchFlags::OPEN | WatchFlags::CLOSE).unwrap();
    let mut buffer = [std::mem::MaybeUninit::uninit(); 1024];
    let mut events = inotify::Reader::new(&watcher, &mut buffer);

    for (arguments, lowers) in [("info --modem-lines while-open", true), ("info", false)] {
        play(&sim.1, &[(arguments, 0, json!({ "model": "crt310" }))]);
        let kinds = std::iter::from_fn(|| events.next().ok().map(|event| event.events()));
        assert_eq!(
            kinds.filter(|kind| kind.contains(ReadFlags::OPEN)).count(),
            1
        );
        let modes = tcgetattr(&port).unwrap().control_modes;
        assert_eq!(modes.contains(ControlModes::HUPCL), lowers);
    }
}

#[test]
#[rustfmt::skip]
fn a_reply_that_is_like_its_command_is_no_echo() {
    let job = "issue --apdu 0020052a00=6D00";
    play("sim:cim1000", &[(job, 0, json!({ "card": "presented" }))]);
}
