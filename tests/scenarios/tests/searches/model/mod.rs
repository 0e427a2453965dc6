//! A model check of the link. `docs/link.md` says what it assumes and what it finds.

mod devices;
#[path = "../../../../../fuzz/oracles/src/link/either.rs"]
mod either;
mod explore;
mod host;
mod judge;
mod message;
mod world;

use std::collections::BTreeMap;

use card_core::Options;
use card_core::Repeat::{Idempotent, Once, ReadOnly};
use card_sim::kyt::Readings;
use crt310_proto::Framing;
use kyt_proto::Model;

use devices::{Crt310, Device, Kyt};
use explore::explore;
use host::{Hosts, Link, Task};
use judge::Breach;
use world::Kinds;

/// Each class of command follows one that it could be confused with. The read has a probe's code.
const KYT_TASKS: &[Task] = &[
    Task::Single("I22", Once),
    Task::Single("I22", Once),
    Task::Single("C24", Idempotent),
    Task::Single("C13", ReadOnly),
    Task::Single("C13", ReadOnly),
];
/// The APDU goes out in three parts, and its response comes in three.
const CRT310_TASKS: &[Task] = &[
    Task::Apdu(600),
    Task::Single("C51", Idempotent),
    Task::Single("C10", ReadOnly),
    Task::Single("C10", ReadOnly),
];

/// A search, and the fewest faults that break each rule in it. No other rule may break at all.
#[derive(Clone, Copy)]
struct Check {
    options: Options,
    kinds: Kinds,
    most_faults: usize,
    expected: &'static [(Breach, usize)],
}

impl Check {
    fn on_kyt(self) {
        let link = kyt_proto::Host::new(Model::Cim1000);
        self.run("KYT", link, KYT_TASKS, Readings::all().map(Kyt::new));
    }

    fn on_crt310(self) {
        let link = crt310_proto::Host::new(Framing::Serial);
        self.run("CRT-310", link, CRT310_TASKS, [Crt310::default()]);
    }

    fn run(
        self,
        name: &str,
        link: impl Link,
        tasks: &'static [Task],
        devices: impl IntoIterator<Item = impl Device>,
    ) {
        let mut hosts = Hosts::new(link, tasks, self.options);
        let mut states = 0;
        let mut fewest = BTreeMap::new();
        for (reading, device) in devices.into_iter().enumerate() {
            let findings = explore(&mut hosts, device, self.kinds, self.most_faults);
            states += findings.states;
            for (breach, story) in findings.breaches {
                let allows = |&(known, least)| known == breach && story.faults >= least;
                let is_allowed = self.expected.iter().any(allows);
                assert!(is_allowed, "{name}, reading {reading}: {breach:?} {story}");
                let least = fewest.entry(breach).or_insert(story.faults);
                *least = story.faults.min(*least);
            }
        }
        let fewest = Vec::from_iter(fewest);
        println!(
            "{name}, up to {} of {:?} faults: {states} states; the fewest that break a rule: {fewest:?}",
            self.most_faults, self.kinds
        );
        // A search that no longer finds these has gone blind.
        let mut within_reach = self.expected.to_vec();
        within_reach.retain(|&(_, faults)| faults <= self.most_faults);
        assert_eq!(fewest, within_reach, "{name}");
    }
}

/// With a NAK that it believes, the link can be made to send a command again, or to call it not
/// run. A forged ACK can pass an old reply off as a poll's.
fn by_default(kinds: Kinds, most_faults: usize) {
    let check = Check {
        options: Options::new(),
        kinds,
        most_faults,
        expected: &[
            (Breach::RanTwice, 3),
            (Breach::FalseNotRun, 5),
            (Breach::StalePoll, 3),
        ],
    };
    check.on_crt310();
    // A machine that repeats its reply at an ENQ supplies the old one with no fault.
    let expected = &[
        (Breach::RanTwice, 3),
        (Breach::FalseNotRun, 5),
        (Breach::StalePoll, 2),
    ];
    Check { expected, ..check }.on_kyt();
}

fn strictly(kinds: Kinds, most_faults: usize) {
    let check = Check {
        options: Options::new().distrust_nak(),
        kinds,
        most_faults,
        expected: &[],
    };
    check.on_crt310();
    check.on_kyt();
}

#[test]
fn three_faults_of_any_kind_by_default() {
    by_default(Kinds::All, 3);
}

#[test]
fn three_faults_of_any_kind_strictly() {
    strictly(Kinds::All, 3);
}

#[test]
fn long_six_faults_by_default() {
    by_default(Kinds::Main, 6);
}

#[test]
fn long_six_faults_strictly() {
    strictly(Kinds::Main, 6);
}
