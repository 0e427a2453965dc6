//! A dispenser behind a serial device server on loopback, which closes connections or hangs.

use std::io::{ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex, Weak};
use std::thread;
use std::time::Duration;

use card_core::Transport;
use card_sim::Sim;
use card_sim::kyt::KytMachine;
use cardpath::{Change, Dispenser, Job, KytModel};

/// What is left of a connection once its server has read it to the end.
type Ending = Result<usize, ErrorKind>;

/// It takes several clients, and serves the latest.
struct Server {
    listener: TcpListener,
    client: Option<TcpStream>,
    sim: Sim<KytMachine>,
}

impl Server {
    /// Serves until the result is dropped.
    fn start() -> (Arc<Mutex<Self>>, Dispenser) {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let address = format!("tcp:{}", listener.local_addr().unwrap());
        let server = Arc::new(Mutex::new(Self {
            listener,
            client: None,
            sim: Sim::new(KytMachine::new(KytModel::Chm1800)),
        }));
        let running = Arc::downgrade(&server);
        thread::spawn(move || {
            while let Some(server) = Weak::upgrade(&running) {
                server.lock().unwrap().relay();
                thread::sleep(Duration::from_millis(1));
            }
        });
        (server, Dispenser::open(&address).unwrap())
    }

    /// Passes on what each side has sent. The machine works at once.
    fn relay(&mut self) {
        if let Ok((client, _)) = self.listener.accept() {
            client.set_nonblocking(true).unwrap();
            self.client = Some(client);
        }
        let Some(client) = &mut self.client else {
            return;
        };
        let mut buffer = [0; 256];
        match client.read(&mut buffer) {
            Ok(0) => return self.client = None,
            Ok(count) => self.sim.write(&buffer[..count]).unwrap(),
            Err(_) => return,
        }
        let deadline = self.sim.now() + Duration::from_secs(1);
        while let count @ 1.. = self.sim.read(&mut buffer, deadline).unwrap() {
            let _ = client.write_all(&buffer[..count]);
        }
    }

    /// Leaves the connection open, and serves it no more.
    fn hang(&mut self) -> TcpStream {
        self.client.take().unwrap()
    }

    fn cards_drawn(&self) -> u64 {
        self.sim.with(|machine| 200 - machine.counts().stacker)
    }
}

fn ending(mut connection: TcpStream) -> Ending {
    connection.set_nonblocking(false).unwrap();
    let wait = Some(Duration::from_secs(1));
    connection.set_read_timeout(wait).unwrap();
    let result = connection.read_to_end(&mut Vec::new());
    result.map_err(|error| error.kind())
}

#[test]
fn an_operation_runs_after_the_server_has_closed_an_idle_connection() {
    let (server, mut machine) = Server::start();
    for cards in 1..=2 {
        server.lock().unwrap().client = None;
        thread::sleep(Duration::from_millis(20));
        machine.issue(&Job::new().drop_card()).unwrap();
        assert_eq!(server.lock().unwrap().cards_drawn(), cards);
    }
}

#[test]
fn a_host_resets_the_connection_that_a_server_hangs_on_and_comes_back() {
    let (server, mut machine) = Server::start();
    while machine.next_event(Duration::ZERO).unwrap().is_some() {}
    let hung = server.lock().unwrap().hang();
    let mut next = || {
        let event = machine.next_event(Duration::from_secs(5)).unwrap();
        event.map(|event| event.change)
    };
    assert_eq!(next(), Some(Change::Offline));
    assert_eq!(ending(hung), Err(ErrorKind::ConnectionReset));
    assert_eq!(next(), Some(Change::Online));
    machine.issue(&Job::new()).unwrap();
    assert_eq!(server.lock().unwrap().cards_drawn(), 1);
}
