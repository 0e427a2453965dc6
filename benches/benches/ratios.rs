//! Measures each speed target side by side with its baseline, and prints the ratios. It fails if
//! a target is missed.

use std::hint::black_box;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use cardpath_benches::baseline;
use cardpath_benches::corpus::{self, Corpus, FRAMES};
use cardpath_benches::protocol::{Crt310, Kyt, Protocol};
use cardpath_benches::work::{self, READ_SIZE};

/// The two sides take turns, and each keeps its best time, which is the one least disturbed.
const ROUNDS: usize = 100;
const NOISE_LEN: usize = 256 * 1024;
const FALSE_STARTS_LEN: usize = 8 * 1024;

#[derive(Clone, Copy)]
enum Target {
    AtMost(f64),
    FasterBy(f64),
    None,
}

#[derive(Default)]
struct Table {
    missed: usize,
}

/// The time for each of the `units` that `work` must count.
fn time_each(units: usize, work: &dyn Fn() -> usize) -> f64 {
    let start = Instant::now();
    let counted = black_box(work());
    let time = start.elapsed();
    assert_eq!(counted, units);
    time.as_secs_f64() * 1e9 / units as f64
}

impl Table {
    fn race(
        &mut self,
        what: &str,
        target: Target,
        ours: (usize, &dyn Fn() -> usize),
        theirs: (usize, &dyn Fn() -> usize),
    ) {
        let mut best = (f64::MAX, f64::MAX);
        for _ in 0..ROUNDS {
            best = (
                best.0.min(time_each(ours.0, ours.1)),
                best.1.min(time_each(theirs.0, theirs.1)),
            );
        }
        self.row(what, best, target);
    }

    fn frames(
        &mut self,
        what: &str,
        target: Target,
        ours: &dyn Fn() -> usize,
        theirs: &dyn Fn() -> usize,
    ) {
        self.race(what, target, (FRAMES, ours), (FRAMES, theirs));
    }

    fn row(&mut self, what: &str, (ours, theirs): (f64, f64), target: Target) {
        let ratio = ours / theirs;
        let (verdict, met) = match target {
            Target::AtMost(limit) => (format!("{ratio:.3}x  (at most {limit}x)"), ratio <= limit),
            Target::FasterBy(factor) => (
                format!("{:.1}x faster  (at least {factor}x)", 1.0 / ratio),
                1.0 / ratio >= factor,
            ),
            Target::None => (format!("{ratio:.3}x"), true),
        };
        self.missed += usize::from(!met);
        println!(
            "  {what:<52}{ours:>14.3}{theirs:>16.3}  {verdict}{}",
            if met { "" } else { "  MISSED" }
        );
    }

    fn protocol<P: Protocol>(&mut self, lead_over_bytewise: f64) {
        println!("{:<54}{:>14}{:>16}", P::NAME, "ns", "baseline");
        for corpus in Corpus::all::<P>() {
            let (name, bytes) = (corpus.name, &corpus.bytes[..]);
            let parse = || work::parse::<P>(black_box(bytes));
            let decode = || work::decode::<P>(black_box(bytes), READ_SIZE);
            self.frames(
                &format!("{name}: parse / checksum only"),
                Target::AtMost(1.2),
                &parse,
                &|| baseline::checksum_only::<P>(black_box(bytes)),
            );
            self.frames(
                &format!("{name}: parse / checksum with an index"),
                Target::None,
                &parse,
                &|| baseline::checksum_with_index::<P>(black_box(&corpus)),
            );
            self.frames(
                &format!("{name}: 4 KiB reads / parse"),
                if name == "mixed" {
                    Target::AtMost(1.5)
                } else {
                    Target::None
                },
                &decode,
                &parse,
            );
            if name == "mixed" {
                let lead = Target::FasterBy(lead_over_bytewise);
                self.frames(
                    "mixed: 4 KiB reads / a byte at a time",
                    lead,
                    &decode,
                    &|| baseline::byte_at_a_time::<P, false>(black_box(bytes)),
                );
                self.frames(
                    "mixed: 4 KiB reads / a byte at a time, tuned",
                    Target::None,
                    &decode,
                    &|| baseline::byte_at_a_time::<P, true>(black_box(bytes)),
                );
            }
            if P::NAME == Crt310::NAME {
                let reports = corpus.reports();
                self.frames(
                    &format!("{name}: HID reports / parse"),
                    Target::AtMost(1.5),
                    &|| work::reassemble(black_box(&reports)),
                    &parse,
                );
            }
        }

        let noise = corpus::noise::<P>(NOISE_LEN);
        let skip = || work::skip::<P>(black_box(&noise), READ_SIZE);
        let memchr = || baseline::memchr_only::<P>(black_box(&noise), READ_SIZE);
        self.race(
            "noise, a byte: skip / memchr",
            Target::AtMost(1.5),
            (NOISE_LEN, &skip),
            (NOISE_LEN, &memchr),
        );

        let long = corpus::false_starts::<P>(10 * FALSE_STARTS_LEN);
        let skip = |length| work::skip::<P>(black_box(&long[..length]), READ_SIZE);
        let (short, long) = (FALSE_STARTS_LEN, long.len());
        self.race(
            "false starts, a byte: 80 KiB / 8 KiB",
            Target::AtMost(1.5),
            (long, &|| skip(long)),
            (short, &|| skip(short)),
        );

        #[cfg(target_os = "linux")]
        self.wire::<P>();
        println!("  a host takes {} bytes", size_of::<P::Host>());
    }

    #[cfg(target_os = "linux")]
    fn wire<P: Protocol>(&mut self) {
        let costs = cardpath_benches::wire::measure::<P>();
        let nanos = |time: Duration| time.as_secs_f64() * 1e9;
        self.row(
            "pseudo-terminal: exchange / wire time",
            (nanos(costs.overhead), nanos(costs.wire_time)),
            Target::AtMost(0.05),
        );
        if let Some(delay) = costs.prompt_delay {
            self.row(
                "pseudo-terminal: ACK to ENQ / 1 ms",
                (nanos(delay), 1e6),
                Target::AtMost(1.0),
            );
        }
        self.row(
            "pseudo-terminal: CPU time in a second's wait",
            (costs.waiting_load * 1e9, 1e9),
            Target::AtMost(0.01),
        );
    }
}

fn main() -> ExitCode {
    // `cargo test --all-targets` runs this too, unoptimized and without the flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return ExitCode::SUCCESS;
    }
    let mut table = Table::default();
    table.protocol::<Kyt>(10.0);
    table.protocol::<Crt310>(5.0);
    println!("{} targets missed", table.missed);
    if table.missed == 0 {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}
