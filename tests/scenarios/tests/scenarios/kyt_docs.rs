//! The command table in docs/kyt.md says what the code does. `CARDPATH_UPDATE=1` rewrites it.

use std::{env, fs};

use card_core::Repeat;
use kyt_proto::Model;
use kyt_proto::command::{COMMANDS, Info};

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/kyt.md");
const HEAD: &str = "| Code | Command |";

fn row(info: &Info) -> String {
    let spec = info.spec();
    let repeat = match spec.repeat {
        Repeat::ReadOnly => "read",
        Repeat::Idempotent => "set",
        _ => "once",
    };
    let mark = |model| {
        if info.models().contains(model) {
            "✓"
        } else {
            "–"
        }
    };
    let models: Vec<_> = Model::ALL.iter().map(mark).collect();
    format!(
        "| {} | {} | {} | {repeat} | {} s |",
        spec.code,
        spec.name,
        models.join(" | "),
        spec.timeout.as_secs()
    )
}

fn table() -> String {
    let letters: Vec<_> = Model::ALL.iter().map(|model| &model.name()[..3]).collect();
    let head = format!("{HEAD} {} | Repeat | Time-out |", letters.join(" | "));
    let rule = "| --- ".repeat(letters.len() + 4) + "|";
    let lines: Vec<_> = [head, rule]
        .into_iter()
        .chain(COMMANDS.iter().map(row))
        .collect();
    lines.join("\n")
}

#[test]
fn the_command_table_matches_the_code() {
    let page = fs::read_to_string(PAGE).unwrap().replace("\r\n", "\n");
    let start = page.find(HEAD).unwrap();
    let (documented, _) = page[start..].split_once("\n\n").unwrap();
    if env::var_os("CARDPATH_UPDATE").is_some() {
        fs::write(PAGE, page.replacen(documented, &table(), 1)).unwrap();
    } else {
        assert!(
            documented == table(),
            "the table is out of date; run this test with CARDPATH_UPDATE=1"
        );
    }
}
