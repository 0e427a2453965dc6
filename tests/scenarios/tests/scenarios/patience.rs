//! When the host tries again, at which speed, and when it stops.

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use card_core::{Blocking, Cause, Instant, Transport, TransportError, block_on};
use card_ops::{Canceller, Dispenser, ErrorKind, Outcome};
use card_sim::kyt::KytMachine;
use card_sim::{Fault, FaultKind, Faults, Sim};
use kyt_proto::Model;
use kyt_proto::command::{BaudRate, Capture};

const SECOND: Duration = Duration::from_secs(1);

/// A line that notes the speeds that it is set to, and counts the reads that fail.
struct Noted {
    sim: Sim<KytMachine>,
    speeds: Vec<u32>,
    failed_reads: u32,
}

impl Transport for Noted {
    fn now(&self) -> Instant {
        self.sim.now()
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        self.sim.write(bytes)
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        self.sim
            .read(buffer, deadline)
            .inspect_err(|_| self.failed_reads += 1)
    }

    fn set_baud_rate(&mut self, baud: u32) -> Result<(), TransportError> {
        self.speeds.push(baud);
        self.sim.set_baud_rate(baud)
    }
}

type Host = Dispenser<Blocking<Noted>>;

fn connect(machine: KytMachine) -> (Sim<KytMachine>, Host) {
    let mut sim = Sim::new(machine);
    sim.set_baud_rate(38_400).unwrap();
    let line = Noted {
        sim: sim.clone(),
        speeds: Vec::new(),
        failed_reads: 0,
    };
    (sim, Dispenser::new(Blocking(line), Model::Chm1800))
}

/// A host whose machine has answered.
fn answered() -> (Sim<KytMachine>, Host) {
    let (sim, mut host) = connect(KytMachine::new(Model::Chm1800));
    host.assume_baud_rate(38_400);
    block_on(host.status()).unwrap();
    sim.advance(SECOND);
    (sim, host)
}

fn silence() -> Faults {
    Faults::none().rate(FaultKind::Drop, 1.0)
}

#[test]
fn a_wrong_guess_at_the_speed_is_tried_again_last() {
    let (sim, mut host) = connect(KytMachine::new(Model::Chm1800));
    sim.set_faults(silence());
    host.guess_baud_rate(38_400);
    block_on(host.status()).unwrap_err();
    assert_eq!(
        host.into_transport().0.speeds,
        [9600, 19_200, 57_600, 38_400]
    );

    let (_, mut host) = connect(KytMachine::new(Model::Chm1800).with_baud_rate(BaudRate::B19200));
    host.guess_baud_rate(38_400);
    assert_eq!(block_on(host.baud_rate()).unwrap(), Some(19_200));
}

#[test]
fn after_a_change_of_speed_with_no_reply_the_new_speed_is_tried_first() {
    let (sim, mut host) = answered();
    sim.set_faults(silence());
    let error = block_on(host.set_baud_rate(BaudRate::B57600)).unwrap_err();
    assert_eq!(error.outcome(), Outcome::Unknown);
    assert_eq!(
        host.into_transport().0.speeds[..4],
        [57_600, 9600, 19_200, 38_400]
    );
}

#[test]
fn a_read_is_tried_for_ten_time_outs() {
    let (sim, mut host) = answered();
    host.set_timeout(Some(SECOND));
    sim.set_faults(silence());
    let start = sim.now();
    block_on(host.status()).unwrap_err();
    let seconds = sim.now().duration_since(start).as_secs();
    assert!((10..16).contains(&seconds), "{seconds}");
}

#[test]
fn a_command_that_was_rejected_three_times_is_not_sent_again() {
    let (sim, mut host) = answered();
    // Each copy is followed by its NAK, six asks and the five messages of a probe.
    let damage =
        |faults: Faults, copy: u64| faults.place(13 * copy, Fault::Damage { at: 6, mask: 1 });
    sim.set_faults((0..3).fold(Faults::none(), damage));
    let error = block_on(host.execute(&Capture)).unwrap_err();
    assert_eq!(
        (error.outcome(), error.kind()),
        (Outcome::NotRun, ErrorKind::Link(Cause::Rejected))
    );
    assert_eq!(sim.messages(), 39);
}

#[test]
fn a_transport_that_fails_is_not_tried_again() {
    let (sim, mut host) = answered();
    sim.unplug_after(Duration::ZERO);
    sim.advance(SECOND);
    block_on(host.status()).unwrap_err();
    assert_eq!(host.into_transport().0.failed_reads, 1);
}

#[test]
fn a_cancel_that_came_first_sends_nothing() {
    static FLAG: AtomicBool = AtomicBool::new(false);
    let (sim, mut host) = answered();
    let canceller = Canceller::from_static(&FLAG);
    canceller.cancel();
    sim.set_faults(Faults::none());
    let error = block_on(host.until(&canceller).eject()).unwrap_err();
    assert_eq!((error.kind(), sim.messages()), (ErrorKind::Cancelled, 0));
    assert!(canceller.take() && !canceller.take());
}

#[test]
fn a_cancel_ends_the_wait_for_a_silent_machine_after_a_change_too() {
    let (sim, mut host) = answered();
    let canceller = Canceller::default();
    let mut host = host.until(&canceller);
    block_on(host.execute(&Capture)).unwrap_err();
    canceller.cancel();
    sim.set_faults(silence());
    let start = sim.now();
    block_on(host.status()).unwrap_err();
    assert!(sim.now().duration_since(start) < 15 * SECOND);
}

#[test]
fn a_command_that_is_refused_unsent_leaves_the_speed_a_guess() {
    let (_, mut host) = connect(KytMachine::new(Model::Chm1800).with_baud_rate(BaudRate::B19200));
    host.guess_baud_rate(38_400);
    assert_eq!(
        block_on(host.clean_head()).unwrap_err().kind(),
        ErrorKind::Invalid
    );
    assert_eq!(block_on(host.baud_rate()).unwrap(), Some(19_200));
}

#[test]
fn a_listener_hears_that_the_transport_has_failed() {
    let (sim, mut host) = answered();
    let (sender, heard) = std::sync::mpsc::channel();
    host.on_event(move |event| sender.send(event.change).unwrap());
    sim.unplug_after(Duration::ZERO);
    sim.advance(SECOND);
    block_on(host.status()).unwrap_err();
    assert_eq!(heard.try_recv(), Ok(card_ops::Change::Offline));
}

#[test]
fn debug_shows_the_state_of_the_link() {
    let (_, mut host) = connect(KytMachine::new(Model::Chm1800));
    assert_eq!(
        format!("{:?}", host.until(&Canceller::default())),
        "Until { .. }"
    );
    assert!(format!("{:?}", host.into_session()).contains("idle"));
}

#[test]
fn a_poll_waits_as_long_as_the_time_out_that_was_set() {
    let (sim, mut host) = answered();
    host.set_timeout(Some(9 * SECOND));
    sim.set_faults(Faults::none().place(3, Fault::Delay(SECOND)));
    block_on(host.next_event(Duration::ZERO)).unwrap();
    // The sensors and the stacker, each with a command, an ACK, an ENQ, a reply and an ACK.
    assert_eq!(sim.messages(), 10);
}
