//! A masked trace holds no card data, under any chunking and after any damage.

use std::io::{self, Write};
use std::sync::mpsc::{Sender, channel};
use std::time::Duration;

use card_core::hex::Hex;
use card_core::{Instant, Transport, TransportError};
use cardpath::trace::{Masking, Trace};

use crate::capture::{MOST_EVENTS, decode};
use crate::input::{Input, cut};
use crate::reference::Format::{self, Crt310, Kyt};
use crate::reference::{REPORT_LEN, padded};

/// Part of every secret.
const CANARY: [u8; 3] = [0xD1, 0xC7, 0xE3];

/// A format, whether the host sends it, and the text that comes before the secret.
const CARRIERS: [(Format, bool, &[u8]); 16] = [
    (Kyt, true, b"M33\x02"),
    (Kyt, true, b"R32\x01\x00"),
    (Kyt, true, b"R52"),
    (Kyt, true, b"I22\x00\x10"),
    (Kyt, true, b"Z99\x09"),
    (Kyt, false, b"M31\x00\x00\x01"),
    (Kyt, false, b"R31\x00\x00\x01"),
    (Kyt, false, b"I22\x00\x00\x01"),
    (Crt310, true, b"CI9"),
    (Crt310, true, b"CZ3W\x01\x00"),
    (Crt310, true, b"CR3"),
    (Crt310, true, b"C~~"),
    (Crt310, false, b"P6202"),
    (Crt310, false, b"PI402"),
    (Crt310, false, b"PZ302\x00"),
    (Crt310, false, b"PR302"),
];

/// A read or a write, after a pause.
struct Transfer {
    pause: Duration,
    from_host: bool,
    bytes: Vec<u8>,
}

pub(crate) fn check(mut input: Input<'_>) {
    let (format, from_host, head) = input.pick(&CARRIERS);
    let in_reports = format == Crt310 && input.flag();
    let sizes = if in_reports {
        [REPORT_LEN; 4]
    } else {
        input.sizes()
    };
    let secret = [input.bytes(100), &CANARY, input.bytes(100)].concat();
    let frame = |secret: &[u8]| format.seal(&[head, secret].concat());
    let transfers = |mut message: Vec<u8>, from_host, sizes: &[usize]| -> Vec<Transfer> {
        if in_reports {
            // A device may pad with what its buffer held.
            message = padded(message, if from_host { 0xFF } else { CANARY[0] });
        }
        let transfer = |chunk: &[u8]| Transfer {
            pause: Duration::ZERO,
            from_host,
            bytes: chunk.to_vec(),
        };
        cut(&message, sizes).map(transfer).collect()
    };

    let plain = Transfer {
        pause: Duration::ZERO,
        from_host,
        bytes: frame(&vec![0x55; secret.len()]),
    };
    assert_eq!(
        record(transfers(frame(&secret), from_host, &sizes)),
        record(vec![plain]),
        "the trace depends on the secret or the chunking"
    );

    // The documented exception: a valid frame in the data of one that lost its start.
    if (1..frame(&secret).len()).any(|at| {
        [Kyt, Crt310]
            .iter()
            .any(|inner| inner.starts_frame(&frame(&secret)[at..]))
    }) {
        return;
    }
    let mut traffic = Vec::new();
    for _ in 0..6 {
        let mut message = frame(&secret);
        input.damage(&mut message);
        for mut transfer in transfers(message, from_host, &sizes) {
            let (choice, status) = (input.below(8), format.seal(b"C11"));
            match choice {
                1 => traffic.extend(transfers(
                    vec![input.pick(&[0x05, 0x06, 0x15])],
                    input.flag(),
                    &sizes,
                )),
                2 => traffic.extend(transfers(status, true, &sizes)),
                3 => transfer.pause = Duration::from_millis(input.byte().into()),
                // A lost report.
                4 if in_reports => continue,
                _ => {}
            }
            traffic.push(transfer);
        }
        if input.is_empty() {
            break;
        }
    }
    let trace = record(traffic);
    assert!(
        !trace.contains(&format!("{:#}", Hex(&CANARY))),
        "the secret shows:\n{trace}"
    );
    let (events, error) = decode(trace.as_bytes());
    assert_eq!(error, None, "{trace}");
    assert!(
        events.len() == trace.lines().count() - 1 || events.len() == MOST_EVENTS,
        "a line is not one event:\n{trace}"
    );
}

fn record(traffic: Vec<Transfer>) -> String {
    let (lines, written) = channel();
    let trace = Trace::new(Lines(lines), Masking::Masked).unwrap();
    let mut port = trace.record(Mirror(Instant::ZERO));
    for Transfer {
        pause,
        from_host,
        mut bytes,
    } in traffic
    {
        port.read(&mut [], port.now() + pause).unwrap();
        if from_host {
            port.write(&bytes).unwrap();
        } else {
            port.read(&mut bytes, port.now()).unwrap();
        }
    }
    drop(port);
    String::from_utf8(written.try_iter().flatten().collect()).unwrap()
}

/// A transport whose read waits until its deadline, and returns what the buffer already holds.
struct Mirror(Instant);

impl Transport for Mirror {
    fn now(&self) -> Instant {
        self.0
    }

    fn write(&mut self, _: &[u8]) -> Result<(), TransportError> {
        Ok(())
    }

    fn read(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<usize, TransportError> {
        self.0 = deadline;
        Ok(buffer.len())
    }
}

struct Lines(Sender<Vec<u8>>);

impl Write for Lines {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.send(bytes.to_vec()).map_err(io::Error::other)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
