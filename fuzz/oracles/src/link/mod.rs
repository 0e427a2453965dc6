//! A link under any order of calls, bytes and times, held to the outcome rule.

mod either;
mod ledger;

use std::time::Duration;

use card_core::{Code, Instant, Options, Repeat, RequestError, Spec, TransportError};
use crt310_proto::Framing;
use either::{Bare, Scripted};

use self::ledger::{Ledger, Order};
use crate::input::Input;
use crate::reference::{Format, REPORT_LEN, padded};

/// How much longer than its time-outs an exchange may take.
const SLACK: Duration = Duration::from_secs(120);
/// The longest time-out here, but for a wait without end.
const LONGEST: Duration = Duration::from_secs(25);

pub(crate) fn kyt(input: Input<'_>) {
    let host = kyt_proto::Host::new(kyt_proto::Model::Cim1000);
    Rig::new(host, Format::Kyt, false).run(input);
}

pub(crate) fn crt310(mut input: Input<'_>) {
    let framing = input.pick(&[Framing::Serial, Framing::Hid]);
    let host = crt310_proto::Host::new(framing);
    Rig::new(host, Format::Crt310, framing == Framing::Hid).run(input);
}

struct Rig<L> {
    link: L,
    format: Format,
    in_reports: bool,
    now: Instant,
    timeout: Duration,
    /// The code of the host's last frame.
    last_code: [u8; 3],
    ledger: Ledger,
}

impl<L: Scripted> Rig<L> {
    fn new(link: L, format: Format, in_reports: bool) -> Self {
        Self {
            link,
            format,
            in_reports,
            now: Instant::ZERO,
            timeout: Duration::ZERO,
            last_code: *b"C11",
            ledger: Ledger::new(format),
        }
    }

    fn run(mut self, mut input: Input<'_>) {
        let pace = input.pick(&[None, Some(3), Some(40), Some(190), Some(900)]);
        let mut said = Vec::new();
        while !input.is_empty() {
            match input.below(16) {
                0 => self.start(&mut input),
                1 => _ = self.transmit(),
                2 => self.run_timers(),
                3 => self.take_event(),
                4 => self.link.cancel(self.now),
                5 => self
                    .link
                    .handle_transport_error(TransportError::Disconnected),
                6 => self.now = self.now + Duration::from_millis(u64::from(input.byte()).pow(2)),
                7 => self.wait(Instant::MAX),
                8 => while self.transmit() {},
                9 => self.answer_well(&mut input),
                _ => {
                    let (message, is_whole) = self.message(&mut input);
                    self.feed(&message, is_whole);
                    said.push((message, is_whole));
                }
            }
            assert!(self.ledger.is_open() || self.link.poll_timeout().is_none());
        }
        self.see_out(
            pace.map(Duration::from_millis),
            &said[said.len().saturating_sub(3)..],
        );
    }

    fn code(&self, input: &mut Input<'_>) -> [u8; 3] {
        *input.pick(match self.format {
            Format::Kyt => &[b"R42", b"C31", b"C11", b"C12", b"C13", b"C16"],
            Format::Crt310 => &[b"C31", b"CI5", b"C10", b"C11", b"CA1", b"CI9"],
        })
    }

    fn start(&mut self, input: &mut Input<'_>) {
        let code = self.code(input);
        let repeat = input.pick(&[Repeat::Once, Repeat::Idempotent, Repeat::ReadOnly]);
        // Only a CRT-310 can be stopped, so only it is given a wait without end.
        let longest = if self.format == Format::Crt310 {
            Duration::MAX
        } else {
            LONGEST
        };
        let timeout = input.pick(&[
            Duration::from_secs(2),
            Duration::ZERO,
            Duration::from_millis(90),
            LONGEST,
            longest,
        ]);
        let data = vec![input.byte(); input.pick(&[1, 150])];
        let trusts_nak = !input.flag();
        let options = if trusts_nak {
            Options::new()
        } else {
            Options::new().distrust_nak()
        };
        let text = [&code, &data[..]].concat();
        let command = Bare::new(Spec::new(Code::new(code), "any", repeat, timeout), data);
        let started = self.link.begin(self.now, &command, options);
        assert_eq!(
            started.err(),
            self.ledger.is_open().then_some(RequestError::InFlight)
        );
        if started.is_ok() {
            self.timeout = timeout;
            self.ledger.open(Order {
                text,
                repeat,
                trusts_nak,
            });
        }
    }

    fn reply(&self, code: [u8; 3], input: &mut Input<'_>) -> Vec<u8> {
        let head = match (self.format, input.below(3)) {
            (Format::Kyt, 0) => [&code, L::GOOD].concat(),
            (Format::Kyt, 1) => [code, [0x20, 0x07, 0]].concat(),
            (Format::Crt310, kind @ (0 | 1)) => [&[b"PN"[kind]], &code[1..], L::GOOD].concat(),
            _ => code.to_vec(),
        };
        self.format
            .seal(&[head, vec![input.byte(); input.pick(&[0, 1, 2, 100])]].concat())
    }

    /// Something that a device or a line may say, and whether it is one sound message.
    fn message(&self, input: &mut Input<'_>) -> (Vec<u8>, bool) {
        let third: &[u8] = if self.format == Format::Kyt {
            &[0x18]
        } else {
            &[0x10, 0x04]
        };
        match input.below(7) {
            0 => (vec![0x06], true),
            1 => (vec![0x15], true),
            2 => (third.to_vec(), true),
            3 => (self.reply(self.last_code, input), true),
            4 => (self.reply(self.code(input), input), true),
            5 => {
                let mut frame = self.reply(self.last_code, input);
                input.damage(&mut frame);
                (frame, false)
            }
            _ => (input.bytes(REPORT_LEN).to_vec(), false),
        }
    }

    fn feed(&mut self, bytes: &[u8], is_whole: bool) {
        let bytes = if self.in_reports {
            &padded(bytes.to_vec(), 0xFF)
        } else {
            bytes
        };
        self.ledger.input(self.now, bytes, is_whole);
        self.link.handle_input(self.now, bytes);
    }

    /// One turn of a healthy device, which takes the fuzzer past the probes in one step.
    fn answer_well(&mut self, input: &mut Input<'_>) {
        self.wait(self.now + Duration::from_millis(5));
        self.feed(&[0x06], true);
        self.feed(&self.reply(self.last_code, input), true);
        self.wait(self.now + Duration::from_millis(5));
    }

    fn transmit(&mut self) -> bool {
        let Some(bytes) = self.link.poll_transmit(self.now) else {
            return false;
        };
        self.ledger.output(bytes);
        if let Some(&[b'C', cm, pm, ..]) = bytes.get(L::CODE_AT..) {
            self.last_code = [b'C', cm, pm];
        }
        true
    }

    fn run_timers(&mut self) {
        self.link.handle_timeout(self.now);
        self.ledger.timers_ran(self.now);
    }

    /// Sends what is due, before and after a wait until the link's deadline or `latest`.
    fn wait(&mut self, latest: Instant) {
        while self.transmit() {}
        if let Some(deadline) = self.link.poll_timeout() {
            assert!(deadline < Instant::MAX, "the link sleeps for ever");
            self.now = self.now.max(deadline.min(latest));
            self.run_timers();
        }
        while self.transmit() {}
    }

    fn take_event(&mut self) {
        let has_ended = self.ledger.is_open() && self.link.poll_timeout().is_none();
        let event = self.link.poll_event();
        assert_eq!(
            event.is_some(),
            has_ended,
            "an exchange has either a deadline or its event"
        );
        if let Some(event) = event {
            self.ledger.close(event);
        }
    }

    /// Ends the exchange, on a line that is silent or repeats `messages` at `pace` for ever.
    fn see_out(mut self, pace: Option<Duration>, messages: &[(Vec<u8>, bool)]) {
        if self.timeout == Duration::MAX {
            self.link.cancel(self.now);
        }
        let limit = self.now + self.timeout.min(LONGEST) * 3 + SLACK;
        let (mut next, mut stalls) = (pace.map_or(Instant::MAX, |pace| self.now + pace), 0);
        while self.link.poll_timeout().is_some() {
            let before = self.now;
            self.wait(next);
            if let Some(pace) = pace.filter(|_| self.now == next) {
                for (message, is_whole) in messages {
                    self.feed(message, *is_whole);
                }
                next = next + pace;
            }
            stalls = if self.now == before { stalls + 1 } else { 0 };
            assert!(self.now < limit && stalls < 20, "the exchange does not end");
        }
        self.take_event();
        assert!(self.link.poll_event().is_none());
    }
}
