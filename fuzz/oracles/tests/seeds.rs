//! Replays the committed seeds, among them every input that once failed.

#![allow(clippy::unwrap_used)]

use std::path::Path;
use std::{fs, panic};

use cardpath_oracles::TARGETS;

fn replay(folder: &str) {
    let mut failed = Vec::new();
    for &(name, target) in TARGETS {
        let seeds = fs::read_dir(Path::new(folder).join(name)).unwrap();
        let seeds: Vec<_> = seeds.map(|entry| entry.unwrap().path()).collect();
        assert!(!seeds.is_empty(), "{name} has no seeds");
        for path in seeds {
            let data = fs::read(&path).unwrap();
            if panic::catch_unwind(|| target(&data)).is_err() {
                failed.push(path);
            }
        }
    }
    assert!(failed.is_empty(), "{failed:#?}");
}

#[test]
fn every_seed_passes_its_oracle() {
    replay("../seeds");
}

#[test]
#[ignore = "needs the corpus of a campaign"]
fn the_corpus_passes_its_oracles() {
    replay("../corpus");
}

#[test]
fn every_oracle_has_its_fuzz_target() {
    let manifest = fs::read_to_string("../Cargo.toml").unwrap();
    for (name, _) in TARGETS {
        let source = fs::read_to_string(format!("../targets/{name}.rs")).unwrap();
        assert!(source.contains(&format!("::{name}(data)")), "{name}");
        assert!(
            manifest.contains(&format!("\"targets/{name}.rs\"")),
            "{name}"
        );
    }
}
