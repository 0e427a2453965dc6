//! What only firmware uses: a polled UART, a loop of its own, and jobs with no allocator.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::pin::pin;
use std::time::Duration;

use card_core::mifare::{Block, KeyType, Sector, SectorTrailer};
use card_core::uart::Uart;
use card_core::{Blocking, Instant, Transport, TransportError, block_on};
use card_ops::{Auth, CardFate, Dispenser, Job, Mailbox, Permanence};
use card_sim::kyt::KytMachine;
use card_sim::{FaultKind, Faults, Sim};
use kyt_proto::Model;

/// A UART that moves one byte at a time. Each look at it takes a millisecond.
struct Polled(Sim<KytMachine>, VecDeque<u8>);

impl embedded_io::ErrorType for Polled {
    type Error = Infallible;
}

impl embedded_io::ReadReady for Polled {
    fn read_ready(&mut self) -> Result<bool, Infallible> {
        let (mut buffer, deadline) = ([0; 64], self.0.now() + Duration::from_millis(1));
        let count = self.0.read(&mut buffer, deadline).unwrap();
        self.1.extend(&buffer[..count]);
        Ok(!self.1.is_empty())
    }
}

impl embedded_io::Read for Polled {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Infallible> {
        // With nothing there, a real one would block.
        buffer[0] = self.1.pop_front().unwrap();
        Ok(1)
    }
}

impl embedded_io::Write for Polled {
    fn write(&mut self, bytes: &[u8]) -> Result<usize, Infallible> {
        self.0.write(bytes).unwrap();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> Result<(), Infallible> {
        Ok(())
    }
}

#[test]
fn a_polled_uart_issues_one_card_on_a_lossy_line() {
    let sim = Sim::new(KytMachine::new(Model::Cim1000).with_blanks(3));
    sim.set_faults(Faults::seeded(1).rate(FaultKind::Drop, 0.1));
    let uart = Uart::new(Polled(sim.clone(), VecDeque::new()), || sim.now());
    let mut machine = Dispenser::new(Blocking(uart), Model::Cim1000);
    let issued = block_on(machine.issue(&Job::new().value(Block::new(4), 500))).unwrap();
    let left = sim.with(|machine| machine.counts().stacker);
    assert_eq!((issued.card, left), (CardFate::Presented, 2));
}

#[test]
fn an_operation_bears_any_order_of_calls() {
    let mut answered = 0;
    for seed in 0..200 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut sim = Sim::new(KytMachine::new(Model::Cim1000));
        let mailbox = Mailbox::new();
        let mut machine = Dispenser::new(&mailbox, Model::Cim1000);
        // Each operation is dropped wherever it has got to, and the next finds what it left.
        for _ in 0..5 {
            let status = pin!(machine.status());
            let (mut status, mut results) = (mailbox.start(sim.now(), status), 0);
            for _ in 0..random.usize(..300) {
                let mut bytes = vec![0; random.usize(1..1500)];
                match random.u8(..100) {
                    0 => status.handle_transport_error(TransportError::Io(None)),
                    1 => status.handle_timeout(Instant::from_micros(random.u64(..))),
                    2 => status.handle_timeout(Instant::ZERO),
                    3 => {
                        random.fill(&mut bytes);
                        status.handle_input(sim.now(), &bytes);
                    }
                    4..20 => status.handle_timeout(sim.now()),
                    20..55 => {
                        if let Some(bytes) = status.poll_transmit(sim.now()) {
                            sim.write(&bytes).unwrap();
                        }
                    }
                    55..90 => {
                        let deadline = sim.now() + Duration::from_millis(100);
                        let count = sim.read(&mut bytes, deadline).unwrap();
                        status.handle_input(sim.now(), &bytes[..count]);
                    }
                    _ => {
                        if let Some(result) = status.poll_event() {
                            results += 1;
                            answered += u32::from(result.is_ok());
                        }
                        assert_eq!(status.poll_timeout().is_none(), results == 1, "{seed}");
                        assert!(results <= 1, "{seed}");
                    }
                }
            }
        }
    }
    assert!(answered > 100, "only {answered} got as far as an answer");
}

/// A workspace build turns `alloc` on, so the limits are met only by `cargo test -p card-ops`.
#[test]
#[cfg(all(feature = "apdus", feature = "locks"))]
fn a_job_past_its_room_is_refused_unless_there_is_an_allocator() {
    use card_ops::{ErrorKind, Outcome};

    fn sector(index: u8) -> Sector {
        Sector::new(index + 1).unwrap()
    }
    type Add = fn(Job, u8) -> Job;
    let limits: [(u8, Add, &str); 4] = [
        (
            16,
            |job, n| job.value(Block::new(4 + n / 2 * 4 + n % 2), 1),
            "block 36",
        ),
        (
            4,
            |job, n| job.lock(sector(n), SectorTrailer::default(), Permanence::Refuse),
            "the lock of sector 5",
        ),
        (
            4,
            |job, n| job.sector_auth(sector(n), Auth::stored(KeyType::A)),
            "the key of sector 5",
        ),
        (18, |job, _| job.apdu(&[0, 0xA4, 0, 0], &[]), "APDU 19"),
    ];
    for (room, add, what) in limits {
        let full = (0..room).fold(Job::new(), add);
        full.check(Model::Cim1000).unwrap();
        let refusal = add(full, room).check(Model::Cim1000).err();
        let message = format!("the job has no room for {what}");
        assert_eq!(
            refusal.map(|error| (error.outcome(), error.kind(), error.to_string())),
            cfg!(not(feature = "alloc")).then_some((Outcome::NotRun, ErrorKind::Invalid, message))
        );
    }
}

#[test]
fn a_step_that_is_not_linked_is_refused_by_its_feature_with_nothing_sent() {
    let sector = Sector::new(1).unwrap();
    let plus = Auth::plus(KeyType::A, "00".repeat(16).parse().unwrap());
    let steps = [
        (
            "apdus",
            cfg!(feature = "apdus"),
            Job::new().apdu(&[0, 0xA4, 0, 0], &[]),
        ),
        (
            "locks",
            cfg!(feature = "locks"),
            Job::new().lock(sector, SectorTrailer::default(), Permanence::Refuse),
        ),
        (
            "mifare-plus",
            cfg!(feature = "mifare-plus"),
            Job::new().value(Block::new(4), 1).auth(plus),
        ),
        ("print", cfg!(feature = "print"), Job::new().erase()),
        (
            "print",
            cfg!(feature = "print"),
            Job::new().print("Room 12".parse().unwrap()),
        ),
    ];
    for (feature, is_linked, job) in steps {
        let model = if feature == "print" {
            Model::Cip1000
        } else {
            Model::Cim1000
        };
        let sim = Sim::new(KytMachine::new(model));
        let issued = block_on(Dispenser::new(Blocking(sim.clone()), model).issue(&job));
        let message = format!("this needs the `{feature}` feature of card-ops");
        let is_refused = issued.is_err_and(|error| error.to_string() == message);
        assert_eq!(
            (is_refused, sim.messages() == 0),
            (!is_linked, !is_linked),
            "{feature}"
        );
    }
}

#[test]
fn a_request_that_the_model_refuses_names_what_it_lacks() {
    let refusal = Job::new().value(Block::new(64), 1).check(Model::Chm1800);
    let model = if cfg!(feature = "alloc") {
        "the CHM-1800"
    } else {
        "this model"
    };
    assert_eq!(
        refusal.unwrap_err().to_string(),
        format!("{model} does not offer sectors past 15 (blocks past 63)")
    );
}
