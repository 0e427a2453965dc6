//! What a program sets on a `Reader` reaches the line.

use card_sim::crt310::demo_card;
use card_sim::{FaultKind, Faults, MachineFault, MachineFaults};
use cardpath::{Auth, Block, Instant, LedColor, Transport, TransportError};
use crt310_proto::command::{Accept, Initialize, ReadPosition};

use super::*;

const SECOND: Duration = Duration::from_secs(1);

#[test]
fn the_led_is_set_and_no_bin_is_full_at_first() {
    let (sim, mut reader) = empty();
    reader.set_led(LedColor::Red, None).unwrap();
    assert_eq!(
        (sim.with(|device| device.led()), reader.capture_alert()),
        (LedColor::Red, false)
    );
}

#[test]
fn a_time_out_shortens_the_patience() {
    let (sim, mut reader) = holding(demo_card());
    reader.set_timeout(Some(SECOND));
    sim.set_faults(Faults::none().rate(FaultKind::Drop, 1.0));
    let start = sim.now();
    reader.status().unwrap_err();
    assert!(sim.now().duration_since(start) < 20 * SECOND);
}

#[test]
fn a_time_out_can_give_a_motor_more_time_and_never_less() {
    for (timeout, slower) in [
        (Duration::from_millis(60), 3 * SECOND),
        (60 * SECOND, 25 * SECOND),
    ] {
        let (sim, mut reader) = holding(demo_card());
        reader.set_timeout(Some(timeout));
        sim.set_machine_faults(MachineFaults::none().place_on(
            "capture",
            0,
            MachineFault::Slow(slower),
        ));
        let start = sim.now();
        reader.capture().unwrap();
        // An interrupt would have ended the first capture, and a second would have been quick.
        assert!(sim.now().duration_since(start) >= slower, "{timeout:?}");
    }
}

#[test]
fn a_wait_without_the_heartbeat_sends_no_status_reads() {
    let messages = |has_heartbeat| {
        let (sim, mut reader) = empty();
        reader.set_heartbeat(has_heartbeat);
        reader.accept(&Entry::new().wait(12 * SECOND)).unwrap_err();
        sim.messages()
    };
    assert!(messages(true) >= messages(false) + 2);
}

#[test]
fn a_cancel_ends_one_wait_also_of_a_bare_command() {
    let (sim, mut reader) = empty();
    reader.set_timeout(Some(9 * SECOND));
    let canceller = reader.canceller();
    sim.after(SECOND, move |_| canceller.cancel());
    let error = reader
        .execute(&Accept {
            require_stripe: false,
        })
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Cancelled);
    sim.with(|device| device.add_customer(Customer::new(demo_card())));
    reader.accept(&Entry::new()).unwrap();
}

#[test]
fn a_key_is_loaded_again_only_after_a_command_that_may_have_replaced_it() {
    let (sim, mut reader) = holding(demo_card());
    let loads = |reader: &mut Reader| {
        reader.balance(Block::new(5), &Auth::default()).unwrap();
        runs(&sim, "load key")
    };
    assert_eq!(loads(&mut reader), 1);
    reader.execute(&ReadPosition).unwrap();
    assert_eq!(loads(&mut reader), 1);
    reader.execute(&Initialize::IN_PLACE).unwrap();
    assert_eq!(loads(&mut reader), 2);
}

#[test]
fn a_chip_is_activated_in_the_mode_that_was_set() {
    let (sim, mut reader) = holding(demo_card());
    let (sender, sent) = std::sync::mpsc::channel();
    reader.reconnect(Tapped(sim, sender));
    reader.set_activation(cardpath::Activation::Iso5V);
    reader.reset_chip().unwrap();
    assert!(
        sent.try_iter()
            .any(|report| report[3..].starts_with(b"CI03"))
    );
}

struct Tapped(Sim, std::sync::mpsc::Sender<Vec<u8>>);

impl Transport for Tapped {
    fn now(&self) -> Instant {
        self.0.now()
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), TransportError> {
        self.1.send(bytes.to_vec()).unwrap();
        self.0.write(bytes)
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        self.0.read(buffer, deadline)
    }
}
