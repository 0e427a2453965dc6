//! Exchanges over a pseudo-terminal, with a device that answers at once.

use std::sync::mpsc;
use std::time::{Duration, Instant};

use card_core::{Transport, drive};
use io_serial::{Options, Pty, SerialPort};

use crate::protocol::Protocol;

const BAUD_RATE: u32 = 38_400;
const EXCHANGES: usize = 400;
/// How long the device makes the host wait, to see what waiting costs.
const SLOW_REPLY: Duration = Duration::from_millis(500);

/// What one exchange costs.
pub struct Costs {
    /// The median time of an exchange, less the manual's gap.
    pub overhead: Duration,
    /// The time that its bytes would take at 38400 baud.
    pub wire_time: Duration,
    /// The median time from the device's ACK to the host's prompt, where there is one.
    pub prompt_delay: Option<Duration>,
    /// The share of one core that the host uses while it waits for a reply.
    pub waiting_load: f64,
}

/// Measures status exchanges, end to end through `serialport` and the kernel.
pub fn measure<P: Protocol>() -> Costs {
    let pty = Pty::open().unwrap();
    let mut port = SerialPort::open(pty.path(), Options::new(BAUD_RATE)).unwrap();
    let (report, reports) = mpsc::channel();
    let device = std::thread::spawn(move || answer::<P>(pty, &report));
    let mut host = P::host();
    let mut exchange = || {
        let start = Instant::now();
        P::start(&mut host, port.now());
        drive(&mut host, &mut port).unwrap();
        start.elapsed()
    };
    let times: Vec<Duration> = (0..EXCHANGES).map(|_| exchange()).collect();
    let before = cpu_time();
    let waited = exchange();
    let waiting_load = (cpu_time() - before).div_duration_f64(waited);
    let _pty = device.join().unwrap();

    let (delays, bytes): (Vec<Duration>, Vec<u32>) = reports.iter().unzip();
    Costs {
        overhead: median(times).saturating_sub(P::GAP),
        wire_time: Duration::from_secs(1) * bytes[1] * P::BITS_PER_BYTE / BAUD_RATE,
        prompt_delay: P::PROMPT.map(|_| median(delays)),
        waiting_load,
    }
}

/// Plays the device. For each exchange it reports the prompt's delay and the count of bytes.
fn answer<P: Protocol>(mut pty: Pty, report: &mpsc::Sender<(Duration, u32)>) -> Pty {
    let mut buffer = [0; 256];
    let mut read_until = |pty: &mut Pty, wanted: u8| loop {
        let count = pty.read(&mut buffer, card_core::Instant::MAX).unwrap();
        if let Some(at) = memchr::memchr(wanted, &buffer[..count]) {
            return buffer[at..count].to_vec();
        }
    };
    // The host's first probe comes before the exchanges, and the slow one after.
    for number in 0..EXCHANGES + 2 {
        let command = read_until(&mut pty, P::START[0]);
        let reply = P::reply(*command[P::HEADER_LEN..].first_chunk().unwrap(), &[0x40]);
        let acknowledged = Instant::now();
        pty.write(&[0x06]).unwrap();
        P::PROMPT.map(|prompt| read_until(&mut pty, prompt));
        let bytes = command.len() + reply.len() + 2 + usize::from(P::PROMPT.is_some());
        report
            .send((acknowledged.elapsed(), bytes.try_into().unwrap()))
            .unwrap();
        if number == EXCHANGES + 1 {
            std::thread::sleep(SLOW_REPLY);
        }
        pty.write(&reply).unwrap();
    }
    pty
}

fn median(mut times: Vec<Duration>) -> Duration {
    times.sort();
    times[times.len() / 2]
}

/// The time that this thread has spent on a core.
fn cpu_time() -> Duration {
    let statistics = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap();
    Duration::from_nanos(statistics.split(' ').next().unwrap().parse().unwrap())
}
