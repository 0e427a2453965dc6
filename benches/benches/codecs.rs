//! Criterion benchmarks of the codecs and the links.

#![allow(missing_docs, clippy::unwrap_used)]

use std::hint::black_box;

use card_core::mifare::{Block, BlockData};
use cardpath_benches::baseline;
use cardpath_benches::corpus::{self, Corpus};
use cardpath_benches::protocol::{Crt310, Kyt, Protocol};
use cardpath_benches::work::{self, Conversation, READ_SIZE};
use criterion::{Criterion, Throughput, criterion_group, criterion_main};

fn frames<P: Protocol>(criterion: &mut Criterion) {
    for corpus in Corpus::all::<P>() {
        let bytes = &corpus.bytes[..];
        let mut group = criterion.benchmark_group(format!("{}/{}", P::NAME, corpus.name));
        group.throughput(Throughput::Bytes(bytes.len() as u64));
        let mut bench = |name: &str, work: &dyn Fn(&[u8]) -> usize| {
            group.bench_function(name, |bencher| bencher.iter(|| work(black_box(bytes))));
        };
        bench("checksum only", &baseline::checksum_only::<P>);
        bench("parse", &work::parse::<P>);
        bench("4 KiB reads", &|bytes| work::decode::<P>(bytes, READ_SIZE));
        bench("one-byte reads", &|bytes| work::decode::<P>(bytes, 1));
        bench("a byte at a time", &baseline::byte_at_a_time::<P, false>);
        if P::NAME == Crt310::NAME {
            let reports = corpus.reports();
            bench("HID reports", &|_| work::reassemble(black_box(&reports)));
        }
    }
}

fn garbage<P: Protocol>(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group(format!("{}/garbage", P::NAME));
    for (name, bytes) in [
        ("noise", corpus::noise::<P>(256 * 1024)),
        ("false starts, 8 KiB", corpus::false_starts::<P>(8 * 1024)),
        ("false starts, 80 KiB", corpus::false_starts::<P>(80 * 1024)),
    ] {
        group.throughput(Throughput::Bytes(bytes.len() as u64));
        group.bench_function(name, |bencher| {
            bencher.iter(|| work::skip::<P>(black_box(&bytes), READ_SIZE))
        });
    }
}

fn exchange<P: Protocol>(criterion: &mut Criterion) {
    let mut conversation = Conversation::<P>::start();
    criterion.bench_function(&format!("{}/exchange", P::NAME), |bencher| {
        bencher.iter(|| conversation.exchange())
    });
}

const BLOCK: Block = Block::new(9);
const DATA: BlockData = BlockData::new([0x5A; 16]);

/// Frames in, typed values out, and the reverse, as a program that knows only bytes would do it.
fn typed(
    criterion: &mut Criterion,
    protocol: &str,
    encode: impl Fn(&mut [u8]) -> usize,
    parse_command: impl Fn(&[u8]),
    reply: &[u8],
    parse_reply: impl Fn(&[u8]) -> BlockData,
) {
    let mut group = criterion.benchmark_group(format!("{protocol}/typed"));
    let mut buffer = [0; 64];
    let length = encode(&mut buffer);
    assert_eq!(parse_reply(reply), DATA);
    group.bench_function("encode a block write", |bencher| {
        bencher.iter(|| encode(black_box(&mut buffer)))
    });
    group.bench_function("parse any command", |bencher| {
        bencher.iter(|| parse_command(black_box(&buffer[..length])))
    });
    group.bench_function("parse a block read's reply", |bencher| {
        bencher.iter(|| parse_reply(black_box(reply)))
    });
}

fn typed_kyt(criterion: &mut Criterion) {
    use kyt_proto::command::{AnyCommand, AnyReply, ReadBlock, WriteBlock};
    use kyt_proto::{Command, Model::Cim1000};

    typed(
        criterion,
        Kyt::NAME,
        |buffer| {
            black_box(WriteBlock {
                block: BLOCK,
                data: DATA,
            })
            .encode(Cim1000, buffer)
            .unwrap()
            .len()
        },
        |bytes| {
            drop(black_box(
                AnyCommand::parse(Cim1000, Kyt::parse(bytes).unwrap().0).unwrap(),
            ))
        },
        AnyReply::ReadBlock(DATA)
            .encode(&ReadBlock { block: BLOCK }.into(), Cim1000, &mut [0; 64])
            .unwrap(),
        |bytes| {
            ReadBlock { block: BLOCK }
                .parse_reply(Cim1000, Kyt::parse(bytes).unwrap().0)
                .unwrap()
        },
    );
}

fn typed_crt310(criterion: &mut Criterion) {
    use crt310_proto::Command;
    use crt310_proto::command::{AnyCommand, ReadBlock, WriteBlock};

    typed(
        criterion,
        Crt310::NAME,
        |buffer| {
            black_box(WriteBlock {
                block: BLOCK,
                data: DATA,
            })
            .encode(buffer)
            .unwrap()
            .len()
        },
        |bytes| {
            drop(black_box(
                AnyCommand::parse(Crt310::parse(bytes).unwrap().0).unwrap(),
            ))
        },
        &Crt310::reply(*b"CZ3", &[&[0][..], DATA.as_bytes()].concat()),
        |bytes| {
            ReadBlock { block: BLOCK }
                .parse_reply(Crt310::parse(bytes).unwrap().0)
                .unwrap()
        },
    );
}

criterion_group!(
    kyt,
    frames::<Kyt>,
    garbage::<Kyt>,
    exchange::<Kyt>,
    typed_kyt
);
criterion_group!(
    crt310,
    frames::<Crt310>,
    garbage::<Crt310>,
    exchange::<Crt310>,
    typed_crt310
);
criterion_main!(kyt, crt310);
